// Watches the parts of a schema that call a user's functions, so that each runs once and none can end the process.
import { callsUser, type Node, type Outcome, type Payload } from "./nodes";
import { wrap, type Parse, type Run, type Step } from "./parse";

/** Thrown through zod when a function gives a promise where none is allowed. The parse is then restarted. */
export const MUST_WAIT = Symbol("must wait");

const NO_ISSUES: any[] = [];
const supervised = new WeakSet<Node>();

export function supervise(nodes: readonly Node[]): void {
  for (const node of nodes) {
    if (supervised.has(node)) continue;
    supervised.add(node);
    const { def } = node._zod;
    if (def.check === "custom") markAsHandled(node);
    if (!def.type || !(callsUser(node) || def.checks?.some(callsUser))) continue;
    wrap(node, "run", (run) => (payload, parse) => {
      const known = parse.recall(node, payload.value);
      if (!known) return record(node, run, payload, parse);
      return known instanceof Promise ? known.then((result) => replay(result, payload)) : replay(known, payload);
    });
    // A refinement of a whole object is no reason to slow down its fields.
    if (!callsUser(node)) wrap(node, "parse", (run) => (payload, parse) => inMode(parse.wasAsync, run, payload, parse));
  }
}

function inMode(async: boolean, run: Run, payload: Payload, parse: Parse): Outcome {
  const wasAsync = (parse.wasAsync = parse.async);
  parse.async = async;
  try {
    return run(payload, parse);
  } finally {
    parse.async = wasAsync;
  }
}

function record(node: Node, run: Run, payload: Payload, parse: Parse): Outcome {
  const input = payload.value;
  const entry = parse.entered - 1;
  const known = payload.issues.length;
  let outcome: Outcome;
  try {
    outcome = inMode(true, run, payload, parse);
  } catch (error) {
    if (error === MUST_WAIT) throw error;
    outcome = fail(error, payload, parse);
  }
  if (!(outcome instanceof Promise)) {
    parse.steps.push({ node, input, entry, exit: parse.entered, result: snapshot(outcome, known) });
    return outcome;
  }
  const settled = outcome.catch((error) => fail(error, payload, parse));
  const result = settled.then((done): Payload => (step.result = snapshot(done, known)));
  const step: Step = { node, input, entry, exit: parse.entered, result };
  parse.steps.push(step);
  if (!parse.async) throw MUST_WAIT;
  return settled;
}

/**
 * zod abandons the promises that it holds when a sibling throws or another branch of a union passes, and their
 * rejections would end the process. So no part may throw or reject: its error is kept, to be thrown at the end.
 */
function fail(error: unknown, payload: Payload, parse: Parse): Payload {
  parse.failure ??= { error };
  payload.issues.push({ code: "custom", input: payload.value, continue: false });
  return payload;
}

function snapshot({ value, issues, aborted }: Payload, known: number): Payload {
  return { value, aborted, issues: issues.length > known ? issues.slice(known).map(copyIssue) : NO_ISSUES };
}

function replay({ value, issues, aborted }: Payload, payload: Payload): Payload {
  for (const issue of issues) payload.issues.push(copyIssue(issue));
  return Object.assign(payload, { value, aborted });
}

/** zod adds to an issue's path in place. */
function copyIssue(issue: any): unknown {
  return { ...issue, path: issue.path?.slice() };
}

/** The values that have a check under way. */
const waiting = new WeakSet<Payload>();

/** zod starts all of a value's checks at once but awaits them in turn, so a later one may reject with nobody listening. */
function markAsHandled(node: Node): void {
  const { check } = node._zod;
  node._zod.check = (payload: Payload): unknown => {
    let outcome: unknown;
    try {
      outcome = check(payload);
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
}
