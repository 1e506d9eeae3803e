// The class of a handler's `socket`: that of `ws`, with its events led through a supervisor.
import { inspect, types } from "node:util";
import type { WebSocket } from "ws";
import type { Ws } from "./load-ws";

export interface Supervisor {
  /** Takes the place of `emit`. */
  receive(event: string | symbol, args: unknown[]): void;
  /** A listener has been added. */
  review(): void;
  /** Our side has sent its close frame. */
  beginClose(): void;
  /** Calls a listener or a callback, so that neither an error nor a rejection escapes. */
  call(listener: Function, self: unknown, args: unknown[]): void;
}

export const MAX_REASON_BYTES = 123;

const supervisor = Symbol("supervisor");

interface Supervised extends WebSocket {
  [supervisor]?: Supervisor;
}

export function supervise(socket: Supervised, by: Supervisor): void {
  socket[supervisor] = by;
}

export function defineSocketClass(ws: Ws): typeof WebSocket {
  class RouteSocket extends ws.WebSocket {
    declare [supervisor]?: Supervisor;

    override emit(event: string | symbol, ...args: unknown[]): boolean {
      const hasListeners = this.listenerCount(event) > 0;
      this[supervisor]?.receive(event, args);
      return hasListeners;
    }

    override on(event: string | symbol, listener: (...args: any[]) => void): this {
      this[supervisor]?.review();
      return super.on(event, listener);
    }

    override addListener(event: string | symbol, listener: (...args: any[]) => void): this {
      return this.on(event, listener);
    }

    override prependListener(event: string | symbol, listener: (...args: any[]) => void): this {
      this[supervisor]?.review();
      return super.prependListener(event, listener);
    }

    override addEventListener(type: any, listener: unknown, options?: any): void {
      super.addEventListener(type, wrap(listener), options);
    }

    override removeEventListener(type: any, listener: unknown): void {
      super.removeEventListener(type, wrap(listener));
    }

    override close(code?: number, reason?: string | Buffer): void {
      if (this.readyState === this.OPEN) checkClose(code, reason);
      super.close(code, reason);
      this[supervisor]?.beginClose();
    }

    override send(data: any, options?: any, callback?: any): void {
      super.send(data, contain(this, options), contain(this, callback));
    }

    override ping(data?: any, mask?: any, callback?: any): void {
      super.ping(contain(this, data), contain(this, mask), contain(this, callback));
    }

    override pong(data?: any, mask?: any, callback?: any): void {
      super.pong(contain(this, data), contain(this, mask), contain(this, callback));
    }
  }

  // Reading `onmessage` and its like gives the function that was assigned, not our wrapper.
  for (const name of ["onopen", "onmessage", "onerror", "onclose"]) {
    const { get, ...others } = Object.getOwnPropertyDescriptor(ws.WebSocket.prototype, name)!;
    Object.defineProperty(RouteSocket.prototype, name, {
      ...others,
      get(): unknown {
        return originals.get(get!.call(this)) ?? null;
      },
    });
  }
  return RouteSocket as typeof WebSocket;
}

/** `ws` throws for the same arguments. But some versions have marked the socket as closing by then, and it never closes. */
function checkClose(code: unknown, reason: any): void {
  if (code === undefined) return;
  const isAllowed =
    typeof code === "number" &&
    ((code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || (code >= 3000 && code <= 4999));
  if (!isAllowed)
    throw new TypeError(`A socket cannot be closed with the code ${inspect(code)}. Use 1000, or 4000 to 4999`);
  if (reason === null || (reason?.length && typeof reason !== "string" && !types.isUint8Array(reason)))
    throw new TypeError("The reason for closing a socket must be a string or bytes");
  if (reason?.length && Buffer.byteLength(reason) > MAX_REASON_BYTES)
    throw new RangeError(`The reason for closing a socket must not be greater than ${MAX_REASON_BYTES} bytes`);
}

/** A callback is told when the client has left, so one that throws its error would let any client end the process. */
function contain(socket: Supervised, argument: unknown): any {
  if (typeof argument !== "function") return argument;
  return (...args: unknown[]) => socket[supervisor]!.call(argument, undefined, args);
}

const wrappers = new WeakMap<object, Function>();
const originals = new WeakMap<Function, object>();

/** `ws` drops what a listener of `addEventListener` or `onmessage` returns, and with it any rejection. */
function wrap(listener: any): any {
  if (Object(listener) !== listener) return listener;
  if (!wrappers.has(listener)) {
    wrappers.set(listener, function (this: Supervised, event: unknown): void {
      const isFunction = typeof listener === "function";
      this[supervisor]!.call(isFunction ? listener : listener.handleEvent, isFunction ? this : listener, [event]);
    });
    originals.set(wrappers.get(listener)!, listener);
  }
  return wrappers.get(listener);
}
