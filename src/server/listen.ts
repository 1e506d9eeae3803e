import { once } from "node:events";
import type { Server as HttpServer } from "node:http";
import type { AddressInfo } from "node:net";

const REASONS: Record<string, string | undefined> = {
  EADDRINUSE: "is already in use. Stop what is using it, or choose another port",
  EACCES: "needs privileges that this process does not have. Choose a port from 1024 up",
};

/** Resolves to the server's origin without the scheme, such as `localhost:3000`. */
export async function listen(server: HttpServer, port: number, host: string | undefined): Promise<string> {
  try {
    await once(server.listen({ port, host }), "listening");
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const reason = REASONS[code ?? ""] ?? `cannot be opened: ${message}`;
    throw Object.assign(new Error(`FuseHTTP cannot start: port ${port} ${reason}.`), { code });
  }
  const name = !host || host === "0.0.0.0" || host === "::" ? "localhost" : host.includes(":") ? `[${host}]` : host;
  return `${name}:${(server.address() as AddressInfo).port}`;
}
