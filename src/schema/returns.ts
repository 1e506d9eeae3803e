// Plans how one @Returns checks a result, and which media types that result is sent as.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { types } from "node:util";
import { andThen, isThenable, type Eventually } from "../thenable";
import { branchesOf, describeSchema, typesOf, type JsonSchema } from "./json-schema";
import { libraryOf, standard } from "./libraries";
import { NATIVE, type Check, type Issue, type Result } from "./libraries/library";
import { shapeOf } from "./shape";
import { applyToJson } from "./to-json";
import { checkUndescribed } from "./to-json-undescribed";
import { planEncoder, type Replacer } from "./wire";

/** One `@Returns`. */
export interface Declared {
  readonly schema: StandardSchemaV1 | undefined;
  readonly type: string | undefined;
  readonly description: string | undefined;
  /** Absent without a schema. */
  readonly check: ResultCheck | undefined;
}

/** A result that is ready to be sent. */
export interface Output {
  readonly value: unknown;
  /** Sends a string as JSON rather than as text. */
  readonly isJson?: boolean;
  readonly issues?: undefined;
}

type Outcome = Output | { readonly issues: readonly Issue[] };
type ResultCheck = (result: unknown, replacer: Replacer) => Eventually<Outcome>;

export const JSON_TYPE = "application/json";
export const TEXT_TYPE = "text/plain";
export const BYTES_TYPE = "application/octet-stream";

export function planReturns(schema: StandardSchemaV1 | undefined, type?: string, description?: string): Declared {
  let check: ResultCheck | undefined;
  // Planned on first use, since describing every schema would double the start-up of a server without a document.
  return {
    schema,
    type,
    description,
    check: schema && ((result, replacer) => (check ??= planCheck(schema, type))(result, replacer)),
  };
}

function planCheck(schema: StandardSchemaV1, type: string | undefined): ResultCheck {
  const check = planWithToJson(schema, false);
  const encode = planEncoderOf(schema);
  const quotesStrings = type ? isJsonType(type) : !mediaTypesOf(schema).includes(TEXT_TYPE);
  const isPlainText = type !== undefined && !quotesStrings;

  const finish = (checked: Result, replacer: Replacer): Outcome => {
    if (checked.issues) return checked;
    const value = encode ? encode(checked.value, replacer) : checked.value;
    if (isPlainText && types.isDate(value)) return { value: value.toJSON() };
    return { value, isJson: quotesStrings && typeof value === "string" };
  };
  return (result, replacer) => {
    const checked = check(result);
    if (!isThenable(checked)) return finish(checked, replacer);
    return andThen<Result, Outcome>(checked, (settled) => finish(settled, replacer));
  };
}

/** For a value that is needed at once: `check` filters it, and `encode` makes that into what JSON can carry. */
export function planOutput(schema: StandardSchemaV1): { check: Check; encode: ReturnType<typeof planEncoder> } {
  return { check: planWithToJson(schema, true), encode: planEncoderOf(schema) };
}

function planEncoderOf(schema: StandardSchemaV1): ReturnType<typeof planEncoder> {
  const { json } = describeSchema(schema, "output");
  return planEncoder(json && shapeOf(json), !libraryOf(schema).rebuildsObjects);
}

function planWithToJson(schema: StandardSchemaV1, cannotWait: boolean): Check {
  const library = libraryOf(schema);
  const check = library.planCheck(schema, planToJson, cannotWait);
  // Another library's JSON Schema may say text where its check wants a date, as Effect's does.
  const isKnown = library.describe !== standard.describe && describeSchema(schema, "result").json;
  if (!isKnown) return (result) => checkUndescribed(check, result);
  const toJson = planToJson(schema);
  let isPlain = library.planIsPlain?.(schema);
  return (result) => {
    if (isPlain?.(result)) {
      const checked = check(result) as Result;
      if (!checked.issues) return checked;
      // A refusal is slow, and the next result is likely to have a date in the same place.
      isPlain = undefined;
    }
    return check(toJson(result));
  };
}

function planToJson(schema: StandardSchemaV1): (value: unknown) => unknown {
  const shape = shapeOf(describeSchema(schema, "result").json ?? {});
  return (value) => applyToJson(value, shape);
}

/** The media types that a schema's results are sent as, where `@Returns` names none. */
export function mediaTypesOf(schema: StandardSchemaV1): string[] {
  const { json = {}, loss } = describeSchema(schema, "output");
  const branches = branchesOf(json, json);
  if (branches.every(isText)) return [TEXT_TYPE];
  // What a transform gives is unknown, so nothing says that its string is meant as JSON.
  if (loss && branches.every(mayBeText)) return [JSON_TYPE, TEXT_TYPE];
  const media = [...new Set(branches.map((branch) => (isBytes(branch) ? BYTES_TYPE : JSON_TYPE)))];
  // Clients rely on getting text from a library that has no JSON Schema of its own, such as zod 3.
  const sendsText = !("jsonSchema" in schema["~standard"]) && branches.some(mayBeText);
  return sendsText ? [...media, TEXT_TYPE] : media;
}

export function isOnlyText(schema: StandardSchemaV1): boolean {
  return mediaTypesOf(schema).every((type) => type === TEXT_TYPE);
}

function mayBeText(branch: JsonSchema): boolean {
  return isText(branch) || (!typesOf(branch) && !branch[NATIVE]);
}

function isText(branch: JsonSchema): boolean {
  return !branch[NATIVE] && typesOf(branch)?.every((type) => type === "string") === true;
}

export function isBytes(branch: JsonSchema): boolean {
  return branch[NATIVE] === "bytes" || branch[NATIVE] === "file";
}

export function isJsonType(type: string): boolean {
  return /^[^;]*[/+]json\s*(;|$)/i.test(type);
}
