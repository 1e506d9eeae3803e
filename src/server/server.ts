import type { Express, NextFunction, Request, Response } from "express";
import { setMaxListeners } from "node:events";
import { createServer, type RequestListener, type Server as HttpServer } from "node:http";
import type { Injections } from "../decorators/injections";
import { captureSite, type Site } from "../decorators/site";
import { deferContinue } from "../http/in/continue";
import { sendBare } from "../http/out/default-answer";
import type { Gates } from "../http/out/gates";
import { watchQueries } from "../http/in/field-reads";
import { planPipeline } from "../http/run/pipeline";
import type { Runtime } from "../http/runtime";
import { describeRequest, Log } from "../log";
import type { OpenApiDocument } from "../openapi/document";
import { RouteIndex } from "../routing/route-index";
import { Runs } from "../scope/runs";
import { checkNamedMiddleware, middlewareOf } from "../wiring/names/middleware";
import type { Endpoint, Plan } from "../wiring/plan";
import { readPlugins, type ListedPlugin } from "../wiring/plugins/read";
import { Report } from "../wiring/report";
import { AddOns } from "./add-ons";
import { Connections } from "./connections";
import { Entry } from "./entry";
import { createApp, type ExpressApp } from "./express-app";
import { checkParamCallbacks, flagsFromRouter, flagsFromSettings, warnOfOldApps } from "./express-checks";
import { Layers } from "./layers";
import { listen } from "./listen";
import { checkServerOptions, DEFAULT_BODY_LIMIT, type ServerConfig } from "./options";
import { planServer } from "./plan-server";
import { listRoutes, routeTable, type RouteInfo } from "./route-list";
import { shutDown } from "./shutdown";
import { closeOnSignal, forgetSignals } from "./signals";
import { Singletons } from "./singletons";

const DEFAULT_SHUTDOWN_TIMEOUT = 10_000;

/** Where `Server.start` was called, while it constructs its server. */
let startSite: Site | undefined;

/**
 * Serves the imported routes.
 *
 * @example
 * await Server.start(3000);
 *
 * @example
 * const server = new Server({ prefix: "/api" });
 * server.app.set("trust proxy", 1);
 * await server.listen();
 */
export class Server {
  /** The Express app. What is added to it before `ready()` runs before the routes, and what is added later, after. */
  readonly app: Express;
  /** Node's server, as needed to attach socket.io. */
  readonly httpServer: HttpServer;

  readonly #site: Site;
  /** The mistakes in the options. */
  readonly #report = new Report();
  readonly #options: ServerConfig;
  readonly #log: Log;
  readonly #gates: Gates;
  readonly #addOns: AddOns;
  readonly #connections: Connections;
  readonly #singletons: Singletons;
  readonly #runs: Runs;
  /** Its signal is `closing`. */
  readonly #closer = new AbortController();
  #plugins: readonly ListedPlugin[] | "setting up" | undefined;
  #endpoints: readonly Endpoint[] | undefined;
  /** Set while requests can be served. */
  #entry: Entry | undefined;
  #url: string | undefined;
  #readying: Promise<void> | undefined;
  #listening: Promise<void> | undefined;
  #closing: Promise<void> | undefined;

  /**
   * Checks the wiring, builds the singletons and listens. Unless `signals` is false, SIGTERM and SIGINT then close
   * the server and end the process. A number in place of the options is the port.
   */
  static async start(options?: number | ServerConfig): Promise<Server> {
    startSite = captureSite(Server.start);
    const server = new Server(options);
    const { signals, logger } = server.#options;
    await (signals === false ? server.listen() : closeOnSignal(server, server.listen()));
    if (process.stdout.isTTY && logger !== false)
      console.log(`${routeTable(server.routes)}\n\nListening on ${server.url}`);
    return server;
  }

