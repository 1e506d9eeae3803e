import { isDeepStrictEqual, types } from "node:util";
import type { GuardOptions } from "../decorators/guards";
import type { GuardDefinition, Note } from "../decorators/notes";
import { locate } from "../decorators/site";
import { readCallable, type Callable, type Subject } from "./callable";
import { checkHasNoChain } from "./declarations";
import { findMethod, lineageOf, nameOf, notesAt, type Level } from "./lineage";
import { checkOptions, isClass, isMiddleware, isObject, MIDDLEWARE, show, type Rule } from "./options";
import type { GuardStep, MiddlewareStep } from "./plan";
import type { Report } from "./report";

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
    private readonly serverGuards: readonly Note<"Guard">[],
  ) {}

  /** From the outside in: the `guards` option, base class, class, overridden method, method. */
  before(route: Subject, verb: string): Link[] {
    const baseFirst = [...route.lineage].reverse();
    const ownLevels = findMethod(route.lineage, verb)?.levels ?? [];
    let notes: Note<"Guard" | "Use">[] = [...this.serverGuards];

    for (const member of [undefined, verb]) {
      for (const level of baseFirst) {
        // An override does not inherit the @Skip of the method that it replaces.
        const skipped = !member || ownLevels.includes(level) ? this.#skipped(route, level, member) : [];
        notes = notes.filter((note) => note.kind === "Use" || !skipped.includes(note.definition));
        for (const note of level.notes) {
          if ((note.kind === "Guard" || note.kind === "Use") && note.member === member) notes.push(note);
        }
      }
    }
    return notes.flatMap((note): Link[] => {
      if (note.kind === "Use") return this.#middleware(route, note);
      if (!this.#guards.has(note.definition)) this.#guards.set(note.definition, this.#check(note.definition));
      const guard = this.#guards.get(note.definition);
      return guard ? [{ kind: "guard", ...guard, args: note.args }] : [];
    });
  }

  #skipped(route: Subject, level: Level, member: string | undefined): (GuardDefinition | undefined)[] {
    return notesAt(level, "Skip", member).flatMap(({ definitions, site }) => {
      if (definitions.length === 0 || definitions.includes(undefined)) {
        const fix = "Pass what MethodDecorator returned, without calling it: @Skip(SignedIn).";
        this.report.problem("INVALID_DECORATOR", site, `@Skip in ${route.name} is not given a guard.`, fix);
      }
      return definitions;
    });
  }

  #middleware(route: Subject, { middleware: list, site }: Note<"Use">): MiddlewareStep[] {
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
    const subject = { cls, name, lineage, site };
    checkHasNoChain(report, subject);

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

    const callable = readCallable(report, subject, "init");
    if (types.isGeneratorFunction(callable?.method)) {
      report.problem("NEVER_RUNS", site, `${name}.init is a generator, so its body would never run.`, "Remove the *.");
    }
    return callable && { name, security, callable };
  }
}
