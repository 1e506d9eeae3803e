import { closest, distance } from "fastest-levenshtein";
import { inspect } from "node:util";
import { isDecorator, type Middleware } from "../decorators/guards";
import { annotationOf, type Class } from "../decorators/metadata";
import type { Site } from "../decorators/site";
import { isObject } from "../values";
import { otherCopyHint } from "./classes/copies";
import type { Report } from "./report";

/** What a value must be: in words, and as a test. */
export type Rule = readonly [expected: string, accepts: (value: any) => boolean];

export const BOOLEAN: Rule = ["true or false", (value) => typeof value === "boolean"];
export const STRING: Rule = ["a string", (value) => typeof value === "string"];
export const OBJECT: Rule = ["an object", isObject];
export const BYTES: Rule = ["a whole number of bytes", (value) => Number.isSafeInteger(value) && value >= 0];
export const MIDDLEWARE = "Express middleware, (req, res, next)";

/** Node's timers fire at once for anything longer. */
const MAX_DELAY = 2 ** 31 - 1;

export function delay(least: number): Rule {
  return [
    `a number of milliseconds from ${least} to ${MAX_DELAY}`,
    (value) => typeof value === "number" && value >= least && value <= MAX_DELAY,
  ];
}

export function listOf(expected: string, accepts: Rule[1]): Rule {
  return [`a list of ${expected}`, (value) => Array.isArray(value) && value.every(accepts)];
}

export function isClass(value: unknown): value is Class {
  return typeof value === "function" && isObject(value.prototype);
}

/** Error middleware would never run in our chain, only `app.use` can mount a whole app, and a decorator is none. */
export function isMiddleware(value: unknown): value is Middleware {
  if (typeof value !== "function") return false;
  return value.length <= 3 && !isExpressApp(value) && !isDecorator(value);
}

function isExpressApp(value: unknown): boolean {
  return typeof value === "function" && "handle" in value && "set" in value;
}

export const CLASSES = listOf("classes", isClass);
export const MIDDLEWARE_LIST = listOf(
  `${MIDDLEWARE}, or names of singletons or provided values`,
  (value) => typeof value === "string" || isMiddleware(value),
);
export const GUARDS = listOf(
  'guards that have been called, such as [SignedIn(), Role("admin")]. An interceptor goes under "interceptors"',
  (guard) => annotationOf(guard)?.kind === "Guard",
);
export const INTERCEPTORS = listOf(
  'interceptors that have been called, such as [Cached(60)]. A guard goes under "guards"',
  (interceptor) => annotationOf(interceptor)?.kind === "Interceptor",
);

/**
 * Reports unknown and ill-typed options, and returns the sound ones so that start-up can go on checking. `redirect` gives
 * the fix for an option that belongs elsewhere.
 */
export function checkOptions<Options extends object>(
  report: Report,
  site: Site,
  owner: string,
  options: unknown,
  rules: { readonly [Name in keyof Options]-?: Rule },
  redirect?: (name: string) => string | undefined,
): Partial<Options> {
  if (options === undefined) return {};
  if (!isObject(options)) {
    report.problem("INVALID_OPTION", site, `The options of ${owner} are ${show(options)}.`, "Pass an object.");
    return {};
  }
  const sound = Object.entries(options).filter(([name, value]) => {
    if (!Object.hasOwn(rules, name)) {
      const fix = redirect?.(name) ?? suggest(name, Object.keys(rules));
      report.problem("INVALID_OPTION", site, `There is no option "${name}" for ${owner}.`, fix);
      return false;
    }
    const [expected, accepts] = rules[name as keyof Options];
    if (value === undefined || accepts(value)) return value !== undefined;
    const mistake = `The option "${name}" of ${owner} is ${show(value)}.`;
    const hint = name === "plugins" || [value].flat().some((item) => typeof item === "function") ? otherCopyHint() : "";
    report.problem("INVALID_OPTION", site, mistake, `It must be ${expected}.${hint}`);
    return false;
  });
  return Object.fromEntries(sound) as Partial<Options>;
}

/** A sentence that names the nearest of the `known` names. */
export function suggest(name: string, known: readonly string[]): string {
  const meant = probablyMeant(name, known);
  return meant ? `Did you mean "${meant}"?` : `The nearest known name is "${closest(name, known)}".`;
}

/** The one of the `known` names that `name` could be a misspelling of. */
export function probablyMeant(name: string, known: readonly string[]): string | undefined {
  if (known.length === 0) return undefined;
  const nearest = known.find((other) => other.toLowerCase() === name.toLowerCase()) ?? closest(name, known);
  return distance(name.toLowerCase(), nearest.toLowerCase()) <= Math.ceil(name.length / 3) ? nearest : undefined;
}

export function show(value: unknown): string {
  if (isExpressApp(value)) return "an Express app, which belongs in server.app.use()";
  if (Array.isArray(value) && value.some(isExpressApp)) return `a list with ${show(value.find(isExpressApp))}`;
  return inspect(value, { depth: 1, breakLength: Infinity, maxStringLength: 60, maxArrayLength: 8 });
}
