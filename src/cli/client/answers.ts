// The successes that an endpoint can answer with: each status, and what the client makes of its body.
import type * as TS from "typescript";
import { isSuccess } from "../../wiring/plan";
import { nearest, type Endpoint } from "../model/application/endpoints";
import { methodsOf } from "../model/application/errors";
import type { Application } from "../model/application/servers";
import { middlewareSetsStatus } from "../model/application/status";
import type { Step } from "../model/application/steps";
import { numberOf, propertyOf, UNKNOWN, type Unknown } from "../model/source/constants";
import type { Project } from "../model/source/project";
import { sideOfSchema, typeOfProperty } from "../model/types/shape";
import { mediaOf, type Media } from "./media";
import { effectsOf, type Effects } from "./res-effects";
import { resultsOfType, type Result } from "./results";
import { resultsOf } from "./trace";
import type { Types } from "./types";
import { BLOB, isText, optionsOf, resolved, STRING, UNDEFINED, union, UNKNOWN_WIRE, without, type Wire } from "./wire";

export interface Answers {
  readonly successes: ReadonlyMap<number | Unknown, Wire>;
  readonly hasEvents: boolean;
}

/** One `@Returns`. */
interface Declared {
  readonly media: Media | undefined;
  /** What its schema gives. */
  readonly results: readonly Result[] | undefined;
}

const OPAQUE: Result = { kind: "opaque" };

/** fetch follows these, so the answer is another endpoint's. */
const REDIRECTS = [301, 302, 303, 307, 308];
const WITHOUT_BODY = [204, 205];

export function answersOf(
  project: Project,
  types: Types,
  { endpoint, steps, application }: { endpoint: Endpoint; steps: readonly Step[]; application: Application },
): Answers {
  const { handler, verb } = endpoint;
  const calls = steps.filter((step) => step.kind === "call");
  const effects = effectsOf(
    project,
    handler,
    calls.flatMap((call) => methodsOf(project, call)),
  );
  const hasStatusSet =
    application.middleware.some((item) => middlewareSetsStatus(project, item, item.namespace)) ||
    steps.some((step) => step.kind === "middleware" && middlewareSetsStatus(project, step.item, step.namespace));
  const declared = declaredBy(project, types, endpoint);
  const promised = [...(declared ?? [])].filter(([status]) => isSuccess(status));
  const hasSchema = promised.some(([, { results }]) => results);
  const successes = new Map<number | Unknown, Wire>();
  let hasEvents = false;

  const add = (status: number | Unknown, data: Wire): void => {
    if (status !== UNKNOWN && REDIRECTS.includes(status)) return add(UNKNOWN, UNKNOWN_WIRE);
    if (status !== UNKNOWN && !isSuccess(status)) return;
    const isEmpty = verb === "head" || WITHOUT_BODY.includes(status as number);
    const sent = isEmpty ? UNDEFINED : data;
    successes.set(status, union([sent, successes.get(status) ?? sent]));
  };
  const send = (status: number | Unknown, result: Result, { media, results }: Partial<Declared> = {}): void => {
    for (const set of result.media ? [result.media] : effects.media) {
      const chosen = set ?? (result.kind === "nothing" ? undefined : media) ?? result.ownMedia;
      if (result.kind === "events" || chosen === "events") hasEvents = true;
      else if (!results || (result.kind === "raw" && chosen !== "json"))
        add(status, dataOf(types, result, chosen, effects));
      // The schema's output is what is sent, in place of the result.
      else for (const output of results) add(status, dataOf(types, output, chosen, effects, !set));
    }
  };

  const mayAnswer = handler.asks.some(({ name = "" }) => /^_?(res|next)$/.test(name)) || effects.escapes;
  const takesNext = handler.asks.some(({ name = "" }) => /^_?next$/.test(name));
  const results = declared ? resultsAt(project, endpoint, steps) : [OPAQUE];
  const isOwn = ({ kind, isReplied }: Result): boolean =>
    !isReplied && (kind === "res" || (kind === "nothing" && mayAnswer));
  // What an interceptor returns is dropped if the handler has answered.
  const answersItself =
    effects.sends || ((effects.escapes || takesNext) && [...results, ...resultsOf(project, handler)].some(isOwn));

  for (const result of [...results.filter((one) => !isOwn(one)), ...(answersItself ? [OPAQUE] : [])]) {
    const isEmpty = result.kind === "nothing" || result.kind === "res";
    const usual = isEmpty && result.isReplied && declared?.has(204) ? 204 : (promised[0]?.[0] ?? (isEmpty ? 204 : 200));
    const isOpen = result.kind === "opaque" && !result.isReplied;
    const given = result.status
      ? [result.status]
      : isOpen || effects.escapes || hasStatusSet
        ? [UNKNOWN]
        : effects.statuses;
    for (const status of given as Iterable<number | Unknown | undefined>) {
      if (status === UNKNOWN && promised.length > 0) {
        for (const [one, returns] of promised) send(one, result, returns);
        continue;
      }
      const returns = declared?.get((status ?? usual) as number);
      // Beside a schema, the server refuses a value with a success that has not been declared.
      const isRefused = !returns && hasSchema && result.kind === "value" && isSuccess((status ?? usual) as number);
      if (!isRefused) send(status ?? usual, result, returns);
      // The caller may ask for a range of a file.
      if (result.ownMedia && verb === "get" && (status ?? usual) === 200) send(206, result, returns);
    }
  }
  // What is declared counts even if no code gives it yet.
  for (const [status, returns] of hasEvents ? [] : promised) {
    if (!successes.has(status)) send(status, { kind: returns.results ? "value" : "nothing" }, returns);
  }
  // A guard's own reply passes no schema.
  for (const { role, method } of calls) {
    const replies = role === "guard" ? resultsOf(project, method).filter(({ isReplied }) => isReplied) : [];
    for (const reply of replies) send(reply.status ?? (reply.kind === "nothing" ? 204 : 200), reply);
  }
  return { successes, hasEvents };
}

