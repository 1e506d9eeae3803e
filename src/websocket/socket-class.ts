// The class of a handler's `socket`: that of `ws`, with its events led through a supervisor.
import type { WebSocket } from "ws";
import type { Ws } from "./load-ws";

export interface Supervisor {
  /** Takes the place of `emit`. */
  receive(event: string | symbol, args: unknown[]): void;
  /** A listener has been added. */
  review(): void;
  /** Calls a listener, so that neither an error nor a rejection escapes. */
  call(listener: Function, self: unknown, args: unknown[]): void;
}

const supervisor = Symbol("supervisor");

interface Supervised extends WebSocket {
  [supervisor]?: Supervisor;
}

export function supervise(socket: Supervised, by: Supervisor): void {
  socket[supervisor] = by;
}

export function defineSocketClass(ws: Ws): typeof WebSocket {
  return class RouteSocket extends ws.WebSocket {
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
  } as typeof WebSocket;
}

const wrappers = new WeakMap<object, Function>();

/** `ws` drops what a listener of `addEventListener` or `onmessage` returns, and with it any rejection. */
function wrap(listener: any): any {
  if (Object(listener) !== listener) return listener;
  if (!wrappers.has(listener)) {
    wrappers.set(listener, function (this: Supervised, event: unknown): void {
      const isFunction = typeof listener === "function";
      this[supervisor]!.call(isFunction ? listener : listener.handleEvent, isFunction ? this : listener, [event]);
    });
  }
  return wrappers.get(listener);
}