  /** Never throws: mistakes in `options` are reported by `ready()`, along with all the others. */
  constructor(options?: number | ServerConfig) {
    this.#site = startSite ?? captureSite(new.target);
    startSite = undefined;
    this.#options = checkServerOptions(this.#report, this.#site, options);
    this.#log = new Log(this.#options);

    const { app, gates, classes } = createApp();
    this.#gates = gates;
    warnOfOldApps(app, this.#log);
    this.app = Object.assign(app, { handle: this.#handle.bind(this) });
    this.httpServer = this.#createHttpServer(classes).on("request", this.#accept.bind(this) as RequestListener);
    deferContinue(this.httpServer);
    this.#connections = new Connections(this.httpServer);
    this.#addOns = new AddOns(this.#site, this.#options, this.httpServer, classes, () => this.openapi());
    setMaxListeners(0, this.#closer.signal);
    this.#runs = new Runs(this.#closer.signal, this.#log, this.#addOns.observeRun);
    this.#singletons = new Singletons(this.#log, this.#runs);
  }

  /** Such as `http://localhost:3000`. It is `undefined` until the server listens. */
  get url(): string {
    return this.#url!;
  }

  /** Every method and path that is served. Throws a `SetupError` if the wiring is wrong. */
  get routes(): RouteInfo[] {
    return listRoutes(this.#describe());
  }

  /** The OpenAPI 3.1 document. It needs no `ready()`, and so no database. Throws a `SetupError` if the wiring is wrong. */
  openapi(): OpenApiDocument {
    return this.#addOns.document(this.#describe());
  }

  /** Checks the wiring, builds the singletons and mounts the routes. Rejects with a `SetupError` for wrong wiring. */
  ready(): Promise<void> {
    return (this.#readying ??= this.#prepare());
  }

  /** Opens the port, after `ready()`. */
  listen(): Promise<void> {
    return (this.#listening ??= this.#open());
  }

  /**
   * A singleton, a provided value, `run` or `closing`, for jobs and scripts. It calls `ready()`, and rejects for any other name.
   *
   * @example
   * const db = await new Server().resolve<Database>("db");
   */
  resolve<Name extends keyof Injections>(name: Name): Promise<Injections[Name]>;
  /** The same, for a name that is not in `Injections`. */
  resolve<Value = any>(name: string): Promise<Value>;
  async resolve(name: string): Promise<unknown> {
    await this.ready();
    return this.#singletons.resolve(name);
  }

  /** Stops accepting, lets requests finish until `shutdownTimeout`, and runs the `onClose` hooks. */
  close(): Promise<void> {
    this.#closing ??= this.#shutDown();
    // Only now, as a listener may call this method too.
    this.#closer.abort();
    return this.#closing;
  }

  #createHttpServer(classes: ExpressApp["classes"]): HttpServer {
    const { https } = this.#options;
    try {
      // Loaded here, as TLS would add to the memory of every server.
      if (https) return process.getBuiltinModule("node:https").createServer({ ...https, ...classes });
    } catch (error) {
      const mistake = `Node refuses the option "https": ${(error as Error).message}`;
      this.#report.problem(
        "INVALID_OPTION",
        this.#site,
        mistake,
        "Pass the contents of the key and certificate, not their paths.",
      );
    }
    return createServer(classes);
  }

  /** A request on our own port. */
  #accept(req: Request, res: Response): void {
    const entry = this.#entry;
    if (!entry) return this.#handle(req, res);
    const exchange = entry.open(req, res);
    if (this.httpServer.listenerCount("request") > 1) exchange.expose();
    if (!this.#connections.isClosing || this.#connections.makeLast(exchange)) entry.serve(exchange);
    else req.resume();
  }

  /** A request through `server.app`, from supertest or a host app, or one that comes before the server is ready. */
  #handle(req: Request, res: Response, host?: NextFunction): void {
    if (this.#entry) return this.#entry.serve(this.#entry.adopt(req, res, host));
    // A server that has endpoints but no entry has been ready, and has closed or failed to listen.
    if (this.#closing ?? this.#endpoints) return sendBare(res, 503);
    this.ready().then(
      () => this.#handle(req, res, host),
      (error: unknown) => {
        this.#log.error("STARTUP_FAILED", `${describeRequest(req)} found the server unable to start`, error, req);
        sendBare(res, 500);
      },
    );
  }

  /** Runs each plugin's `setup`, once. Its mistakes join those in the options. */
  #setUpPlugins(): readonly ListedPlugin[] {
    if (this.#plugins === "setting up") throw new Error("The routes are not known until every plugin's setup has run");
    if (this.#plugins) return this.#plugins;
    this.#plugins = "setting up";
    return (this.#plugins = readPlugins(this.#report, this.#options.plugins ?? [], this));
  }

  #describe(): readonly Endpoint[] {
    if (this.#endpoints) return this.#endpoints;
    const plugins = this.#setUpPlugins();
    const report = this.#report.copy();
    const { endpoints } = planServer(
      report,
      this.#site,
      this.#options,
      plugins,
      flagsFromSettings(this.app),
      this.#addOns,
    );
    report.throwIfAny();
    return endpoints;
  }

  async #prepare(): Promise<void> {
    this.#refuseIfClosed();
    // Lets the caller's module finish, so that classes declared further down are found too.
    await Promise.resolve();
    const { app } = this;
    const { timeout, bodyLimit = DEFAULT_BODY_LIMIT } = this.#options;
    const plugins = this.#setUpPlugins();
    const report = this.#report.copy();
    const flags = flagsFromRouter(report, this.#site, app);
    const { plan, endpoints } = planServer(report, this.#site, this.#options, plugins, flags, this.#addOns);
    checkParamCallbacks(report, app, plan);
    this.#addOns.load(report, endpoints);
    for (const warning of report.warnings) this.#log.warn("STARTUP_WARNING", warning);

    const slots = await this.#orCloseSingletons(() => this.#buildSingletons(plan));
    const layers = new Layers(app);
    const pipelines = plan.endpoints.map((endpoint) => planPipeline(endpoint, this.#addOns.partsOf(endpoint), slots));
    const runtime: Runtime = {
      app,
      log: this.#log,
      index: new RouteIndex(pipelines, flags),
      errorHandlers: plan.errorHandlers,
      slots,
      bodyLimit,
      timeout,
      gates: this.#gates,
      errorMiddleware: layers,
      runs: this.#runs,
      nestsFields: plan.hasQueryContracts || endpoints.some(({ validators }) => validators.query ?? validators.body),
      hasQueryContracts: plan.hasQueryContracts,
      activity: this.#connections.activity,
      asksToSwitch: this.#addOns.asksToSwitch,
      observe: this.#addOns.observe,
    };
    if (runtime.nestsFields) watchQueries(app.request);
    this.#addOns.attach(runtime);
    this.#endpoints = endpoints;
    this.#entry = new Entry(
      runtime,
      layers,
      plan.middleware.map((step) => middlewareOf(step, slots)),
    );
  }

  async #buildSingletons(plan: Plan): Promise<unknown[]> {
    const slots = await this.#singletons.build(plan, () => this.#refuseIfClosed());
    // Shutdown has stopped waiting for the last one.
    if (this.#connections.activity.hasEnded) this.#refuseIfClosed();
    const report = new Report();
    checkNamedMiddleware(report, plan, slots);
    report.throwIfAny();
    return slots;
  }

  async #open(): Promise<void> {
    await this.ready();
    this.#refuseIfClosed();
    this.#url = await this.#orCloseSingletons(() => listen(this.httpServer, this.#options));
  }

  async #orCloseSingletons<Result>(step: () => Promise<Result>): Promise<Result> {
    try {
      return await step();
    } catch (error) {
      this.#entry = undefined;
      this.#closer.abort();
      await this.#singletons.close(this.#closing ? undefined : error);
      throw error;
    }
  }

  #refuseIfClosed(): void {
    if (this.#closing) throw new Error("This server has been closed. Make a new one.");
  }

  /** A singleton that never finishes must not keep a signal from ending the process. */
  #awaitStartUp(timeout: number): Promise<unknown> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        resolve(
          this.#log.warn(
            "SHUTDOWN_CUT",
            `The shutdownTimeout of ${timeout} ms has passed while a singleton was being built`,
          ),
        );
      }, timeout);
      void Promise.allSettled([this.#readying, this.#listening]).then(() => resolve(clearTimeout(timer)));
    });
  }

  async #shutDown(): Promise<void> {
    const { shutdownDelay, shutdownTimeout = DEFAULT_SHUTDOWN_TIMEOUT } = this.#options;
    if (shutdownDelay && this.#entry) await new Promise((resolve) => setTimeout(resolve, shutdownDelay));
    if (!this.#url) await this.#awaitStartUp(shutdownTimeout);
    this.#addOns.close();
    await shutDown(this.#connections, this.#runs, shutdownTimeout);
    this.#entry = undefined;
    await this.#singletons.close();
    forgetSignals(this);
  }
}