/** What the outermost interceptor returns, or else the handler. */
function resultsAt(project: Project, endpoint: Endpoint, steps: readonly Step[]): Result[] {
  const { handler, mayBeIntercepted, marks } = endpoint;
  // Another library's decorator may change the result. One that wraps the method makes `@Inject` necessary.
  const kinds = marks.onMethods.flat().map(({ kind }) => kind);
  if (mayBeIntercepted || (kinds.includes(undefined) && kinds.includes("Inject"))) return [OPAQUE];
  return steps.reduceRight(
    (inner, step) => {
      if (step.kind === "unread") return step.mark.kind === "Interceptor" ? [OPAQUE] : inner;
      if (step.kind !== "call" || step.role !== "interceptor") return inner;
      return [...resultsOf(project, step.method, inner), ...(step.mark!.isConditional ? inner : [])];
    },
    resultsOf(project, handler),
  );
}

/** Nothing if a `@Returns` may be out of sight. */
function declaredBy(project: Project, types: Types, { marks }: Endpoint): Map<number, Declared> | undefined {
  const declared = new Map<number, Declared>();
  for (const { kind, args } of nearest(marks.onMethods, "Returns")) {
    const [statusNode, second, third] = kind ? args : [];
    const status = statusNode && numberOf(project, statusNode);
    if (status === undefined) return undefined;
    const type = second && project.checker.getTypeAtLocation(second);
    const { Any, Unknown } = project.ts.TypeFlags;
    const schema =
      type && (type.flags & (Any | Unknown) || typeOfProperty(project, type, "~standard")) ? type : undefined;
    if (schema) types.names.learn(second, "output");
    declared.set(status, {
      media: mediaOf(project, propertyOf(project, third ?? (schema ? undefined : second), "type")),
      results: schema && outputsOf(project, schema),
    });
  }
  return declared;
}

function outputsOf(project: Project, schema: TS.Type): Result[] {
  const output = sideOfSchema(project, schema, "output");
  return output ? resultsOfType(project, output) : [OPAQUE];
}

/** `quotes` is given for a schema's output, and says whether the server would write a string as JSON. */
function dataOf(types: Types, result: Result, media: Media | undefined, effects: Effects, quotes?: boolean): Wire {
  const { kind, type } = result;
  const isEmpty = kind === "nothing" || kind === "res";
  if (kind === "opaque" || media === "unknown") return UNKNOWN_WIRE;
  if (media === "bytes") return BLOB;
  if (kind === "raw") return media === "text" ? STRING : media || effects.escapes ? UNKNOWN_WIRE : BLOB;
  if (isEmpty) return media === "text" ? STRING : UNDEFINED;

  const data = without(quotes === undefined ? jsonOf(types, result) : types.checked.translate(type!), UNDEFINED);
  // A string is sent as it is, so under a type of the handler's choice it may be read as anything.
  const options = resolved(data);
  if (media === "text") return types.isString(type!) ? data : STRING;
  return !quotes && options.some(isText) && (media === "json" || effects.escapes) ? UNKNOWN_WIRE : data;
}

/** For a value or nothing. */
function jsonOf(types: Types, { type, fields }: Result): Wire {
  const wire = type ? types.json.translate(type) : UNDEFINED;
  if (!fields || wire.kind !== "object") return wire;
  const slots = new Map(wire.fields);
  for (const [name, results] of fields) {
    const held = union(results.map((one) => jsonOf(types, one)));
    const isOptional = held === UNKNOWN_WIRE || optionsOf(held).includes(UNDEFINED);
    slots.set(name, { wire: without(held, UNDEFINED), isOptional });
  }
  return { ...wire, fields: slots };
}
