// Plans how one schema of @Validate checks its part of a request.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { HttpError } from "../errors";
import { andThen, type Eventually } from "../thenable";
import { isObject } from "../values";
import { planBigints, type BigintReader } from "./bigints";
import { nestBrackets } from "./brackets";
import { convert, isTextOrMore, type Pass, type Syntax } from "./conversion";
import { describeSchema } from "./json-schema";
import { libraryOf } from "./libraries";
import type { Check, History, Issue, Result } from "./libraries/library";
import { shapeAt, shapeOf, shapesLeadingTo, type Shape } from "./shape";

export interface Validator {
  readonly schema: StandardSchemaV1;
  readonly syntax: Syntax;
  /** Absent if the schema offers no JSON Schema. */
  readonly shape: Shape | undefined;
  /** The keys of an object schema, if they can be known. */
  readonly names: readonly string[] | undefined;
  /** Those that have brackets, such as "page[size]". */
  readonly bracketedNames: readonly string[];
  /** Whether it is a file, or holds one. */
  readonly takesFiles: boolean;
  /** A copy of a query or form with its brackets read, or the 400 that says why they cannot be. */
  readonly nest: (sent: unknown) => unknown;
  /** For the text of a path, query, header or form. A query or form goes through `nest` first. */
  readonly checkText: (value: unknown) => Eventually<Result>;
  /** For any other body. */
  readonly checkData: (value: unknown) => Eventually<Result>;
}

/** Each further attempt converts a place that the last one refused, so only a recursive schema could go on for ever. */
const MAX_ATTEMPTS = 32;

const planned = {
  form: new WeakMap<object, Validator>(),
  header: new WeakMap<object, Validator>(),
  path: new WeakMap<object, Validator>(),
};

export function planValidator(schema: StandardSchemaV1, syntax: Syntax): Validator {
  let validator = planned[syntax].get(schema);
  if (validator) return validator;
  const { json } = describeSchema(schema, "input");
  const shape = json && shapeOf(json);
  const check = libraryOf(schema).planCheck(schema);
  const named = shape ?? shapeOfKeys(schema);
  const names = named?.object && [...named.object.properties.keys()];
  validator = {
    schema,
    syntax,
    shape,
    names,
    bracketedNames: names?.filter((name) => name.includes("[")) ?? [],
    takesFiles: shape !== undefined && shapesLeadingTo(shape, ({ natives }) => natives.includes("file")).size > 0,
    nest: (sent) => (named && isObject(sent) ? nest(named, copyOf(sent)) : sent),
    checkText: shape ? planText(schema, shape, syntax, check) : check,
    checkData: shape ? planData(schema, shape, check) : check,
  };
  planned[syntax].set(schema, validator);
  return validator;
}

/** Without JSON Schema nothing is converted. But where an object shows its keys, `ids[]` need not get lost. */
function shapeOfKeys(schema: StandardSchemaV1): Shape | undefined {
  const keys = libraryOf(schema).keysOf?.(schema);
  return keys && shapeOf({ properties: Object.fromEntries(keys.map((key) => [key, {}])) });
}

/** A parsed query is a hash table without a prototype, which a spread takes three times as long to copy. */
function copyOf(sent: Record<string, unknown>): Record<string, unknown> {
  if (Object.hasOwn(sent, "__proto__")) return { ...sent };
  const fields: Record<string, unknown> = {};
  for (const key of Object.keys(sent)) fields[key] = sent[key];
  return fields;
}

function nest({ object }: Shape, fields: Record<string, unknown>): unknown {
  try {
    if (object) nestBrackets(object, fields);
    return fields;
  } catch (error) {
    if (error instanceof HttpError) return error;
    throw error;
  }
}

function planText(schema: StandardSchemaV1, shape: Shape, syntax: Syntax, check: Check): Validator["checkText"] {
  const first: Pass = { syntax, refused: new Set() };
  const arrange = syntax === "form" ? undefined : planKeys(shape, syntax);
  const read = (sent: unknown): unknown => convert(shape, arrange ? arrange({ ...(sent as object) }) : sent, first);
  const dependsOnRefusal = (place: Shape): boolean =>
    Boolean(place.reads ?? (syntax !== "form" && place.list)) || isTextOrMore(place);
  if (shapesLeadingTo(shape, dependsOnRefusal).size === 0) return (sent) => check(read(sent));

  const { causesOf } = libraryOf(schema);
  const attempt = (value: unknown, history: History, count: number): Eventually<Result> =>
    andThen(check(value, history), (result) => {
      if (!result.issues || count === MAX_ATTEMPTS) return result;
      const refused = new Set<Shape>();
      const follow = (start: Shape, issue: Issue): void => {
        let place: Shape | undefined = start;
        refused.add(place);
        for (const step of issue.path ?? []) {
          place = shapeAt(place, typeof step === "object" ? step.key : step);
          if (!place) return;
          refused.add(place);
        }
        for (const cause of causesOf?.(issue) ?? []) follow(place, cause);
      };
      for (const issue of result.issues) follow(shape, issue);
      const converted = convert(shape, value, { syntax, refused });
      return converted === value ? result : attempt(converted, history, count + 1);
    });
  return (sent) => attempt(read(sent), [], 1);
}

/** How to bring a copy of the sent fields under the keys that the schema declares. */
function planKeys({ object }: Shape, syntax: Syntax): (fields: Record<string, unknown>) => object {
  // Node lower-cases the names of headers, and a schema may spell one `X-Token`.
  const respelled =
    syntax === "header" ? [...(object?.properties.keys() ?? [])].filter((key) => /[A-Z]/.test(key)) : [];
  return (fields) => {
    for (const key of respelled) {
      const sent = key.toLowerCase();
      if (!Object.hasOwn(fields, sent)) continue;
      fields[key] = fields[sent];
      delete fields[sent];
    }
    return fields;
  };
}

function planData(schema: StandardSchemaV1, shape: Shape, check: Check): Validator["checkData"] {
  let readers: { input?: BigintReader; output?: BigintReader } | undefined;
  return (sent) => {
    // Planned on first use, as the same schema may only ever see text.
    readers ??= {
      input: planBigints(shape),
      output: planBigints(shapeOf(describeSchema(schema, "output").json ?? {})),
    };
    if (!readers.input && !readers.output) return check(sent);
    const issues: Issue[] = [];
    const value = readers.input ? readers.input(sent, issues) : sent;
    // A schema that takes a number and turns it into a bigint only says so in its output.
    if (issues.length === 0) readers.output?.(sent, issues);
    return issues.length > 0 ? { issues } : check(value);
  };
}
