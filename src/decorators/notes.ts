import "reflect-metadata";
import { SetupError } from "../errors";
import { locate, type Site } from "./site";

/** Any class. */
export type Class<Instance = object> = new (...args: any[]) => Instance;

/** A decorator for a class, legacy or standard. */
export type ForClass = (target: Function, context?: ClassDecoratorContext) => void;

/** A decorator for a method, legacy or standard. */
export type ForMethod = (
  target: object,
  key: string | symbol | ClassMethodDecoratorContext,
  descriptor?: PropertyDescriptor,
) => void;

/** A decorator for a class or a method, legacy or standard. */
export type ForClassOrMethod = (
  target: object,
  key?: string | symbol | ClassDecoratorContext | ClassMethodDecoratorContext,
  descriptor?: PropertyDescriptor,
) => void;

/** What `MethodDecorator` was given. */
export interface GuardDefinition {
  readonly cls: unknown;
  readonly options: unknown;
  readonly site: Site;
}

/** The arguments of each decorator. They are unchecked: start-up checks them, to report all mistakes at once. */
interface Arguments {
  Route: { path: unknown; options: unknown };
  Injector: { name: unknown; options: unknown };
  ErrorHandler: { only: unknown };
  Inject: { names: unknown[] };
  Guard: { definition: GuardDefinition; args: unknown[] };
  Use: { middleware: unknown[] };
  Skip: { definitions: (GuardDefinition | undefined)[] };
  Validate: { schemas: unknown };
  Returns: { status: unknown; schema: unknown };
  Doc: { fields: unknown };
}

export type NoteKind = keyof Arguments;

/** One use of a decorator. `member` is absent on the class itself. */
export type Note<Kind extends NoteKind = NoteKind> = {
  [K in Kind]: Readonly<Arguments[K]> & { readonly kind: K; readonly site: Site; readonly member?: string };
}[Kind];

/** Every class that has a decorator on the class itself, in the order declared. */
export const decoratedClasses = new Set<Class>();

/** Where each method of a decorated class was declared, in case a mixin copies it to another. */
export const origins = new WeakMap<Function, { readonly notes: readonly Note[]; readonly member: string }>();

// Node has no Symbol.metadata yet, and without one tsc gives standard decorators no `context.metadata`.
const METADATA = ((Symbol as { metadata?: symbol }).metadata ??= Symbol.for("Symbol.metadata"));
const NOTES = Symbol("fuse-http notes");

/** Makes the decorator that leaves `note` on its target. */
export function decorator(note: Note): ForClassOrMethod {
  return (target, key, descriptor) => {
    const standard = typeof key === "object" ? key : undefined;
    const onClass = standard ? standard.kind === "class" : key === undefined;
    const prototype = typeof target === "function" ? (target.prototype as object | undefined) : target;

    if (typeof descriptor === "number") refuse(note.site, `@${note.kind} is on a parameter.`, "Put it on the method.");
    if (onClass && !prototype) {
      refuse(note.site, `@${note.kind} is not on a class.`, "A decorator below it may lack its parentheses.");
    }
    if (standard && !standard.metadata) {
      const fix = "Use TypeScript 5.2 or later, your compiler's 2023-11 decorators, or experimentalDecorators.";
      refuse(note.site, "This compiler gives standard decorators no context.metadata.", fix);
    }

    // Notes are kept by prototype, which survives another library's swapping the class for a proxy or a function.
    const holder = standard ? standard.metadata! : prototype!;
    const notes = notesOn(holder) ?? (onClass && !standard ? ownNotes(target as Class) : undefined) ?? [];
    Reflect.defineMetadata(NOTES, notes, holder);

    // Decorators are applied from the bottom up, and notes are kept as written.
    if (onClass) {
      notes.unshift(note);
      Reflect.defineMetadata(NOTES, notes, prototype!);
      decoratedClasses.add(target as Class);
      for (const [member, method] of ownMethods(prototype!)) noteOrigin(method, notes, member);
    } else {
      const isStatic = standard ? (standard as ClassMethodDecoratorContext).static : typeof target === "function";
      const member = `${isStatic ? "static " : ""}${String(standard ? standard.name : key)}`;
      notes.unshift({ ...note, member });
      noteOrigin(standard ? target : descriptor?.value, notes, member);
    }
  };
}

function noteOrigin(method: unknown, notes: readonly Note[], member: string): void {
  if (typeof method === "function" && !origins.has(method)) origins.set(method, { notes, member });
}

export function ownMethods(prototype: object): [string, Function][] {
  return Object.entries(Object.getOwnPropertyDescriptors(prototype)).flatMap(([name, { value }]) =>
    name !== "constructor" && typeof value === "function" ? [[name, value] as [string, Function]] : [],
  );
}

/** The notes left on `cls` itself, top to bottom as written. */
export function ownNotes(cls: Function): Note[] | undefined {
  const metadata = Object.getOwnPropertyDescriptor(cls, METADATA)?.value as object | undefined;
  return (cls.prototype && notesOn(cls.prototype)) ?? (metadata ? notesOn(metadata) : undefined);
}

function notesOn(holder: object): Note[] | undefined {
  return Reflect.getOwnMetadata(NOTES, holder);
}

/**
 * Refuses `@Name` written for `@Name()`. The compiler would replace the target with our decorator and record nothing,
 * so start-up could not see the mistake. `isTarget` tells a decorated class from a class passed as an argument.
 */
export function requireParentheses(site: Site, args: unknown[], isTarget: (cls: Function) => boolean): void {
  const [first, second] = args as [unknown, { addInitializer?: unknown } | undefined];
  const standard = args.length === 2 && typeof second?.addInitializer === "function";
  const onMember = args.length === 3 && typeof first === "object" && Object.hasOwn(first ?? {}, "constructor");
  const onClass = args.length === 1 && typeof first === "function" && isTarget(first);
  if (standard || onMember || onClass) {
    refuse(site, "This decorator is used without being called.", "Add parentheses, as in @Name().");
  }
}

function refuse(site: Site, mistake: string, fix: string): never {
  throw new SetupError([{ code: "INVALID_DECORATOR", message: `${mistake}\n${fix}`, location: locate(site) }]);
}
