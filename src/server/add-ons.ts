// The one place where OpenAPI, WebSockets, checked messages and tracing join a server. Nothing in `http/` or `scope/` knows of them.
/* eslint-disable @typescript-eslint/no-require-imports -- A server loads only the add-ons that its endpoints use. */
import type { Server as HttpServer } from "node:http";
import type { Class, ForClassOrMethod } from "../decorators/metadata";
import type { Site } from "../decorators/site";
import type { Pipeline, Runtime } from "../http/runtime";
import { buildDocument, warnOfLosses, type OpenApiDocument } from "../openapi/document";
import { createPages } from "../openapi/pages";
import { startRunTrace, startTrace } from "../tracing/trace";
import type { WebSockets } from "../websocket/websockets";
import type { Endpoint } from "../wiring/plan";
import type { Report } from "../wiring/report";
import type { ExpressApp } from "./express-app";
import type { ServerConfig } from "./options";

export class AddOns {
  readonly observe: Runtime["observe"] = startTrace;
  readonly observeRun = startRunTrace;
  #webSockets: WebSockets | undefined;

  constructor(
    private readonly site: Site,
    private readonly options: ServerConfig,
    private readonly httpServer: HttpServer,
    private readonly classes: ExpressApp["classes"],
    /** The server's own method, which a subclass may override. */
    private readonly getDocument: () => OpenApiDocument,
  ) {}

  /** The routes that are served beside the user's, and the guards that replace the server's for them. */
  pages(report: Report): { pages: Class[]; pageGuards?: readonly ForClassOrMethod[] } {
    const { openapi } = this.options;
    if (!openapi) return { pages: [] };
    return { pages: createPages(report, this.site, openapi, this.getDocument), pageGuards: openapi.guards };
  }

  document(endpoints: readonly Endpoint[]): OpenApiDocument {
    return buildDocument(endpoints, this.options.openapi ?? { title: "API", version: "0.0.0" });
  }

  /** Loads what the endpoints need. Throws if the wiring is wrong. */
  load(report: Report, endpoints: readonly Endpoint[]): void {
    const first = endpoints.find(({ websocket }) => websocket);
    if (first) {
      const loaded = require("../websocket/websockets") as typeof import("../websocket/websockets");
      this.#webSockets = loaded.WebSockets.load(report, first);
    }
    report.throwIfAny();
    if (this.options.openapi) warnOfLosses(report, this.site, endpoints, this.options.openapi);
  }

  /** What they add to an endpoint's pipeline. */
  partsOf(endpoint: Endpoint): Pick<Pipeline, "protocol" | "events"> {
    const { websocket, messages, handler } = endpoint;
    if (messages && !websocket) {
      const { CheckedEvents } = require("../messages/events") as typeof import("../messages/events");
      return { protocol: undefined, events: new CheckedEvents(endpoint) };
    }
    if (messages && handler.names.includes("channel")) {
      const { withChannel } = require("../messages/channel") as typeof import("../messages/channel");
      return { protocol: withChannel(this.#webSockets!, endpoint), events: undefined };
    }
    return { protocol: websocket && this.#webSockets, events: undefined };
  }

  get asksToSwitch(): Runtime["asksToSwitch"] {
    return this.#webSockets?.isAskedFor;
  }

  attach(runtime: Runtime): void {
    this.#webSockets?.attach(runtime, this.httpServer, this.classes);
  }

  /** The server has begun to shut down. */
  close(): void {
    this.#webSockets?.close();
  }
}
