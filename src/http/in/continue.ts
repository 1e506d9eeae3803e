// A client that sends `Expect: 100-continue` holds its body back until it is told to go on, or gets its answer.
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import { hasBody } from "./media";

const waiting = new WeakMap<IncomingMessage, ServerResponse>();

/** Node would tell every such client to go on at once. This waits until something reads the body. */
export function deferContinue(server: Server): void {
  server.on("checkContinue", (req, res) => {
    // A listener of the user's own takes the request, as it would from Node.
    if (server.listenerCount("checkContinue") > 1) return;
    waiting.set(req, res);
    if (!hasBody(req)) inviteBody(req);
    // Pipes, iterators and listeners for "data" or "readable" all begin by calling this.
    const inviteAndRead = (size?: number): unknown => {
      inviteBody(req);
      return Object.getPrototypeOf(req).read.call(req, size);
    };
    req.read = inviteAndRead;
    server.emit("request", req, res);
  });
}

/** Tells the client to send its body, if it is waiting for that. */
export function inviteBody(req: IncomingMessage): void {
  const res = req.headers.expect === undefined ? undefined : waiting.get(req);
  if (res && waiting.delete(req) && !res.headersSent) res.writeContinue();
}
