// Writes the JSON of a result whose shape is known, in about half the time that JSON.stringify takes.
// This is the only place that generates code. No text of a schema gets into it: keys are compared with constants that
// are passed in, and written as numbers. A value that is not plain data makes the writer give up.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { describeSchema } from "../../schema/json-schema";
import { libraryOf } from "../../schema/libraries";
import { shapeOf, type Shape } from "../../schema/shape";

/** Writes a value at a position, and returns the position after it, or `GIVE_UP`. */
type Write = (value: any, at: number) => number;

const GIVE_UP = -1;
const CAPACITY = 256 * 1024;
/** The most that is written between two checks of the position, and the longest key, in bytes. */
const SLACK = 1024;
const MAX_KEY = 128;
/** Beyond this, the engine's own copying is faster. */
const MAX_STRING = 512;
/** Keys are told apart one after the other. */
const MAX_KEYS = 64;
/** Generated code is slower than JSON.stringify until V8 has optimised it, so a quiet route is left alone. */
const WARM_UP = 100;

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const NEWLINE = 0x0a;
const LETTER_N = 0x6e;

const { toJSON: dateToJson } = Date.prototype;

/** One byte for each character, as Latin-1. All writers share it, as each runs to its end at once. */
const bytes = Buffer.allocUnsafeSlow(CAPACITY + SLACK);

const writers = new WeakMap<StandardSchemaV1, { calls: number; failures: number; write: Write | undefined }>();

/**
 * The text that `JSON.stringify` would give for an output of the schema, or nothing. It starts once the schema is in
 * demand, and stops for good if most values make it give up.
 */
export function writeJson(schema: StandardSchemaV1, value: unknown): string | undefined {
  let writer = writers.get(schema);
  if (!writer) writers.set(schema, (writer = { calls: 0, failures: 0, write: undefined }));
  // Giving up reads a value twice, which only a getter could notice, and a rebuilt object has none.
  if (++writer.calls === WARM_UP && libraryOf(schema).rebuildsObjects) {
    writer.write = generate(shapeOf(describeSchema(schema, "output").json ?? {}));
  }
  if (!writer.write) return undefined;
  const end = attempt(writer.write, value);
  if (end !== GIVE_UP) return bytes.toString("latin1", 0, end);
  if (++writer.failures * 2 > writer.calls) writer.write = undefined;
  return undefined;
}

function attempt(write: Write, value: unknown): number {
  try {
    return write(value, 0);
  } catch {
    // Such as a cycle, of which JSON.stringify has more to say.
    return GIVE_UP;
  }
}

/** Nothing under `--disallow-code-generation-from-strings`. */
function generate(root: Shape): Write | undefined {
  const keys: string[] = [];
  const functions: string[] = [];
  const names = new Map<Shape, string>();

  const nameOf = (shape: Shape): string => {
    if (!shape.object && !shape.list) return "scalar";
    if (names.has(shape)) return names.get(shape)!;
    const name = `write${names.size}`;
    names.set(shape, name);
    functions.push(`function ${name}(value, at) {
      if (typeof value !== "object" || value === null || value.toJSON !== undefined) return scalar(value, at);
      if (Array.isArray(value)) { ${shape.list ? listCode(nameOf(shape.list.rest)) : ""} }
      else if (Object.getPrototypeOf(value) === Object.prototype) { ${objectCode([...(shape.object?.properties ?? [])].map(caseCode))} }
      return ${GIVE_UP};
    }`);
    return name;
  };
  const caseCode = ([key, shape]: [string, Shape], index: number): string => {
    const label = `${JSON.stringify(key)}:`;
    if (index >= MAX_KEYS || label.length > MAX_KEY || /[^\0-\xff]/.test(label)) return "";
    return `case key${keys.push(key) - 1}: ${literalCode(label)} at = ${nameOf(shape)}(item, at); break;`;
  };

  const start = nameOf(root);
  const constants = keys.map((_, index) => `const key${index} = keys[${index}];`);
  try {
    const make = new Function(
      "bytes",
      "view",
      "scalar",
      "keys",
      `${constants.join("")}${functions.join("")} return ${start};`,
    );
    return make(bytes, new DataView(bytes.buffer, bytes.byteOffset), writeScalar, keys);
  } catch (error) {
    if ((error as Error).name === "EvalError") return undefined;
    throw error;
  }
}

/** Each member follows a comma. The first one's is then overwritten by the bracket. */
function membersCode(open: string, close: string, loop: string, write: string): string {
  return `const start = at;
    ${loop}
      if (at > ${CAPACITY}) return ${GIVE_UP};
      bytes[at++] = ${",".charCodeAt(0)};
      ${write}
      if (at === ${GIVE_UP}) return at;
    }
    if (at === start) at++;
    bytes[start] = ${open.charCodeAt(0)};
    bytes[at] = ${close.charCodeAt(0)};
    return at > ${CAPACITY} ? ${GIVE_UP} : at + 1;`;
}

function listCode(writeItem: string): string {
  return membersCode(
    "[",
    "]",
    "for (let index = 0; index < value.length; index++) {",
    `at = ${writeItem}(value[index], at);`,
  );
}

function objectCode(cases: string[]): string {
  const loop = "for (const key in value) { const item = value[key]; if (item === undefined) continue;";
  return membersCode("{", "}", loop, `switch (key) { ${cases.join("")} default: return ${GIVE_UP}; }`);
}

/** Four bytes at a time. What runs over the end is overwritten next. */
function literalCode(text: string): string {
  const padded = Buffer.from(`${text}\0\0\0`, "latin1");
  const stores = Array.from(
    { length: Math.ceil(text.length / 4) },
    (_, word) => `view.setInt32(at + ${word * 4}, ${padded.readInt32LE(word * 4)}, true);`,
  );
  return `${stores.join("")} at += ${text.length};`;
}

function writeScalar(value: unknown, at: number): number {
  if (typeof value === "string") return writeString(value, at);
  if (typeof value === "number") return writeAscii(Number.isFinite(value) ? `${value}` : "null", at);
  if (typeof value === "boolean") return writeAscii(value ? "true" : "false", at);
  if (value === null) return writeAscii("null", at);
  return value instanceof Date && value.toJSON === dateToJson ? writeScalar(value.toJSON(), at) : GIVE_UP;
}

function writeAscii(text: string, at: number): number {
  for (let index = 0; index < text.length; index++) bytes[at++] = text.charCodeAt(index);
  return at;
}

function writeString(text: string, at: number): number {
  if (text.length > MAX_STRING || at + text.length * 2 > CAPACITY) return GIVE_UP;
  bytes[at++] = QUOTE;
  for (let index = 0; index < text.length; index++) {
    let code = text.charCodeAt(index);
    if (code < 0x20 || code > 0xff || code === QUOTE || code === BACKSLASH) {
      if (code === NEWLINE) code = LETTER_N;
      else if (code !== QUOTE && code !== BACKSLASH) return GIVE_UP;
      bytes[at++] = BACKSLASH;
    }
    bytes[at++] = code;
  }
  bytes[at] = QUOTE;
  return at + 1;
}
