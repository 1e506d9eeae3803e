// One run of a zod schema, and the wrappers that it needs on the schema's parts. zod hands a `Parse` to every part as
// its context, and a wrapper that gets any other context steps aside, so the app's own calls of `parse` are unchanged.
import { isLarge, MAX_ISSUES, type History } from "../library";
import type { Node, Payload } from "./nodes";

type Outcome = Payload | Promise<Payload>;
type Run = (payload: Payload, parse: Parse) => Outcome;

/** What a part with a user's function made of a value. */
interface Step extends Payload {
  readonly node: Node;
  readonly input: unknown;
}

const PLAIN_TYPES = new Set(
  (
    "string number bigint boolean date symbol undefined null void never any unknown nan enum literal template_literal " +
    "file object array tuple record map set union intersection optional nullable nonoptional default prefault catch " +
    "readonly success pipe lazy"
  ).split(" "),
);

export class Parse {
  readonly async: boolean;
  readonly history: Step[] | undefined;
  /** The first error that a user's function threw or rejected with. */
  failure: { readonly error: unknown } | undefined;
  readonly #nodes: readonly Node[];
  readonly #value: unknown;
  readonly #earlier: Map<Node, Map<unknown, Step[]>> | undefined;
  #isLarge: boolean | undefined;

  constructor(nodes: readonly Node[], value: unknown, mayWait: boolean, history: History | undefined) {
    this.async = mayWait;
    this.history = history as Step[] | undefined;
    this.#nodes = nodes;
    this.#value = value;
    if (!this.history?.length) return;
    this.#earlier = new Map();
    for (const step of this.history) {
      const byInput = this.#earlier.get(step.node) ?? new Map<unknown, Step[]>();
      const steps = byInput.get(step.input) ?? [];
      steps.push(step);
      this.#earlier.set(step.node, byInput.set(step.input, steps));
    }
  }

  /** A getter, because a compiled schema that passes never asks, and so does not pay for measuring the value. */
  get abortEarly(): boolean {
    if (this.#isLarge === undefined && (this.#isLarge = isLarge(this.#value))) limitIssues(this.#nodes);
    return this.#isLarge;
  }

  /** What an earlier attempt got from this part for this input. Each step serves once, so no two places share an output. */
  recall(node: Node, input: unknown): Step | undefined {
    return this.#earlier?.get(node)?.get(input)?.pop();
  }
}

/** Whether a schema or check calls a function of the user's that may return a promise. An unknown kind may. */
export function callsUser({ _zod: { def } }: Node): boolean {
  if (def.check === "custom" || def.transform) return true;
  return def.type !== undefined && !PLAIN_TYPES.has(def.type);
}

const supervised = new WeakSet<Node>();
const marked = new WeakSet<Node>();
const limited = new WeakSet<Node>();

/**
 * zod abandons the promises that it holds when a sibling throws or another branch of a union passes, and their
 * rejections would end the process. So no part may throw or reject: its error is kept, to be thrown at the end.
 */
export function supervise(nodes: readonly Node[]): void {
  for (const node of nodes) {
    const { def } = node._zod;
    if (def.check === "custom" && !marked.has(node)) markAsHandled(node);
    if (!def.type || !(callsUser(node) || def.checks?.some(callsUser))) continue;
    wrap(
      supervised,
      node,
      (run) => (payload, parse) => replay(node, payload, parse) ?? record(node, run, payload, parse),
    );
  }
}

function replay(node: Node, payload: Payload, parse: Parse): Payload | undefined {
  const step = parse.recall(node, payload.value);
  if (!step) return undefined;
  payload.issues.push(...step.issues.map(copyIssue));
  return Object.assign(payload, { value: step.value, aborted: step.aborted });
}

function record(node: Node, run: Run, payload: Payload, parse: Parse): Outcome {
  const input = payload.value;
  const known = payload.issues.length;
  const keep = (result: Payload): Payload => {
    const { value, issues, aborted } = result;
    parse.history?.push({
      node,
      input,
      value,
      aborted,
      issues: issues.slice(known, known + MAX_ISSUES).map(copyIssue),
    });
    return result;
  };
  const fail = (error: unknown): Payload => {
    parse.failure ??= { error };
    payload.issues.push({ code: "custom", input, continue: false });
    return payload;
  };
  try {
    const outcome = run(payload, parse);
    return outcome instanceof Promise ? outcome.then(keep, fail) : keep(outcome);
  } catch (error) {
    return fail(error);
  }
}

/** zod adds to an issue's path in place. */
function copyIssue(issue: any): unknown {
  return { ...issue, path: issue.path?.slice() };
}

/** The values that have a check under way. */
const waiting = new WeakSet<Payload>();

/** zod starts all of a value's checks at once but awaits them in turn, so a later one may reject with nobody listening. */
function markAsHandled(node: Node): void {
  marked.add(node);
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

/** `abortEarly` stops a list only at an item of the wrong type, and never stops a record. This covers the rest. */
function limitIssues(nodes: readonly Node[]): void {
  for (const node of nodes) {
    const { element, rest, valueType, catchall } = node._zod.def;
    const item: Node | undefined = element ?? rest ?? valueType ?? catchall;
    for (const part of item ? [node, item] : []) {
      wrap(limited, part, (run) => (payload, parse) => {
        const outcome = run(payload, parse);
        if (!parse.abortEarly) return outcome;
        return outcome instanceof Promise ? outcome.then(cutShort) : cutShort(outcome);
      });
    }
  }
}

function cutShort(payload: Payload): Payload {
  const { issues } = payload;
  // An intersection forgives a key that its other side knows, so only another kind of issue is sure to be final.
  const isForgivable = ({ code, path = [] }: any): boolean =>
    (code === "unrecognized_keys" && path.length === 0) || (code === "invalid_key" && path.length === 1);
  const final = issues.findIndex((issue) => !isForgivable(issue));
  if (final === -1) return payload;
  issues[final].continue = false;
  issues.length = Math.min(issues.length, final + MAX_ISSUES);
  return payload;
}

function wrap(wrapped: WeakSet<Node>, node: Node, make: (run: Run) => Run): void {
  if (wrapped.has(node)) return;
  wrapped.add(node);
  const { run } = node._zod;
  const ours = make(run);
  node._zod.run = (payload, context) => (context instanceof Parse ? ours : run)(payload, context);
}
