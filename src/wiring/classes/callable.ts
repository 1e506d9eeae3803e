import type { Class } from "../../decorators/metadata";
import type { Site } from "../../decorators/site";
import { findLateReads, type Uses } from "../source/late-reads";
import { findConstructor, findMethod, nameOf, nearestAnnotations, type Level, type Member } from "./lineage";
import { show } from "../options";
import type { TakesLater } from "../plan";
import { isLowered, RAISE_TARGET } from "../names/renaming";
import type { Report } from "../report";
import { readClass, sourceOf, type Signature } from "../source/read";
import type { Parameter } from "../source/syntax";

/** The names that one function asks for. */
export interface Asks {
  /** Such as `Orders.get` or `Orders's constructor`. */
  readonly label: string;
  readonly site: Site;
  readonly parameters: readonly NonNullable<Parameter>[];
  /** Whether the names were read from the source, where a build tool may have changed them. */
  readonly fromSource: boolean;
}

/** A class and the method that the framework calls on it, with their names read but not yet resolved. */
export interface Callable {
  readonly cls: Class;
  readonly method: Function;
  readonly needsInstance: boolean;
  readonly takesLater: TakesLater;
  readonly constructorAsks: Asks;
  readonly asks: Asks;
}

/** A user's class, with the place of its decorator. */
export interface UserClass {
  readonly cls: Class;
  readonly name: string;
  readonly lineage: readonly Level[];
  readonly site: Site;
}

/** Reads the method `name`, of which the first `fixed` parameters are not injected. */
export function readCallable(report: Report, userClass: UserClass, name: string, fixed = 0): Callable | undefined {
  const { cls, lineage } = userClass;
  const member = findMethod(lineage, name);
  if (!member) {
    const fix = `Add ${name}() {…} to the class, as a method rather than a field.`;
    report.problem("MISSING_METHOD", userClass.site, `${userClass.name} has no method "${name}".`, fix);
    return undefined;
  }
  const constructor = findConstructor(lineage) ?? { method: cls, signature: { parameters: [] }, levels: lineage };
  const owner = nameOf(constructor.levels.slice(-1)) ?? userClass.name;
  const constructorLabel = `${userClass.name}'s constructor${owner === userClass.name ? "" : ` (from ${owner})`}`;
  return {
    cls,
    method: member.method,
    takesLater: findLateReads(member.signature.uses, (other) => usesOfMembers(lineage, other)),
    needsInstance: couldNoticeInstance(userClass, member.method),
    constructorAsks: readMember(report, userClass.site, constructorLabel, constructor, undefined, 0),
    asks: readMember(report, userClass.site, `${userClass.name}.${name}`, member, name, fixed),
  };
}

/** From the subclass up. A method that no class body declares has been copied in, as by a mixin. */
export function usesOfMembers(lineage: readonly Level[], name: string): Uses[] {
  return lineage.flatMap(
    (level) => readClass(level.cls).uses.get(name) ?? findMethod([level], name)?.signature.uses ?? [],
  );
}

/** Errs towards yes: the words count even in a comment, and a class that a decorator has swapped always does. */
function couldNoticeInstance({ cls, lineage }: UserClass, method: Function): boolean {
  return (
    /\b(this|super|eval|native code)\b/.test(sourceOf(method)) ||
    "onSuccess" in cls.prototype ||
    "onClose" in cls.prototype ||
    "express" in cls.prototype ||
    !lineage.every((level) => readClass(level.cls).isInert) ||
    !lineage.every((level, depth) => level.cls === (depth === 0 ? cls : Object.getPrototypeOf(lineage[depth - 1].cls)))
  );
}

function readMember(
  report: Report,
  site: Site,
  label: string,
  member: Member,
  key: string | undefined,
  fixed: number,
): Asks {
  const [spelled] = nearestAnnotations(member.levels, "Inject", key);

  if (spelled) {
    if (spelled.names.every((name) => typeof name === "string")) {
      return { label, site: spelled.site, parameters: spelled.names, fromSource: false };
    }
    const mistake = `@Inject on ${label} is given ${show(spelled.names)}.`;
    report.problem("INVALID_DECORATOR", spelled.site, mistake, 'Pass names, as in @Inject("db", "id").');
    return { label, site, parameters: [], fromSource: false };
  }

  const fix = (names: readonly string[]): string => {
    const example = names.map((name) => `"${name}"`).join(", ");
    return `Name them on the ${key ? "method" : "class"}, as in @Inject(${example}), or @Inject() if there are none.`;
  };
  return readAsks(
    report,
    site,
    label,
    { ...member.signature, parameters: member.signature.parameters.slice(fixed) },
    fix,
  );
}

/** Reads the names from a function's source. `fix` says how to spell them out where they cannot be read. */
export function readAsks(
  report: Report,
  site: Site,
  label: string,
  signature: Signature,
  fix: (names: readonly string[]) => string,
): Asks {
  const { parameters } = signature;
  const readable = parameters.filter((parameter) => parameter !== undefined);
  const fault =
    signature.fault ??
    (readable.length < parameters.length ? "has an array pattern, a rest element or a computed key" : undefined);
  if (!fault) return { label, site, parameters: readable, fromSource: true };

  const names = readable.filter((parameter) => typeof parameter === "string");
  const lowered = names.find(isLowered);
  if (lowered) {
    report.problem(
      "REWRITTEN_NAME",
      site,
      `${label} asks for "${lowered}", a name made up by the compiler.`,
      RAISE_TARGET,
    );
  } else {
    const mistake = `The parameters of ${label} cannot be read: it ${fault}.`;
    report.problem("UNREADABLE_PARAMETERS", site, mistake, fix(names.length > 0 ? names : ["db", "id"]));
  }
  return { label, site, parameters: [], fromSource: false };
}
