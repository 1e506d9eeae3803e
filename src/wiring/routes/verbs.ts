import { ownMethods } from "../../decorators/metadata";
import type { UserClass } from "../classes/callable";
import { findMethod } from "../classes/lineage";
import { VERBS } from "../plan";
import type { Report } from "../report";
import { readClass } from "../source/read";

/** Names that can hardly be anything but a handler. A field called `options` or `head` is usually data. */
const UNMISTAKABLE = ["get", "post", "put", "patch", "delete"];
const COMMON = [...UNMISTAKABLE, "head", "options"];

/** The verbs that a route class serves: those `listed` in its options, or else all that it has a method for. */
export function findVerbs(report: Report, route: UserClass, listed: readonly string[] | undefined): string[] {
  const { name, site, lineage } = route;
  const candidates = listed ? [...new Set(listed)] : VERBS;
  const declared = lineage.map(({ cls }) => readClass(cls).fields).filter(({ size }) => size > 0);
  const fields = candidates.filter((verb) =>
    declared.some((values) => {
      const value = values.get(verb);
      return value === "function" || (value === "opaque" && UNMISTAKABLE.includes(verb));
    }),
  );
  for (const verb of fields) {
    const mistake = `${name}.${verb} is a field, and only methods are served.`;
    const fix = `Write it as a method, ${verb}() {…}. If it is no handler, rename it or list the handlers in "methods".`;
    report.problem("HANDLER_IS_FIELD", site, mistake, fix);
  }

  const verbs = candidates.filter((verb) => !fields.includes(verb) && (listed || findMethod(lineage, verb)));
  if (verbs.length + fields.length === 0) {
    const fix = "Add a method named after an HTTP verb, in lower case: get, post, put, patch or delete.";
    report.problem("NO_HANDLERS", site, `${name} serves no method.`, fix);
  }
  for (const [method] of verbs.length > 0 ? ownMethods(route.cls.prototype) : []) {
    if (!UNMISTAKABLE.includes(method.toLowerCase()) || UNMISTAKABLE.includes(method)) continue;
    report.warn(site, `${name}.${method} is not served. If it is a handler, call it ${method.toLowerCase()}.`);
  }
  return verbs;
}

/** A method called `search` or `purge` may be a helper that its author never meant to serve. */
export function checkRareVerbs(
  report: Report,
  route: UserClass,
  chains: ReadonlyMap<string, readonly { kind: string }[]>,
): void {
  // Middleware may be what protects the others, but it does not excuse this one where they have a guard.
  const protection = (chain: readonly { kind: string }[]): number =>
    chain.some(({ kind }) => kind === "guard") ? 2 : Number(chain.some(({ kind }) => kind === "middleware"));
  const verbs = [...chains.keys()];
  const common = verbs.filter((verb) => COMMON.includes(verb));

  for (const verb of verbs.filter((other) => !common.includes(other))) {
    const served = `${route.name}.${verb} serves the HTTP method ${verb.toUpperCase()}`;
    const fix = `If it is a helper, rename it. If it is meant, pass { methods: ${JSON.stringify([...common, verb])} } to @Route.`;
    const guarded = verbs.find((other) => protection(chains.get(other)!) > protection(chains.get(verb)!));
    if (!guarded) report.warn(route.site, `${served}. ${fix}`);
    else
      report.problem(
        "UNGUARDED_VERB",
        route.site,
        `${served} with no guard, while ${route.name}.${guarded} has one.`,
        fix,
      );
  }
}
