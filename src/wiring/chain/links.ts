// Checks the guards, middleware and interceptors that stand before a handler.
import type { Contract } from "../../decorators/contracts";
import type { Annotation, Definition } from "../../decorators/metadata";
import type { Site } from "../../decorators/site";
import { readCallable, type Callable, type UserClass } from "../classes/callable";
import { otherCopyHint, type OtherCopies } from "../classes/copies";
import { checkHasNoChain } from "../classes/declarations";
import { findMethod, lineageOf, nameOfDefinition } from "../classes/lineage";
import { isBuiltIn } from "../names/lookup";
import { planMiddleware } from "../names/middleware";
import type { Names, Role } from "../names/resolver";
import { checkOptions, isClass, MIDDLEWARE, MIDDLEWARE_LIST, show } from "../options";
import type { GuardStep, MiddlewareStep } from "../plan";
import type { Namespace } from "../plugins/namespaces";
import type { Report } from "../report";
import type { ParsedRoute } from "../routes/parse";
import { readGuardMethod } from "./guard-method";
import { flatten, type Layer } from "./order";
import { CONTRACT_RULES, type TermsOf } from "./terms";

type Checked = ({ readonly kind: "guard"; readonly style: GuardStep["style"] } | { readonly kind: "interceptor" }) & {
  readonly name: string;
  readonly callable: Callable;
  readonly namespace: Namespace;
  readonly termsOf: TermsOf | undefined;
};

/** Middleware, or a guard or interceptor whose names are still to be resolved. */
export type Link = (Checked & Role & { readonly args: readonly unknown[] }) | MiddlewareStep;

/** Turns annotations into links. Each guard and interceptor class is checked once, however many routes use it. */
export class Links {
  readonly #checked = new Map<Definition, Checked | undefined>();
  private readonly report: Report;

  constructor(
    private readonly names: Names,
    private readonly copies: OtherCopies,
  ) {
    this.report = names.report;
  }

  /** The links of one handler of `route`, from the outside in. */
  of(route: ParsedRoute, layers: readonly Layer[]): Link[] {
    for (const annotation of layers.flat()) if (annotation.kind === "Skip") this.#checkSkip(route, annotation);
    return flatten(layers).flatMap((annotation): Link[] => {
      if (annotation.kind === "Use") return this.#middleware(route, annotation);
      const { definition, args, site } = annotation;
      if (!this.#checked.has(definition)) this.#checked.set(definition, this.#check(definition, site));
      const checked = this.#checked.get(definition);
      return checked ? [{ ...checked, args, terms: checked.termsOf?.(args) }] : [];
    });
  }

  #checkSkip(route: UserClass, { definitions, site }: Annotation<"Skip">): void {
    if (definitions.length > 0 && !definitions.includes(undefined)) return;
    const mistake = `@Skip in ${route.name} is not given a guard or an interceptor.`;
    const fix = "Pass what MethodDecorator or Interceptor returned, without calling it: @Skip(SignedIn).";
    this.report.problem("INVALID_DECORATOR", site, mistake, fix + otherCopyHint());
  }

  #middleware(route: ParsedRoute, annotation: Annotation<"Use">): MiddlewareStep[] {
    const { middleware: list, site } = annotation;
    const isHosts = route.hostGroups.some(({ layer }) => layer.includes(annotation));
    const namespace = isHosts ? this.names.namespaces.host : route.namespace;
    return list.flatMap((middleware) => {
      if (MIDDLEWARE_LIST[1]([middleware]))
        return planMiddleware(this.names, namespace, site, `@Use in ${route.name}`, middleware as string);
      const mistake = `@Use in ${route.name} is given ${show(middleware)}.`;
      const others = "A guard is a decorator itself, as is an interceptor, and errors go to an @ErrorHandler.";
      this.report.problem("INVALID_DECORATOR", site, mistake, `Pass ${MIDDLEWARE}. ${others}`);
      return [];
    });
  }

  #check(definition: Definition, firstUse: Site): Checked | undefined {
    const { kind, cls, options, site } = definition;
    const [maker, fix] =
      kind === "Guard"
        ? ["MethodDecorator", "Pass a class with an init method, or one with an allow method."]
        : ["Interceptor", "Pass a class with an around method."];
    if (!isClass(cls)) {
      this.report.problem("INVALID_DECORATOR", site, `${maker} is given ${show(cls)}.`, fix);
      return undefined;
    }
    const lineage = lineageOf(cls);
    const name = nameOfDefinition(definition);
    const userClass = { cls, name, lineage, site };
    checkHasNoChain(this.report, userClass);
    this.copies.check(userClass);
    const namespace = this.names.namespaces.of(definition, name, firstUse);
    if (!namespace) return undefined;
    const contract = checkOptions<Contract<unknown>>(
      this.report,
      site,
      `${maker} for ${name}`,
      options,
      CONTRACT_RULES,
    );
    const common = { name, namespace, termsOf: this.names.terms.read(site, name, contract) };

    if (kind === "Interceptor") {
      this.#warnIfProceedIsMissing(userClass, namespace);
      const callable = readCallable(this.report, userClass, "around", 1);
      return callable && { kind: "interceptor", callable, ...common };
    }
    const method = readGuardMethod(this.report, userClass);
    return method && { kind: "guard", ...method, ...common };
  }

  /** `next` is a fair name for the first parameter. Any other that can be injected shows that it was meant to be. */
  #warnIfProceedIsMissing({ name, lineage, site }: UserClass, { providers }: Namespace): void {
    const first = findMethod(lineage, "around")?.signature.parameters[0] ?? "next";
    if (typeof first === "string" && (first === "next" || !(isBuiltIn(first) || providers.has(first)))) return;
    const doubt = `The first parameter of ${name}.around is not injected: it runs the handler.`;
    this.report.warn(site, `${doubt} Write around(proceed, ${typeof first === "string" ? first : "{ … }"}).`);
  }
}
