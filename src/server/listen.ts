import { once } from "node:events";
import type { Server as HttpServer } from "node:http";
import type { AddressInfo } from "node:net";
import { addressOf, type ServerConfig } from "./options";

const PORT_REASONS: Record<string, string | undefined> = {
  EADDRINUSE: "is already in use. Stop what is using it, or choose another port",
  EACCES: "needs privileges that this process does not have. Choose a port from 1024 up",
};
const PATH_REASONS: Record<string, string | undefined> = {
  EADDRINUSE: "already exists. Stop what is using it, or remove the file if a process has left it behind",
  EACCES: "cannot be made. Check that its folder exists, and that this process may write there",
};

/** Resolves to the server's URL, such as `http://localhost:3000`. */
export async function listen(server: HttpServer, options: ServerConfig): Promise<string> {
  const { host, https } = options;
  const address = addressOf(options);
  const isPath = typeof address === "string";
  try {
    await once(server.listen(isPath ? { path: address } : { port: address, host }), "listening");
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const reason = (isPath ? PATH_REASONS : PORT_REASONS)[code ?? ""] ?? `cannot be opened: ${message}`;
    throw Object.assign(new Error(`FuseHTTP cannot start: ${isPath ? "the socket" : "port"} ${address} ${reason}.`), {
      code,
    });
  }
  if (isPath) return `unix:${address}`;
  const name = !host || host === "0.0.0.0" || host === "::" ? "localhost" : host.includes(":") ? `[${host}]` : host;
  return `${https ? "https" : "http"}://${name}:${(server.address() as AddressInfo).port}`;
}
