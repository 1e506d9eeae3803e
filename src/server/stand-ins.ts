// Adapters for AWS Lambda make `req` and `res` themselves, on stubs of sockets. This supplies what the stubs leave out.
import type { Request, Response } from "express";
import type { Socket } from "node:net";
import { PassThrough } from "node:stream";

/** A stub has only the few methods that Node calls to write a response. One that has been completed is left alone. */
export function areStandIns({ socket }: Response): boolean {
  return Boolean(socket) && socket!.writableLength === undefined;
}

export function completeStandIns(req: Request, res: Response): void {
  completeRequest(req);
  completeResponse(req, res);
}

function completeRequest(req: Request): void {
  if (typeof req.socket.on !== "function") {
    const { encrypted, remoteAddress, address } = req.socket as Socket & { encrypted?: boolean };
    const socket = Object.assign(new PassThrough(), { encrypted, remoteAddress, address });
    Object.assign(req, { socket, client: socket });
  }
  // The bytes are in the stream too. Left here, they would pass for a body that middleware has parsed.
  if (Buffer.isBuffer(req.body) && !req.readableDidRead) req.body = undefined;
  // One adapter clears this while the body is still unread, and a parser would then skip the body and its `verify`.
  Object.defineProperty(req, "readable", {
    configurable: true,
    get: () => !req.readableEnded && !req.destroyed,
    set: () => {},
  });
}

function completeResponse(req: Request, res: Response): void {
  const stub = res.socket!;
  const write = stub.write as (...args: unknown[]) => boolean | undefined;
  const close = (): void => {
    res.emit("close");
    // One adapter emits it too, and the other never does.
    res.removeAllListeners("close");
  };
  /** The adapter waits for "finish" or "error", and without either the invocation would run until its time is up. */
  const fail = (cause?: Error): void => {
    if (res.writableEnded) return;
    if (res.listenerCount("error") > 0) res.emit("error", new Error("The reply was cut off", { cause }));
    close();
  };

  Object.assign(res, { req });
  Object.assign(stub, {
    // `res.writableFinished` is true only once this is 0.
    writableLength: 0,
    // Nothing ever emits "drain".
    write: (...args: unknown[]) => write(...args) !== false,
    destroy: (cause?: Error) => req.socket.destroy(cause),
  });
  req.socket.on("error", () => {}).once("close", () => setImmediate(fail, req.socket.errored ?? undefined));
  // Before the adapter's promise resolves, after which Lambda may freeze the process.
  res.once("finish", () => queueMicrotask(close));
}
