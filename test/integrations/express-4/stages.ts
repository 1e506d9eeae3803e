// The app before, during and after the steps of docs/migrating.md. Each stage resolves to its URL.
import express5 from "express";
import express from "express4";
import { create, listenWith } from "../../support/serve";
import { accountRouter, notesRouter, statusRouter } from "./routers";
import { Admin, AsZodError, Note, Notes, Session, Status } from "./routes";
import { Notebook, notFound, protections, sendError } from "./shared";

function oldApp(...routes) {
  const app = express().set("trust proxy", "loopback");
  app.use(express.json(), express.urlencoded({ extended: true }), protections());
  for (const route of routes) app.use(...[route].flat());
  return listenWith(app.use(notFound, sendError));
}

function newServer(routes) {
  const { server } = create(routes, { provide: { notebook: new Notebook() }, errorHandlers: [AsZodError] });
  server.app.set("etag", "weak");
  return server;
}

function mountable(routes) {
  const server = newServer(routes);
  server.ready().then(() => server.app.use(sendError));
  return server.app;
}

const ALL = [Session, Admin, Notes, Note, Status];

export const STAGES = {
  "before the move": () =>
    oldApp(accountRouter(), ["/notes", notesRouter(new Notebook())], ["/status", statusRouter()]),

  "half-way through": () => oldApp(mountable([Notes, Note]), accountRouter(), ["/status", statusRouter()]),

  "with every route moved": () => oldApp(mountable(ALL)),

  async "without Express 4"() {
    const server = newServer(ALL);
    server.app.set("trust proxy", "loopback").set("query parser", "extended");
    server.app.use(express5.json(), express5.urlencoded({ extended: true }));
    server.app.use((req, res, next) => {
      Object.defineProperty(req, "query", { value: req.query, writable: true, configurable: true });
      req.body ??= {};
      next();
    });
    server.app.use(protections());
    await server.ready();
    server.app.use(notFound, sendError);
    await server.listen();
    return server.url;
  },
};
