// Checks the guards, middleware and interceptors that stand before a handler.
import { isDeepStrictEqual } from "node:util";
import type { GuardOptions } from "../../decorators/guards";
import type { Annotation, Definition } from "../../decorators/metadata";
import { locate } from "../../decorators/site";
import { isObject } from "../../values";
import { readCallable, type Callable, type UserClass } from "../classes/callable";
import { otherCopyHint, type OtherCopies } from "../classes/copies";
import { checkHasNoChain } from "../classes/declarations";
import { findMethod, lineageOf, nameOf } from "../classes/lineage";
import { isBuiltIn } from "../names/lookup";
import { checkOptions, isClass, isMiddleware, MIDDLEWARE, show, type Rule } from "../options";
import type { GuardStep, MiddlewareStep } from "../plan";
import type { Report } from "../report";
import { readGuardMethod } from "./guard-method";
import { flatten, type Layer } from "./order";

type CheckedGuard = Pick<GuardStep, "kind" | "name" | "style" | "security"> & { readonly callable: Callable };
type CheckedInterceptor = { readonly kind: "interceptor"; readonly name: string; readonly callable: Callable };
type Checked = CheckedGuard | CheckedInterceptor;

/** Middleware, or a guard or interceptor whose names are still to be resolved. */
export type Link = (Checked & { readonly args: readonly unknown[] }) | MiddlewareStep;

const SECURITY: Rule = [
  'schemes by name, such as { bearer: { type: "http", scheme: "bearer" } }',
  (schemes) =>
    isObject(schemes) &&
    Object.entries(schemes).every(([name, scheme]) => /^[\w.-]+$/.test(name) && isObject(scheme) && "type" in scheme),
];

/** Turns annotations into links. Each guard and interceptor class is checked once, however many routes use it. */
export class Links {
  readonly #checked = new Map<Definition, Checked | undefined>();
  readonly #schemes = new Map<string, unknown>();

  constructor(
    private readonly report: Report,
    private readonly copies: OtherCopies,
    private readonly providers: ReadonlyMap<string, unknown>,
  ) {}

  /** The links of one handler of `route`, from the outside in. */
  of(route: UserClass, layers: readonly Layer[]): Link[] {
    for (const annotation of layers.flat()) if (annotation.kind === "Skip") this.#checkSkip(route, annotation);
    return flatten(layers).flatMap((annotation): Link[] => {
      if (annotation.kind === "Use") return this.#middleware(route, annotation);
      const { definition, args } = annotation;
      if (!this.#checked.has(definition)) this.#checked.set(definition, this.#check(definition));
      const checked = this.#checked.get(definition);
      return checked ? [{ ...checked, args }] : [];
    });
  }

  #checkSkip(route: UserClass, { definitions, site }: Annotation<"Skip">): void {
    if (definitions.length > 0 && !definitions.includes(undefined)) return;
    const mistake = `@Skip in ${route.name} is not given a guard or an interceptor.`;
    const fix = "Pass what MethodDecorator or Interceptor returned, without calling it: @Skip(SignedIn).";
    this.report.problem("INVALID_DECORATOR", site, mistake, fix + otherCopyHint());
  }

  #middleware(route: UserClass, { middleware: list, site }: Annotation<"Use">): MiddlewareStep[] {
    return list.flatMap((middleware) => {
      if (isMiddleware(middleware)) return { kind: "middleware", name: middleware.name || "(middleware)", middleware };
      const mistake = `@Use in ${route.name} is given ${show(middleware)}.`;
      const others = "A guard is a decorator itself, as is an interceptor, and errors go to an @ErrorHandler.";
      this.report.problem("INVALID_DECORATOR", site, mistake, `Pass ${MIDDLEWARE}. ${others}`);
      return [];
    });
  }

  #check({ kind, cls, options, site }: Definition): Checked | undefined {
    if (!isClass(cls)) {
      const [maker, fix] =
        kind === "Guard"
          ? ["MethodDecorator", "Pass a class with an init method, or one with an allow method."]
          : ["Interceptor", "Pass a class with an around method."];
      this.report.problem("INVALID_DECORATOR", site, `${maker} is given ${show(cls)}.`, fix);
      return undefined;
    }
    const lineage = lineageOf(cls);
    const name = nameOf(lineage) ?? `(${kind.toLowerCase()} at ${locate(site)})`;
    const userClass = { cls, name, lineage, site };
    checkHasNoChain(this.report, userClass);
    this.copies.check(userClass);

    if (kind === "Interceptor") {
      this.#warnIfProceedIsMissing(userClass);
      const callable = readCallable(this.report, userClass, "around", 1);
      return callable && { kind: "interceptor", name, callable };
    }
    const security = this.#readSecurity(userClass, options);
    const method = readGuardMethod(this.report, userClass);
    return method && { kind: "guard", name, security, ...method };
  }

  /** `next` is a fair name for the first parameter. Any other that can be injected shows that it was meant to be. */
  #warnIfProceedIsMissing({ name, lineage, site }: UserClass): void {
    const first = findMethod(lineage, "around")?.signature.parameters[0] ?? "next";
    if (typeof first === "string" && (first === "next" || !(isBuiltIn(first) || this.providers.has(first)))) return;
    const doubt = `The first parameter of ${name}.around is not injected: it runs the handler.`;
    this.report.warn(site, `${doubt} Write around(proceed, ${typeof first === "string" ? first : "{ … }"}).`);
  }

  #readSecurity({ name, site }: UserClass, options: unknown): GuardOptions["security"] {
    const { security } = checkOptions<GuardOptions>(this.report, site, `MethodDecorator for ${name}`, options, {
      security: SECURITY,
    });
    for (const [key, scheme] of Object.entries(security ?? {})) {
      if (!isDeepStrictEqual(this.#schemes.get(key) ?? scheme, scheme)) {
        const mistake = `${name} and another guard describe the security scheme "${key}" differently.`;
        this.report.problem("INVALID_OPTION", site, mistake, "Make them agree, or rename one.");
      }
      this.#schemes.set(key, scheme);
    }
    return security;
  }
}
