// Shares a server's upgrade requests out: to the routes, to the user's own listeners, or to Node as ordinary requests.
import { channel } from "node:diagnostics_channel";
import type { IncomingMessage, Server as HttpServer, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { hasBody } from "../http/in/media";

/** Sentry, for one, gives a request a scope of its own only once it has heard of the server here. */
const requestStart = channel("http.server.request.start");

/** What Node has from version 22.21 and 24.9 on. */
type Deciding = HttpServer & { shouldUpgradeCallback?: (req: IncomingMessage) => boolean };

export interface Classes {
  readonly IncomingMessage: typeof IncomingMessage;
  readonly ServerResponse: typeof ServerResponse;
}

/**
 * Node parses no further on a connection that it has handed over as an upgrade, so the request's body, and the requests
 * after it, would be lost. Whose a request is must therefore be settled as soon as its headers are in.
 */
export class Upgrades {
  /** The requests that are ours, with the bytes that came after their headers once Node has handed them over. */
  readonly #heads = new WeakMap<IncomingMessage, Buffer | undefined>();

  /** `isRouted` says whether a request's path leads to a WebSocket route. */
  constructor(
    private readonly server: Deciding,
    private readonly classes: Classes,
    private readonly isRouted: (req: IncomingMessage) => boolean,
  ) {
    const wanted = server.shouldUpgradeCallback;
    if (wanted) server.shouldUpgradeCallback = (req) => this.#decide(req, () => wanted.call(server, req));
    else interceptDecision(classes.IncomingMessage.prototype, (req) => this.#decide(req, () => true));

    // Node emits an upgrade only if there is a listener. But no listener can keep an event from the others, and
    // socket.io's, for one, ends the connections that it does not know.
    server.on("upgrade", placeholder);
    const own: Function | undefined = Object.hasOwn(server, "emit") ? server.emit : undefined;
    server.emit = (event: string, ...args: any[]): boolean => {
      if (event === "upgrade" && this.#heads.has(args[0])) return this.#serve(args[0], args[1], args[2]);
      return (own ?? Object.getPrototypeOf(server).emit).call(server, event, ...args);
    };
  }

  /** The bytes that followed the request's headers. Nothing unless it is an upgrade whose connection we hold. */
  headOf(req: IncomingMessage): Buffer | undefined {
    return this.#heads.get(req);
  }

  /** Whether Node is to hand the connection over. */
  #decide(req: IncomingMessage, isWanted: () => boolean): boolean {
    const isShared = this.server.listeners("upgrade").some((listener) => listener !== placeholder);
    // With nobody else to ask, the path is not judged yet, as middleware may still rewrite it.
    if (!asksForWebSocket(req) || (isShared && !this.isRouted(req))) return isShared && isWanted();

    // No handshake has a body or lacks a host, and none can overtake the reply to a request before it.
    if (hasBody(req) || req.headers.host === undefined || this.#isBehindReply(req)) return false;
    this.#heads.set(req, undefined);
    return true;
  }

  /** A connection takes only one response at a time. */
  #isBehindReply(req: IncomingMessage): boolean {
    const res = new this.classes.ServerResponse(req);
    try {
      res.assignSocket(req.socket);
    } catch {
      return true;
    }
    res.detachSocket(req.socket);
    return false;
  }

  /** Gives the request the response that Node has not made, and does for the two what Node no longer does. */
  #serve(req: IncomingMessage, socket: Socket, head: Buffer): boolean {
    this.#heads.set(req, head);
    const res = new this.classes.ServerResponse(req);
    res.setHeader("Connection", "close");
    res.assignSocket(socket);
    socket.on("error", ignore);
    socket.on("end", () => res.socket && socket.destroySoon());
    socket.on("drain", () => res.socket && res.emit("drain"));
    res.on("finish", () => {
      req.resume();
      socket.resume().destroySoon();
    });
    requestStart.publish({ request: req, response: res, socket, server: this.server });
    return this.server.emit("request", req, res);
  }
}

export function asksForWebSocket({ method, headers }: IncomingMessage): boolean {
  return method === "GET" && headers.upgrade?.toLowerCase() === "websocket";
}

/**
 * Stands in for `shouldUpgradeCallback` on a Node without it. Once the method and headers are in, Node assigns its
 * decision to `req.upgrade`, and then acts on what it reads back from there.
 */
function interceptDecision(prototype: IncomingMessage, decide: (req: IncomingMessage) => boolean): void {
  const stored = Symbol("upgrade");
  Object.defineProperty(prototype, "upgrade", {
    configurable: true,
    get(): unknown {
      return this[stored];
    },
    set(value: unknown): void {
      this[stored] = this.method && this.method !== "CONNECT" ? decide(this) : value;
    },
  });
}

function placeholder(): void {}

/** An error destroys the socket, and its "close" tells the request. */
function ignore(): void {}
