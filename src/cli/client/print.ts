// Writes types as TypeScript. Text from the program only ever goes through `quote` or `printComment`.
import {
  compareText,
  isText,
  NULL,
  optionsOf,
  quote,
  UNDEFINED,
  union,
  type Named,
  type Slot,
  type Wire,
} from "./wire";

export type NameOf = (named: Named) => string;

/** The longest object or union that stays on one line. */
const WIDTH = 80;

export function printDeclaration(named: Named, nameOf: NameOf): string {
  const [name, text] = [nameOf(named), printType(named.wire, nameOf, named.wire.kind === "object")];
  return named.wire.kind === "object" ? `export interface ${name} ${text}` : `export type ${name} =${spaced(text)};`;
}

/** With `isBlock`, an object has a line for each field, however short it is. */
export function printType(wire: Wire, nameOf: NameOf, isBlock = false): string {
  const print = (inner: Wire): string => printType(inner, nameOf);
  switch (wire.kind) {
    case "word":
      return wire.text;
    case "named":
      return nameOf(wire);
    case "generic":
      return wire.args.length > 0 ? `${wire.name}<${wire.args.map(print).join(", ")}>` : wire.name;
    case "union":
      return printUnion(wire.members, print);
    case "intersection":
      return wire.members.map((member) => printOperand(member, print)).join(" & ");
    case "list": {
      const rest = wire.rest && `${printOperand(wire.rest, print)}[]`;
      if (rest && wire.leading.length === 0) return rest;
      const items = wire.leading.map((slot) =>
        slot.isOptional ? `${printOperand(slot.wire, print)}?` : print(slot.wire),
      );
      return `[${[...items, ...(rest ? [`...${rest}`] : [])].join(", ")}]`;
    }
    case "object": {
      const lines = [...wire.fields].map(([name, slot]) => printField(name, slot, print));
      if (wire.rest) lines.push(`[key: string]:${spaced(print(restOf(wire.rest, [...wire.fields.values()])))}`);
      if (lines.length === 0) return "{}";
      const line = `{ ${lines.join("; ")} }`;
      return isBlock || isLong(line) ? `{\n${indent(lines.map((one) => `${one};`).join("\n"))}\n}` : line;
    }
  }
}

/** The compiler wants an index signature to cover the fields beside it. */
function restOf(rest: Wire, slots: readonly Slot[]): Wire {
  return union([rest, ...slots.flatMap(({ wire, isOptional }) => (isOptional ? [wire, UNDEFINED] : [wire]))]);
}

function printField(name: string, { wire, isOptional, comment }: Slot, print: (wire: Wire) => string): string {
  const key = /^[A-Za-z_$][\w$]*$/.test(name) ? name : quote(name);
  return `${comment ? `${printComment(comment)}\n` : ""}${key}${isOptional ? "?" : ""}:${spaced(print(wire))}`;
}

/** Sorted, since each version of the compiler has an order of its own. */
function printUnion(members: readonly Wire[], print: (wire: Wire) => string): string {
  const isLast = (member: Wire): boolean => member === NULL || member === UNDEFINED;
  const hasString = members.some((member) => member.kind === "word" && member.text === "string");
  const kept = members.filter((member) => !hasString || !isText(member) || print(member) === "string");
  const texts = new Set(kept.filter((member) => !isLast(member)).map(print));
  if (texts.has("true") && texts.has("false")) texts.add("boolean");
  if (texts.has("boolean")) for (const text of ["true", "false"]) texts.delete(text);

  const isFailure = (text: string): number => Number(text.startsWith("ApiFailure"));
  const sorted = [...texts].sort((a, b) => isFailure(a) - isFailure(b) || compareText(a, b));
  const all = [...sorted, ...kept.filter(isLast).map(print).sort()];
  const line = all.join(" | ");
  const isOneBlock = sorted.length === 1 || line.split("\n")[0].length + line.split("\n").at(-1)!.length < WIDTH;
  if (!isLong(line) || (line.includes("\n") && isOneBlock) || all.length === 1) return line;
  return `\n${indent(all.map((text) => `| ${text.replaceAll("\n", "\n  ")}`).join("\n"))}`;
}

function printOperand(wire: Wire, print: (wire: Wire) => string): string {
  const text = print(wire);
  const isCompound = wire.kind === "intersection" || (optionsOf(wire).length > 1 && text.includes("|"));
  return !isCompound ? text : text.startsWith("\n") ? `(${text}\n)` : `(${text})`;
}

function printComment(text: string): string {
  const lines = text
    .replaceAll("*/", "*\\/")
    .replace(/<(?=[/!])/g, "<\\")
    // The compiler obeys tags such as @ts-ignore and @internal, and bundlers others.
    .replace(/(?<!\w)@(?!deprecated\b)/g, "\\@")
    .trim()
    .split(/\r\n|[\n\r\u0085\u2028\u2029]/)
    .map((line) => line.replace(/[\p{Cc}\p{Cs}\u202a-\u202e\u2066-\u2069]/gu, " "));
  return lines.length === 1
    ? `/** ${lines[0]} */`
    : ["/**", ...lines.map((line) => ` * ${line}`.trimEnd()), " */"].join("\n");
}

function isLong(text: string): boolean {
  return text.length > WIDTH || text.includes("\n");
}

/** A long union begins on the next line. */
function spaced(text: string): string {
  return text.startsWith("\n") ? text : ` ${text}`;
}

function indent(text: string): string {
  return `  ${text.replaceAll("\n", "\n  ")}`;
}
