import { once } from "node:events";
import type { Server as HttpServer } from "node:http";
import type { AddressInfo } from "node:net";
import { addressOf, type ServerConfig } from "./options";

/** Some versions of Node cut a longer path short, and listen there in silence. */
const MAX_PATH_BYTES = process.platform === "win32" ? Infinity : process.platform === "linux" ? 107 : 103;

const PORT_REASONS: Record<string, string | undefined> = {
  EADDRINUSE: "is already in use. Stop what is using it, or choose another port",
  EACCES: "needs privileges that this process does not have. Choose a port from 1024 up",
};
const PATH_REASONS: Record<string, string | undefined> = {
  EADDRINUSE: "already exists. Stop what is using it, or remove the file if a process has left it behind",
  EACCES: "cannot be made. Check that its folder exists, and that this process may write there",
  ENAMETOOLONG: `has more than ${MAX_PATH_BYTES} bytes. Choose a shorter path`,
};

/** Resolves to the server's URL, such as `http://localhost:3000`. */
export async function listen(server: HttpServer, options: ServerConfig): Promise<string> {
  const { host, https } = options;
  const address = addressOf(options);
  const isPath = typeof address === "string";
  if (isPath && Buffer.byteLength(address) > MAX_PATH_BYTES) throw refusal(address, { code: "ENAMETOOLONG" });
  try {
    await once(server.listen(isPath ? { path: address } : { port: address, host }), "listening");
  } catch (error) {
    throw refusal(address, error as NodeJS.ErrnoException);
  }
  if (isPath) return `unix:${address}`;
  const name = !host || host === "0.0.0.0" || host === "::" ? "localhost" : host.includes(":") ? `[${host}]` : host;
  return `${https ? "https" : "http"}://${name}:${(server.address() as AddressInfo).port}`;
}

function refusal(address: number | string, { code, message }: Partial<NodeJS.ErrnoException>): Error {
  const [kind, reasons] = typeof address === "string" ? ["the socket", PATH_REASONS] : ["port", PORT_REASONS];
  const reason = reasons[code ?? ""] ?? `cannot be opened: ${message}`;
  return Object.assign(new Error(`FuseHTTP cannot start: ${kind} ${address} ${reason}.`), { code });
}
