import { origins, ownMethods, ownNotes, type Class, type Note, type NoteKind } from "../decorators/notes";
import { VERBS } from "./plan";
import { readClass, readFunction, sourceOf, type Signature } from "./source";

/** One class in a line of inheritance. */
export interface Level {
  readonly cls: Function;
  readonly prototype: object;
  readonly notes: readonly Note[];
}

/** A method, and the levels whose notes are about this very implementation rather than one that it overrides. */
export interface Member {
  readonly method: Function;
  readonly signature: Signature;
  readonly levels: readonly Level[];
}

/** A class and its ancestors, the class first. */
export function lineageOf(cls: Class): Level[] {
  const levels: Level[] = [];
  const seen = new Set<readonly Note[] | undefined>();
  let current: Function = cls;
  for (let prototype = cls.prototype; prototype && prototype !== Object.prototype;) {
    // Where another library's decorator has swapped the class, `current` is the stand-in and this is the original.
    const original = [prototype.constructor, current].find((other) => other?.prototype === prototype) ?? class {};
    const notes = (current.prototype === prototype ? ownNotes(current) : undefined) ?? ownNotes(original);
    // Standard decorators give a class and a subclass that stands in for it the same notes.
    levels.push({ cls: original, prototype, notes: seen.has(notes) ? [] : (notes ?? []) });
    seen.add(notes);
    prototype = Object.getPrototypeOf(prototype);
    current = Object.getPrototypeOf(original);
  }
  return levels.map((level) => ({ ...level, notes: [...borrowedNotes(level.prototype, seen), ...level.notes] }));
}

/** A method that was copied from outside the lineage, as by a mixin, brings its decorators and its class's guards. */
function borrowedNotes(prototype: object, known: ReadonlySet<unknown>): Note[] {
  return ownMethods(prototype).flatMap(([name, method]) => {
    const origin = origins.get(method);
    if (!origin || known.has(origin.notes)) return [];
    const isGuarding = ({ kind, member }: Note): boolean =>
      !member && (kind === "Guard" || kind === "Use") && VERBS.includes(name);
    return origin.notes
      .filter((note) => note.member === origin.member || isGuarding(note))
      .map((note) => ({ ...note, member: name }));
  });
}

/** The notes of a kind on a member, or on the class itself, as written. */
export function notesAt<Kind extends NoteKind>(level: Level, kind: Kind, member?: string): Note<Kind>[] {
  return level.notes.filter((note): note is Note & Note<Kind> => note.kind === kind && note.member === member);
}

/** The notes of the nearest level that has any. */
export function nearestNotes<Kind extends NoteKind>(
  levels: readonly Level[],
  kind: Kind,
  member?: string,
): Note<Kind>[] {
  return levels.map((level) => notesAt(level, kind, member)).find((notes) => notes.length > 0) ?? [];
}

export function findMethod(lineage: readonly Level[], name: string): Member | undefined {
  const index = lineage.findIndex(({ prototype }) => Object.hasOwn(prototype, name));
  if (index === -1) return undefined;
  const { cls, prototype } = lineage[index];
  const { value, get } = Object.getOwnPropertyDescriptor(prototype, name)!;
  const declared = readClass(cls).methods.get(name);
  const levels = lineage.slice(0, index + 1);

  // A binding decorator leaves a getter where the method was.
  const method = declared && get ? throughGetter(get) : value;
  if (typeof method !== "function") return undefined;
  if (!declared) return { method, levels, signature: readFunction(method) };
  if (declared.text === sourceOf(method)) return { method, levels, signature: declared.signature };
  return { method, levels, signature: { ...declared.signature, fault: "is wrapped by another decorator, or bound" } };
}

/** The constructor that takes the arguments, which may be an ancestor's. */
export function findConstructor(lineage: readonly Level[]): Member | undefined {
  const index = lineage.findIndex(({ cls }) => readClass(cls).constructorSignature);
  if (index === -1) return undefined;
  const { cls } = lineage[index];
  return { method: cls, signature: readClass(cls).constructorSignature!, levels: lineage.slice(0, index + 1) };
}

/** The nearest name in the lineage, as stand-ins made by decorators often have none. */
export function nameOf(lineage: readonly Level[]): string | undefined {
  return lineage.find(({ cls }) => cls.name)?.cls.name;
}

function throughGetter(get: () => Function): Function {
  return function (this: object, ...args: unknown[]): unknown {
    return get.call(this).apply(this, args);
  };
}
