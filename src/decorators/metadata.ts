import "reflect-metadata";
import { SetupError } from "../setup-error";
import { locate, type Site } from "./site";

/** Any class. */
export type Class<Instance = object> = new (...args: any[]) => Instance;

/**
 * A decorator for a class, legacy or standard.
 *
 * @example
 * const Upload = (path: string): ForClass => Route(path, { bodyLimit: 20_000_000 });
 */
export type ForClass = (target: Function, context?: ClassDecoratorContext) => void;

/**
 * A decorator for a method, legacy or standard.
 *
 * @example
 * const ReturnsCsv = (): ForMethod => Returns(200, { type: "text/csv" });
 */
export type ForMethod = (
  target: object,
  key: string | symbol | ClassMethodDecoratorContext,
  descriptor?: PropertyDescriptor,
) => void;

/**
 * A decorator for a class or a method, legacy or standard.
 *
 * @example
 * const guards: ForClassOrMethod[] = [SignedIn()];
 * Server.start({ guards });
 */
export type ForClassOrMethod = (
  target: object,
  key?: string | symbol | ClassDecoratorContext | ClassMethodDecoratorContext,
  descriptor?: PropertyDescriptor,
) => void;

/** What `MethodDecorator` or `Interceptor` was given. */
export interface Definition {
  readonly kind: "Guard" | "Interceptor";
  readonly cls: unknown;
  readonly options: unknown;
  readonly site: Site;
}

/** What `Route.group` was given. */
export interface GroupDefinition {
  readonly prefix: unknown;
  readonly decorators: readonly unknown[];
  readonly parent: GroupDefinition | undefined;
  readonly site: Site;
}

/** The arguments of each decorator. They are unchecked: start-up checks them, to report all mistakes at once. */
interface Arguments {
  Route: { path: unknown; options: unknown; group?: GroupDefinition };
  Injector: { name: unknown; options: unknown };
  ErrorHandler: { only: unknown };
  Inject: { names: unknown[] };
  Guard: { definition: Definition; args: unknown[] };
  Interceptor: { definition: Definition; args: unknown[] };
  Use: { middleware: unknown[] };
  Skip: { definitions: (Definition | undefined)[] };
  Validate: { schemas: unknown };
  Returns: { status: unknown; rest: unknown[] };
  Messages: { schemas: unknown };
  Doc: { fields: unknown };
  Throws: { classes: unknown[] };
}

export type AnnotationKind = keyof Arguments;

/** One use of a decorator. `member` is absent on the class itself. */
export type Annotation<Kind extends AnnotationKind = AnnotationKind> = {
  [K in Kind]: Readonly<Arguments[K]> & { readonly kind: K; readonly site: Site; readonly member?: string };
}[Kind];

/** What stands between a request and its handler. */
export type LinkAnnotation = Annotation<"Guard" | "Use" | "Interceptor">;

export function isLink(annotation: Annotation): annotation is LinkAnnotation {
  return annotation.kind === "Guard" || annotation.kind === "Use" || annotation.kind === "Interceptor";
}

/** Every class that has a decorator on the class itself, in the order declared. */
export const decoratedClasses = new Set<Class>();

/** Where each method of a decorated class was declared, in case a mixin copies it to another. */
export const origins = new WeakMap<
  Function,
  { readonly annotations: readonly Annotation[]; readonly member: string }
>();

// Node has no Symbol.metadata yet, and without one tsc gives standard decorators no `context.metadata`.
const METADATA = ((Symbol as { metadata?: symbol }).metadata ??= Symbol.for("Symbol.metadata"));
const ANNOTATIONS = Symbol("fuse-http annotations");

const annotationsByDecorator = new WeakMap<object, Annotation>();

/** What a value such as `Role("admin")` would leave on its target, if it is one of our decorators. */
export function annotationOf(value: unknown): Annotation | undefined {
  return annotationsByDecorator.get(value as object);
}

/** Makes the decorator that leaves `annotation` on its target. */
export function decorator(annotation: Annotation): ForClassOrMethod {
  const decorate: ForClassOrMethod = (target, key, descriptor) => {
    const standard = typeof key === "object" ? key : undefined;
    const onClass = standard ? standard.kind === "class" : key === undefined;
    const prototype = typeof target === "function" ? (target.prototype as object | undefined) : target;

    if (typeof descriptor === "number")
      refuse(annotation.site, `@${annotation.kind} is on a parameter.`, "Put it on the method.");
    if (onClass && !prototype) {
      refuse(
        annotation.site,
        `@${annotation.kind} is not on a class.`,
        "A decorator below it may lack its parentheses.",
      );
    }
    if (standard && !standard.metadata) {
      const fix = "Use TypeScript 5.2 or later, your compiler's 2023-11 decorators, or experimentalDecorators.";
      refuse(annotation.site, "This compiler gives standard decorators no context.metadata.", fix);
    }

    // The prototype holds them, as it survives when another library swaps the class for a proxy or a function.
    const holder = standard ? standard.metadata! : prototype!;
    const annotations =
      annotationsOn(holder) ?? (onClass && !standard ? ownAnnotations(target as Class) : undefined) ?? [];
    Reflect.defineMetadata(ANNOTATIONS, annotations, holder);

    // Decorators are applied from the bottom up, and the list is in the order written.
    if (onClass) {
      annotations.unshift(annotation);
      Reflect.defineMetadata(ANNOTATIONS, annotations, prototype!);
      decoratedClasses.add(target as Class);
      for (const [member, method] of ownMethods(prototype!)) recordOrigin(method, annotations, member);
    } else {
      const isStatic = standard ? (standard as ClassMethodDecoratorContext).static : typeof target === "function";
      const member = `${isStatic ? "static " : ""}${String(standard ? standard.name : key)}`;
      annotations.unshift({ ...annotation, member });
      recordOrigin(standard ? target : descriptor?.value, annotations, member);
    }
  };
  annotationsByDecorator.set(decorate, annotation);
  return decorate;
}

function recordOrigin(method: unknown, annotations: readonly Annotation[], member: string): void {
  if (typeof method === "function" && !origins.has(method)) origins.set(method, { annotations, member });
}

export function ownMethods(prototype: object): [string, Function][] {
  const methods: [string, Function][] = [];
  for (const name of Object.getOwnPropertyNames(prototype)) {
    const value: unknown = name !== "constructor" && Object.getOwnPropertyDescriptor(prototype, name)?.value;
    if (typeof value === "function") methods.push([name, value]);
  }
  return methods;
}

/** The annotations left on `cls` itself, top to bottom as written. */
export function ownAnnotations(cls: Function): Annotation[] | undefined {
  return (cls.prototype && annotationsOn(cls.prototype)) ?? holdersOf(cls).map(annotationsOn).find(Boolean);
}

/** What other installed copies of this package have left on `cls` itself. The first release calls them notes. */
export function foreignAnnotations(cls: Function): unknown[] {
  const isForeign = (key: unknown): boolean =>
    typeof key === "symbol" && key !== ANNOTATIONS && /^fuse-http (annotations|notes)$/.test(key.description ?? "");
  return holdersOf(cls).flatMap((holder) =>
    Reflect.getOwnMetadataKeys(holder)
      .filter(isForeign)
      .flatMap((key) => Reflect.getOwnMetadata(key, holder)),
  );
}

function holdersOf(cls: Function): object[] {
  return [cls.prototype, Object.getOwnPropertyDescriptor(cls, METADATA)?.value].filter(Boolean);
}

function annotationsOn(holder: object): Annotation[] | undefined {
  return Reflect.getOwnMetadata(ANNOTATIONS, holder);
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
