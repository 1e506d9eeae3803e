// What a string's JSON Schema rules out. In doubt, the answer is that it may.
import { admits, literalsOf, typesOf, type JsonSchema } from "./json-schema";
import { NATIVE } from "./libraries/library";

/** The formats whose values are never blank and have no comma. */
const TOKENS = ["uuid", "date", "date-time", "time", "duration", "email", "hostname", "ipv4", "ipv6"];

/** A class, an escape, a quantifier in braces, the start of a group, or any one character. */
const ATOM = /\[(?:\\.|[^\]\\])*\]|\\(?:x\w\w|u\w{4}|.)|\{\d*,?\d*\}|\((?:\?(?:<?[=!]|:|<\w+>))?|./gs;

export function mayBeBlank(schema: JsonSchema): boolean {
  const literals = literalsOf(schema);
  if (literals) return literals.includes("");
  if (schema.minLength > 0 || schema.format === "uri" || TOKENS.includes(schema.format)) return false;
  return patternsOf(schema).every((pattern) => matches(pattern, ""));
}

export function mayHoldComma(schema: JsonSchema): boolean {
  const literals = literalsOf(schema);
  if (literals) return literals.some((literal) => String(literal).includes(","));
  const patterns = patternsOf(schema);
  // ISO 8601 allows a comma before the fraction of a second, so there a pattern has the last word.
  if (TOKENS.includes(schema.format) && (patterns.length === 0 || !schema.format.endsWith("time"))) return false;
  return patterns.every(mayMatchComma);
}

/** Whether the text `null` stands for null: one of a place's branches is null, and none could take it as text. */
export function readsNull(branches: readonly JsonSchema[]): boolean {
  const mayTakeIt = (branch: JsonSchema): boolean =>
    !branch[NATIVE] && (admits(branch, "array") || (admits(branch, "string") && maySpellNull(branch)));
  return branches.some((branch) => typesOf(branch)?.includes("null")) && !branches.some(mayTakeIt);
}

function maySpellNull(schema: JsonSchema): boolean {
  const literals = literalsOf(schema);
  if (literals) return literals.includes("null");
  if (schema.format === "uri" || (TOKENS.includes(schema.format) && schema.format !== "hostname")) return false;
  // A pattern has lost its flags on the way into JSON Schema, so it may have ignored case.
  return patternsOf(schema).every((pattern) => matches(pattern, "null") || matches(pattern, "NULL"));
}

function patternsOf(schema: JsonSchema): string[] {
  return [schema, ...(schema.allOf ?? [])].flatMap(({ pattern }) => pattern ?? []);
}

/** It cannot if each alternative is anchored at both ends, and no single atom matches a comma. */
function mayMatchComma(pattern: string): boolean {
  const atoms = pattern.match(ATOM) ?? [];
  let depth = 0;
  const isOpen = atoms.some((atom, index) => {
    depth += atom.startsWith("(") ? 1 : atom === ")" ? -1 : 0;
    return atom === "|" && depth === 0 && (atoms[index - 1] !== "$" || atoms[index + 1] !== "^");
  });
  if (isOpen || atoms[0] !== "^" || atoms.at(-1) !== "$") return true;
  return /\\p\{/i.test(pattern) || atoms.some((atom) => /^[[\\.,]/.test(atom) && matches(`^${atom}$`, ","));
}

function matches(pattern: string, text: string): boolean {
  try {
    return new RegExp(pattern).test(text);
  } catch {
    return true;
  }
}
