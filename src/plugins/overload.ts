import type { ServerResponse } from "node:http";
import type { Server, Socket } from "node:net";
import { Injector, Plugin, type Middleware } from "../index";
import { Lag } from "./lag";
import { demand, demandKeys } from "./options";

/** The options of `Overload`. */
export interface OverloadOptions {
  /** For how many milliseconds the event loop may lag. 100 by default, and `Infinity` for no limit. */
  maxDelay?: number;
  /** How many requests may be open at once, not counting event streams and WebSockets. No limit by default. */
  maxInFlight?: number;
}

interface Setting extends Required<OverloadOptions> {
  readonly httpServer: Server;
}

@Injector("overloadMiddleware", { scope: "singleton" })
class OverloadMiddleware {
  #lag: Lag | undefined;
  readonly #open = new Map<ServerResponse, Socket>();

  inject({ overloadSetting }: { overloadSetting: Setting }): Middleware {
    const { maxDelay, maxInFlight, httpServer } = overloadSetting;
    return (req, res, next) => {
      const decide = (isLate: boolean): void => {
        if (!isLate && this.#takePlace(res, req.socket, maxInFlight)) return next();
        // An error would be logged and offered to the error handlers, and so cost more than many a request.
        if (!res.headersSent)
          res.status(503).set("Retry-After", "1").json({ code: 503, message: "Service Unavailable" });
      };
      if (maxDelay === Infinity) return decide(false);
      // Timing begins with the first request, as a slow start-up has kept nobody waiting.
      (this.#lag ??= new Lag(httpServer, maxDelay)).judge(decide);
    };
  }

  onClose(): void {
    this.#lag?.stop();
  }

  #takePlace(res: ServerResponse, socket: Socket, places: number): boolean {
    if (places === Infinity) return true;
    const open = this.#open;
    if (open.size >= places) {
      for (const [other, itsSocket] of open) if (!isAtWork(other, itsSocket)) open.delete(other);
    }
    if (open.size >= places) return false;
    open.set(res, socket);
    res.once("close", () => open.delete(res));
    return true;
  }
}

/** A WebSocket's response has ended with its handshake. A pipelined one gets no "close" if its connection is lost. */
function isAtWork(res: ServerResponse, socket: Socket): boolean {
  const isEventStream = res.headersSent && String(res.getHeader("content-type")).startsWith("text/event-stream");
  return !res.writableEnded && !socket.destroyed && !isEventStream;
}

/**
 * Turns away the requests that the server has no time for, with a 503 and `Retry-After`, so that the rest stay fast.
 * That is while the event loop lags by over `maxDelay` milliseconds, 100 by default, or `maxInFlight` requests are open.
 *
 * @example
 * import { Overload } from "fuse-http/plugins";
 *
 * Server.start({ plugins: [Overload({ maxInFlight: 500 })] });
 */
export const Overload = Plugin({
  name: "overload",
  injectors: [OverloadMiddleware],
  setup(options: OverloadOptions = {}, { httpServer }) {
    demandKeys(options, ["maxDelay", "maxInFlight"]);
    const { maxDelay = 100, maxInFlight = Infinity } = options;
    demand(typeof maxDelay === "number" && maxDelay > 0, '"maxDelay" must be a number of milliseconds above 0');
    const isCount = maxInFlight === Infinity || (Number.isInteger(maxInFlight) && maxInFlight > 0);
    demand(isCount, '"maxInFlight" must be a whole number above 0');
    return { provide: { overloadSetting: { maxDelay, maxInFlight, httpServer } }, middleware: ["overloadMiddleware"] };
  },
});
