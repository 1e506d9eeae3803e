import { isDeepStrictEqual, types } from "node:util";
import { isObject } from "../../values";
import type { GuardOptions } from "../../decorators/guards";
import type { GuardDefinition, Annotation } from "../../decorators/metadata";
import { locate } from "../../decorators/site";
import { readCallable, type Callable, type UserClass } from "../classes/callable";
import { checkHasNoChain } from "../classes/declarations";
import { findMethod, lineageOf, nameOf, annotationsAt, type Level } from "../classes/lineage";
import { checkOptions, isClass, isMiddleware, MIDDLEWARE, show, type Rule } from "../options";
import type { GuardStep, MiddlewareStep } from "../plan";
import type { Report } from "../report";

interface CheckedGuard extends Pick<GuardStep, "name" | "security"> {
  readonly callable: Callable;
}

/** A guard whose names are still to be resolved, or middleware. */
export type Link = (CheckedGuard & Pick<GuardStep, "kind" | "args">) | MiddlewareStep;

const SECURITY: Rule = [
  'schemes by name, such as { bearer: { type: "http", scheme: "bearer" } }',
  (schemes) =>
    isObject(schemes) &&
    Object.entries(schemes).every(([name, scheme]) => /^[\w.-]+$/.test(name) && isObject(scheme) && "type" in scheme),
];

/** Works out which guards and middleware stand before each handler. */
export class Chains {
  readonly #guards = new Map<GuardDefinition, CheckedGuard | undefined>();
  readonly #schemes = new Map<string, unknown>();

  constructor(
    private readonly report: Report,
    private readonly serverGuards: readonly Annotation<"Guard">[],
  ) {}

  /** From the outside in: the `guards` option, base class, class, overridden method, method. */
  before(route: UserClass, verb: string): Link[] {
    const baseFirst = [...route.lineage].reverse();
    const ownLevels = findMethod(route.lineage, verb)?.levels ?? [];
    let annotations: Annotation<"Guard" | "Use">[] = [...this.serverGuards];

    for (const member of [undefined, verb]) {
      for (const level of baseFirst) {
        // An override does not inherit the @Skip of the method that it replaces.
        const skipped = !member || ownLevels.includes(level) ? this.#skipped(route, level, member) : [];
        annotations = annotations.filter(
          (annotation) => annotation.kind === "Use" || !skipped.includes(annotation.definition),
        );
        for (const annotation of level.annotations) {
          if ((annotation.kind === "Guard" || annotation.kind === "Use") && annotation.member === member)
            annotations.push(annotation);
        }
      }
    }
    return annotations.flatMap((annotation): Link[] => {
      if (annotation.kind === "Use") return this.#middleware(route, annotation);
      if (!this.#guards.has(annotation.definition))
        this.#guards.set(annotation.definition, this.#check(annotation.definition));
      const guard = this.#guards.get(annotation.definition);
      return guard ? [{ kind: "guard", ...guard, args: annotation.args }] : [];
    });
  }

  #skipped(route: UserClass, level: Level, member: string | undefined): (GuardDefinition | undefined)[] {
    return annotationsAt(level, "Skip", member).flatMap(({ definitions, site }) => {
      if (definitions.length === 0 || definitions.includes(undefined)) {
        const fix = "Pass what MethodDecorator returned, without calling it: @Skip(SignedIn).";
        this.report.problem("INVALID_DECORATOR", site, `@Skip in ${route.name} is not given a guard.`, fix);
      }
      return definitions;
    });
  }

  #middleware(route: UserClass, { middleware: list, site }: Annotation<"Use">): MiddlewareStep[] {
    return list.flatMap((middleware) => {
      if (isMiddleware(middleware)) return { kind: "middleware", name: middleware.name || "(middleware)", middleware };
      const mistake = `@Use in ${route.name} is given ${show(middleware)}.`;
      const fix = `Pass ${MIDDLEWARE}. A guard is a decorator itself, and errors go to an @ErrorHandler.`;
      this.report.problem("INVALID_DECORATOR", site, mistake, fix);
      return [];
    });
  }

  #check({ cls, options, site }: GuardDefinition): CheckedGuard | undefined {
    const { report } = this;
    if (!isClass(cls)) {
      const fix = "Pass a class with an init method.";
      report.problem("INVALID_DECORATOR", site, `MethodDecorator is given ${show(cls)}.`, fix);
      return undefined;
    }
    const lineage = lineageOf(cls);
    const name = nameOf(lineage) ?? `(guard at ${locate(site)})`;
    const userClass = { cls, name, lineage, site };
    checkHasNoChain(report, userClass);

    const { security } = checkOptions<GuardOptions>(report, site, `MethodDecorator for ${name}`, options, {
      security: SECURITY,
    });
    for (const [key, scheme] of Object.entries(security ?? {})) {
      if (!isDeepStrictEqual(this.#schemes.get(key) ?? scheme, scheme)) {
        const mistake = `${name} and another guard describe the security scheme "${key}" differently.`;
        report.problem("INVALID_OPTION", site, mistake, "Make them agree, or rename one.");
      }
      this.#schemes.set(key, scheme);
    }

    const callable = readCallable(report, userClass, "init");
    if (types.isGeneratorFunction(callable?.method)) {
      report.problem("NEVER_RUNS", site, `${name}.init is a generator, so its body would never run.`, "Remove the *.");
    }
    return callable && { name, security, callable };
  }
}
