// A server's WebSockets. Only a server that has such a route loads this folder.
import type { Request } from "express";
import type { Server as HttpServer } from "node:http";
import type { WebSocket } from "ws";
import { locate } from "../decorators/site";
import { HttpError, withoutStack } from "../errors";
import type { Attempt } from "../http/run/attempt";
import type { Protocol, Runtime } from "../http/runtime";
import { pathOf } from "../routing/path";
import { andThen, type Eventually } from "../thenable";
import type { Endpoint } from "../wiring/plan";
import type { Report } from "../wiring/report";
import { shakeHands } from "./handshake";
import { loadWs, type Ws } from "./load-ws";
import { isAllowedOrigin } from "./origin";
import { checkResult } from "./result";
import { Session } from "./session";
import { defineSocketClass } from "./socket-class";
import { asksForWebSocket, Upgrades, type Classes } from "./upgrades";

/** Half of the minute after which nginx and most load balancers drop a quiet connection. */
const PING_MS = 30_000;

export class WebSockets implements Protocol {
  readonly isAskedFor = asksForWebSocket;
  readonly #Socket: typeof WebSocket;
  readonly #sessions = new Set<Session>();
  #server: HttpServer | undefined;
  #upgrades: Upgrades | undefined;
  #heartbeat: NodeJS.Timeout | undefined;
  #isClosing = false;
  #hasWarned = false;

  /** `first` is the WebSocket endpoint that messages point at. Returns nothing if `ws` is missing. */
  static load(report: Report, first: Endpoint): WebSockets | undefined {
    const ws = loadWs(report, first);
    return ws && new WebSockets(ws, first);
  }

  private constructor(
    private readonly ws: Ws,
    private readonly first: Endpoint,
  ) {
    this.#Socket = defineSocketClass(ws);
  }

  /** Starts to take the server's upgrades. */
  attach(runtime: Runtime, server: HttpServer, classes: Classes): void {
    this.#server = server;
    this.#upgrades = new Upgrades(server, classes, (req) => isRouted(runtime, req as Request));
    if ("parent" in runtime.app) this.#warnOfHost(runtime);
    runtime.app.on("mount", () => this.#warnOfHost(runtime));
  }

  admit(attempt: Attempt): Eventually<HttpError | undefined> {
    const { req, socket, runtime } = attempt.exchange;
    if (!this.#upgrades!.headOf(req)) {
      // A router, or an HTTP server of the user's own, takes our app in without a "mount".
      if (asksForWebSocket(req) && Reflect.get(socket, "server") !== this.#server) this.#warnOfHost(runtime);
      const headers = { Upgrade: "websocket" };
      return withoutStack(
        () => new HttpError(426, "This route takes only WebSocket connections", undefined, { headers }),
      );
    }
    const refusal = (): HttpError => new HttpError(403, "This origin may not open a WebSocket here");
    return andThen(isAllowedOrigin(attempt), (isAllowed) => (isAllowed ? undefined : withoutStack(refusal)));
  }

  open(attempt: Attempt, callHandler: (names: { socket: WebSocket }, session: Session) => unknown): unknown {
    const { req, response } = attempt.exchange;
    if (response.state !== "open") throw new Error("No handshake can be made, as the request has been answered");
    if (this.#isClosing) throw new HttpError(503, "The server is shutting down");
    const socket = shakeHands(attempt, this.ws, this.#Socket, this.#upgrades!.headOf(req)!);
    const session = new Session(attempt, socket, this.#forget);
    this.#sessions.add(session);
    this.#heartbeat ??= setInterval(() => this.#sessions.forEach((open) => open.checkPulse()), PING_MS).unref();
    return andThen(callHandler({ socket }, session), (result) => checkResult(attempt, result));
  }

  /** Tells every client that the server is going away, and makes no more handshakes. */
  close(): void {
    this.#isClosing = true;
    for (const session of this.#sessions) session.goAway();
  }

  readonly #forget = (session: Session): void => {
    this.#sessions.delete(session);
    if (this.#sessions.size > 0) return;
    clearInterval(this.#heartbeat);
    this.#heartbeat = undefined;
  };

  #warnOfHost({ log }: Runtime): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const { site, handler } = this.first;
    const mistake = `${handler.label} serves a WebSocket, but this server is mounted in another, whose upgrades it cannot see.`;
    log.warn(
      "SOCKET_UNREACHABLE",
      `${locate(site)}  ${mistake} Let it listen itself, and mount the other app in server.app.`,
    );
  }
}

function isRouted({ index }: Runtime, req: Request): boolean {
  const path = pathOf(req);
  try {
    return path !== undefined && index.find("GET", path, undefined, true)?.target.endpoint.websocket !== undefined;
  } catch {
    // A route has matched, and its 400 for the malformed escape is ours to send.
    return true;
  }
}
