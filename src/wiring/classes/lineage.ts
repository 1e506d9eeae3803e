import {
  isLink,
  origins,
  ownMethods,
  ownAnnotations,
  type Class,
  type Annotation,
  type AnnotationKind,
  type Definition,
} from "../../decorators/metadata";
import { locate } from "../../decorators/site";
import { VERBS } from "../plan";
import { readClass, readFunction, sourceOf, type Signature } from "../source/read";

/** One class in a line of inheritance. */
export interface Level {
  readonly cls: Function;
  readonly prototype: object;
  readonly annotations: readonly Annotation[];
}

/** A method, and the levels whose decorators apply to it rather than to a method that it overrides. */
export interface Member {
  readonly method: Function;
  readonly signature: Signature;
  readonly levels: readonly Level[];
}

/** A class and its ancestors, the class first. */
export function lineageOf(cls: Class): Level[] {
  const levels: Level[] = [];
  const seen = new Set<readonly Annotation[] | undefined>();
  let current: Function = cls;
  for (let prototype = cls.prototype; prototype && prototype !== Object.prototype;) {
    // Where another library's decorator has swapped the class, `current` is the stand-in and this is the original.
    const original = [prototype.constructor, current].find((other) => other?.prototype === prototype) ?? class {};
    const annotations =
      (current.prototype === prototype ? ownAnnotations(current) : undefined) ?? ownAnnotations(original);
    // Standard decorators give a class and a subclass that stands in for it the same annotations.
    levels.push({ cls: original, prototype, annotations: seen.has(annotations) ? [] : (annotations ?? []) });
    seen.add(annotations);
    prototype = Object.getPrototypeOf(prototype);
    current = Object.getPrototypeOf(original);
  }
  return levels.map((level) => {
    const borrowed = borrowedAnnotations(level.prototype, seen);
    return borrowed.length === 0 ? level : { ...level, annotations: [...borrowed, ...level.annotations] };
  });
}

/** A method that a mixin has copied in brings its own decorators, and its class's guards and interceptors. */
function borrowedAnnotations(prototype: object, known: ReadonlySet<unknown>): Annotation[] {
  return ownMethods(prototype).flatMap(([name, method]) => {
    const origin = origins.get(method);
    if (!origin || known.has(origin.annotations)) return [];
    const isClassWide = (annotation: Annotation): boolean =>
      !annotation.member && isLink(annotation) && VERBS.includes(name);
    return origin.annotations
      .filter((annotation) => annotation.member === origin.member || isClassWide(annotation))
      .map((annotation) => ({ ...annotation, member: name }));
  });
}

/** The annotations of a kind on a member, or on the class itself, as written. */
export function annotationsAt<Kind extends AnnotationKind>(
  level: Level,
  kind: Kind,
  member?: string,
): Annotation<Kind>[] {
  return level.annotations.filter(
    (annotation): annotation is Annotation & Annotation<Kind> =>
      annotation.kind === kind && annotation.member === member,
  );
}

/** The annotations of the nearest level that has any. */
export function nearestAnnotations<Kind extends AnnotationKind>(
  levels: readonly Level[],
  kind: Kind,
  member?: string,
): Annotation<Kind>[] {
  return levels.map((level) => annotationsAt(level, kind, member)).find((annotations) => annotations.length > 0) ?? [];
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

/** What messages call a guard or an interceptor. */
export function nameOfDefinition({ kind, cls, site }: Definition): string {
  const name = typeof cls === "function" ? nameOf(lineageOf(cls as Class)) : undefined;
  return name ?? `(${kind.toLowerCase()} at ${locate(site)})`;
}

function throughGetter(get: () => Function): Function {
  return function (this: object, ...args: unknown[]): unknown {
    return get.call(this).apply(this, args);
  };
}
