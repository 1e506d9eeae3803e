// The type of a value as it travels. TypeScript's API cannot build types, hence a form of our own.

export type Wire =
  /** A keyword, a literal, or a name that every client has. */
  | { readonly kind: "word"; readonly text: string }
  | { readonly kind: "union"; readonly members: readonly Wire[] }
  | { readonly kind: "intersection"; readonly members: readonly Wire[] }
  /** A tuple has `leading` items, and a list has `rest`. */
  | { readonly kind: "list"; readonly leading: readonly Slot[]; readonly rest: Wire | undefined }
  | { readonly kind: "object"; readonly fields: ReadonlyMap<string, Slot>; readonly rest: Wire | undefined }
  /** One of the generic types that every client has. */
  | { readonly kind: "generic"; readonly name: string; readonly args: readonly Wire[] }
  | Named;

export interface Slot {
  readonly wire: Wire;
  readonly isOptional: boolean;
  readonly comment?: string;
}

/** A type that gets a declaration. It is made before its `wire`, which may refer to it. */
export interface Named {
  readonly kind: "named";
  /** The name that it would like. Another type may have taken it. */
  readonly name: string;
  readonly isInput: boolean;
  wire: Wire;
}

export function word(text: string): Wire {
  return { kind: "word", text };
}

export const UNKNOWN_WIRE = word("unknown");
export const UNDEFINED = word("undefined");
export const NEVER = word("never");
export const NULL = word("null");
export const STRING = word("string");
export const NUMBER = word("number");
export const BOOLEAN = word("boolean");
export const BLOB = word("Blob");

export function literal(value: string | number): Wire {
  return typeof value === "string" ? word(quote(value)) : Number.isFinite(value) ? word(String(value)) : NUMBER;
}

/** A string literal that stays on one line for every tool, and cannot end a script element. */
export function quote(text: string): string {
  return JSON.stringify(text).replace(
    /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]|<(?=[/!])/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function union(wires: readonly Wire[]): Wire {
  const members = [...new Set(wires.flatMap(optionsOf))];
  if (members.includes(UNKNOWN_WIRE)) return UNKNOWN_WIRE;
  return members.length > 1 ? { kind: "union", members } : (members[0] ?? NEVER);
}

export function intersection(wires: readonly Wire[]): Wire {
  const members = [...new Set(wires)].filter((wire) => wire !== UNKNOWN_WIRE);
  return members.length > 1 ? { kind: "intersection", members } : (members[0] ?? UNKNOWN_WIRE);
}

export function list(item: Wire): Wire {
  return { kind: "list", leading: [], rest: item };
}

export function record(value: Wire): Wire {
  return { kind: "object", fields: new Map(), rest: value };
}

export function object(fields: Iterable<readonly [string, Slot]>): Wire {
  return { kind: "object", fields: new Map(fields), rest: undefined };
}

export function required(wire: Wire): Slot {
  return { wire, isOptional: false };
}

export function generic(name: string, ...args: Wire[]): Wire {
  return { kind: "generic", name, args };
}

export function optionsOf(wire: Wire): readonly Wire[] {
  return wire.kind === "union" ? wire.members : wire === NEVER ? [] : [wire];
}

export function without(wire: Wire, unwanted: Wire): Wire {
  return union(optionsOf(wire).filter((option) => option !== unwanted));
}

/** The members of a union, through their names. */
export function resolved(wire: Wire): Wire[] {
  return optionsOf(wire).flatMap((option) => (option.kind === "named" ? resolved(option.wire) : option));
}

export function isText(wire: Wire): boolean {
  return wire === STRING || (wire.kind === "word" && wire.text.startsWith('"'));
}

/** The types directly within one. */
export function childrenOf(wire: Wire): readonly Wire[] {
  switch (wire.kind) {
    case "word":
      return [];
    case "named":
      return [wire.wire];
    case "generic":
      return wire.args;
    case "union":
    case "intersection":
      return wire.members;
    default: {
      const slots = wire.kind === "list" ? wire.leading : [...wire.fields.values()];
      return [...slots.map((slot) => slot.wire), ...(wire.rest ? [wire.rest] : [])];
    }
  }
}

/** By code units, since the order of a locale depends on the machine. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
