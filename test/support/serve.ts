import { expect } from "chai";
import { Server, SetupError } from "fuse-http";
import { once } from "node:events";
import { createServer } from "node:http";
import supertest from "supertest";
import { afterTest } from "./hooks";

export const isSecondPass = process.env.TEST_PASS === "second";

/** A server of just these classes, on loopback, whose log is kept. It is closed after the test. */
export function create(routes, options = {}) {
  const errors = [];
  const warnings = [];
  const logger = { error: (line) => errors.push(line), warn: (line) => warnings.push(line) };
  const defaults = { port: 0, host: "127.0.0.1", shutdownTimeout: 50, injectors: [], errorHandlers: [], logger };
  const server = new Server({ ...defaults, routes, ...options });
  afterTest(() => server.close());
  return { server, errors, warnings };
}

/** The same, listening. `before` and `after` get the Express app on either side of `ready()`. */
export async function serve(routes, { before, after, ...options } = {}) {
  const { server, errors, warnings } = create(routes, options);
  before?.(server.app);
  if (isSecondPass) server.app.use(forceGeneralPath).use("/a-path-needs-the-router", (req, res, next) => next());
  await server.listen();
  after?.(server.app);
  return { server, errors, warnings, url: server.url, http: supertest(server.url) };
}

/** A wrapper of `res.json` takes every reply the long way. */
export function forceGeneralPath(req, res, next) {
  const { json } = res;
  res.json = (value) => json.call(res, value);
  next();
}

/** Listens with any handler, and resolves to its URL. */
export async function listenWith(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  afterTest(() => server.close().closeAllConnections());
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

export async function problemsOf(routes, { before, ...options } = {}) {
  const { server } = create(routes, options);
  before?.(server.app);
  const error = await rejectionOf(server.ready());
  expect(error, error?.stack).to.be.instanceOf(SetupError);
  return error.problems;
}

/** Expects exactly one problem, with this code and these pieces of text. */
export async function expectProblem(routes, options, code, ...pieces) {
  const problems = await problemsOf(routes, options);
  expect(
    problems.map((problem) => problem.code),
    JSON.stringify(problems),
  ).to.eql([code]);
  for (const piece of pieces) expect(problems[0].message).to.include(piece);
  expect(problems[0].location).to.match(/^test[\\/].+\.ts:\d+$/);
}

export function rejectionOf(promise) {
  return promise.then(
    () => expect.fail("Expected a rejection"),
    (error) => error,
  );
}
