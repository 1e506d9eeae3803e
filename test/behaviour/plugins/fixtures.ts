import { expect } from "chai";
import { Injector, MethodDecorator, Route } from "fuse-http";
import { readFileSync } from "node:fs";
import { problemsOf } from "../../support/serve";

/** An injector whose `inject` is this function, so its parameters are the names that it asks for. */
export function injector(name, inject, options) {
  @Injector(name, options)
  class Provider {}
  return Object.assign(Provider.prototype, { inject }).constructor;
}

export function singleton(name, inject) {
  return injector(name, inject, { scope: "singleton" });
}

/** A guard whose `allow` is this function. */
export function guard(allow, contract) {
  class Guard {}
  return MethodDecorator(Object.assign(Guard.prototype, { allow }).constructor, contract);
}

/** A route whose `get` is this function. */
export function route(path, get, ...decorators) {
  @(Route.group("", ...decorators)(path))
  class Page {}
  return Object.assign(Page.prototype, { get }).constructor;
}

/** Expects exactly one problem, with this message, at a line that holds the text `at`. */
export async function expectMistake(routes, options, code, at, message) {
  const problems = await problemsOf(routes, options);
  expect(problems.map((problem) => [problem.code, problem.message.replace(/test\S+\.ts:\d+/g, "…")])).to.eql([
    [code, message.replace(/\n +/g, "\n")],
  ]);
  const [file, line] = problems[0].location.split(":");
  expect(readFileSync(file, "utf8").split("\n")[line - 1]).to.include(at);
}
