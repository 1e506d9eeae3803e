// Chooses between a guard's `init` and `allow`, and looks for the mistakes that each invites.
import { types } from "node:util";
import { readCallable, usesOfMembers, type Callable, type UserClass } from "../classes/callable";
import { findMethod } from "../classes/lineage";
import type { GuardStep } from "../plan";
import type { Report } from "../report";
import { reachedFrom } from "../source/late-reads";
import { readClass, sourceOf } from "../source/read";
import { findUndefinedTest } from "../source/undefined-tests";

export function readGuardMethod(
  report: Report,
  guard: UserClass,
): { style: GuardStep["style"]; callable: Callable } | undefined {
  const { name, site } = guard;
  const style = declares(guard, "allow") && !declares(guard, "init") ? "allow" : "init";
  if (!declares(guard, style)) {
    const fix = "Add allow() {…}, which returns true to pass, or init() {…}, which throws to refuse.";
    report.problem("MISSING_METHOD", site, `${name} has no method "init".`, fix);
    return undefined;
  }
  const callable = readCallable(report, guard, style);
  if (!callable) return undefined;
  if (types.isGeneratorFunction(callable.method)) {
    report.problem(
      "NEVER_RUNS",
      site,
      `${name}.${style} is a generator, so its body would never run.`,
      "Remove the *.",
    );
  }

  const reached = reachedFrom(findMethod(guard.lineage, style)!.signature.uses, (other) =>
    usesOfMembers(guard.lineage, other),
  );
  const takesNext =
    reached.some(({ reads }) => reads.some(({ key }) => key === "next")) ||
    [callable.constructorAsks, callable.asks].some(({ parameters }) =>
      parameters.flat().some((asked) => asked === "next" || asked === "_next"),
    );
  if (style === "allow") {
    if (takesNext) {
      const fix = "Return true to let the request through. A guard that needs next is written with init.";
      report.problem("UNKNOWN_NAME", site, `${name} asks for "next", which a guard with allow does not have.`, fix);
    }
    return { style, callable };
  }

  const mentionsAllow =
    /\ballow\b/.test(sourcesOf(guard, "init")[0]) ||
    reached.some(({ mentions }) => mentions.some((mention) => mention.name === "allow"));
  if (declares(guard, "allow") && !mentionsAllow) {
    report.warn(site, `${name} has both init and allow, and only init runs. Keep one, or call allow from init.`);
  }
  // A guard that takes `next` does not pass by returning.
  if (!takesNext) warnOfUndefinedTest(report, guard);
  return { style, callable };
}

function warnOfUndefinedTest(report: Report, guard: UserClass): void {
  const test = findUndefinedTest("init", (name) => sourcesOf(guard, name));
  if (!test) return;
  const doubt = `${guard.name}.init lets the request through whenever \`${test}\` gives undefined.`;
  report.warn(guard.site, `${doubt} Rename init to allow, which passes only on true: allow(…) { return Boolean(…); }`);
}

/** A field counts, though only a method can be run, so that it is reported rather than passed over. */
function declares({ lineage }: UserClass, name: string): boolean {
  return (
    Boolean(findMethod(lineage, name)) || lineage.some(({ cls }) => readClass(cls).fields.get(name) === "function")
  );
}

/** As written, even if another decorator has wrapped the method since. */
function sourcesOf({ lineage }: UserClass, name: string): string[] {
  return lineage.flatMap((level) => {
    const method = findMethod([level], name)?.method;
    return readClass(level.cls).methods.get(name)?.text ?? (method ? sourceOf(method) : []);
  });
}
