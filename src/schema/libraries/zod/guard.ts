// The private copy of a zod 4 schema. Each of its parts keeps errors from zod, and stops early in a large input.
import { andThen } from "../../../thenable";
import type { PlanToJson } from "../library";
import { copySchema } from "./copy";
import { stopEarly } from "./limit";
import { callsUser, CHILDREN, lateEntries, nodesOf, type Definition, type Node } from "./nodes";
import type { Parse, Payload, Run } from "./parse";
import { remember } from "./remember";

export function guardedCopy(schema: Node, nodes: readonly Node[] = [], planToJson?: PlanToJson): Node {
  const entries = lateEntries(planToJson && nodes);
  const copy = copySchema(schema, (original, def) => {
    const hasFunction = [original, ...(def.checks ?? [])].some(callsUser);
    const part = rebuild(original, def);
    const toJson = entries.has(original) ? planToJson?.(original) : undefined;
    const isMiniTransform = def.type === "transform" && !original.optional;
    const run: Run = (payload, parse) => {
      if (toJson) payload.value = toJson(payload.value);
      if (!isMiniTransform || def.checks) return part._zod.run(payload, parse);
      // zod/mini would make a promise of what the function returns, whether or not that is one.
      return andThen(def.transform(payload.value, payload), (value) => Object.assign(payload, { value }));
    };
    const guarded = keepErrors(stopEarly(hasFunction ? remember(run) : run));
    return { _zod: Object.create(part._zod, { run: { value: guarded } }) };
  });
  // Resolves the copy's getters. zod takes a schema that still has one to be recursive, and would not compile it.
  if (nodes.length > 0) nodesOf(copy);
  return copy;
}

/** A part with nothing inside it is used as it is, since `z.instanceof` has more to it than its definition. */
function rebuild(original: Node, def: Definition): Node {
  const hasChildren = def.shape ?? def.getter ?? CHILDREN.some((key) => typeof def[key] === "object");
  if (!hasChildren && !def.checks?.some(callsUser)) return original;
  // Metadata is left out, as it would enter the copy in the app's registry.
  const checks = def.checks?.filter(({ _zod }: Node) => !["meta", "describe"].includes(_zod.def.check));
  return new original._zod.constr(Object.defineProperty(def, "checks", { value: checks?.map(guardCheck) }));
}

/**
 * zod abandons the promises that it holds when a sibling throws or another branch of a union passes, and their
 * rejections would end the process. So no part throws or rejects: the error is kept, to be thrown at the end.
 */
function keepErrors(run: Run): Run {
  return (payload, parse) => {
    if (parse.failure) return fail(parse.failure.error, payload, parse);
    try {
      const outcome = run(payload, parse);
      return outcome instanceof Promise ? outcome.catch((error) => fail(error, payload, parse)) : outcome;
    } catch (error) {
      return fail(error, payload, parse);
    }
  };
}

function fail(error: unknown, payload: Payload, parse: Parse): Payload {
  parse.failure ??= { error };
  payload.issues.push({ code: "custom", message: "Not checked", continue: false });
  return payload;
}

/** The values that have an asynchronous check under way. */
const waiting = new WeakSet<Payload>();

/** zod starts all of a value's checks at once but awaits them in turn, so a later one may fail with nobody listening. */
function guardCheck(original: Node): Node {
  const check = (payload: Payload): unknown => {
    let outcome: unknown;
    try {
      outcome = original._zod.check(payload);
    } catch (error) {
      if (!waiting.has(payload)) throw error;
      outcome = Promise.reject(error);
    }
    if (outcome instanceof Promise) {
      waiting.add(payload);
      outcome.catch(() => {});
    }
    return outcome;
  };
  return { _zod: Object.create(original._zod, { check: { value: check } }) };
}
