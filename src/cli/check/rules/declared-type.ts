// Whether a parameter's declared type can hold what is injected.
import type * as TS from "typescript";
import { PARTS, type Part } from "../../../wiring/plan";
import type { Injected } from "../../model/application/values";
import type { Findings } from "../findings";
import type { Ask } from "../../model/source/classes";
import type { Project } from "../../model/source/project";
import { findMisfit, withoutUndefined, type Misfit } from "../../model/types/fit";
import { membersOf, showShape, showType } from "../../model/types/shape";
import { findGap, takesAnything } from "../../model/types/proof";
import type { Verdict } from "../coverage";
import { describe, describeGap, describeMisfit, shorten } from "./wording";

const SCHEMAS = new Map([
  ["number", "z.int()"],
  ["boolean", "z.boolean()"],
  ["Date", "z.coerce.date()"],
]);

/** `asker` is such as `Orders.get`, and `name` is what the parameter's name means. False if it has found a mistake. */
export function checkDeclaredType(
  project: Project,
  findings: Findings,
  { asker, ask, name }: { asker: string; ask: Ask; name: string },
  injected: Injected,
): boolean {
  const { type, hasDefault, node } = ask;
  if (!type) return true;
  const shape = hasDefault ? withoutUndefined(project, injected.shape) : injected.shape;

  const misfit = findMisfit(project, shape, type, {
    mayTakeOthers: injected.mayBeNarrowed,
    mayHaveMore: injected.mayBeNarrowed && mayBeView(project, type),
  });
  if (!misfit || (injected.mayBeNarrowed && shape.kind === "type" && isNarrowing(project, shape.type, type)))
    return true;

  const declares = `${asker} declares "${ask.name ?? name}" as ${shorten(showType(project, type))}`;
  const detail = misfit.path.length > 0 ? `: ${describeMisfit(project, misfit)}` : "";
  const mistake = `${declares}, but ${injected.origin} ${describe(project, injected.shape)}${detail}.`;
  findings.add("WRONG_TYPE", node, mistake, fixFor(project, name, type, injected, misfit));
  return false;
}

/** Whether the declared type holds every value that can be injected. */
export function proveDeclaredType(project: Project, { type, hasDefault }: Ask, injected: Injected): Verdict {
  const { checker } = project;
  const { shape, proof = shape, usual, doubt, origin, remedy, mayBeNarrowed } = injected;
  if (!type || takesAnything(project, type) || usual?.(checker.getNonNullableType(type))) return "proved";
  const isAnyObject = shape.kind === "object" && type.flags & project.ts.TypeFlags.NonPrimitive;
  if (doubt) return isAnyObject ? "proved" : doubt;
  const gap = findGap(project, hasDefault ? withoutUndefined(project, proof) : proof, type);
  if (!gap) return "proved";

  if (mayBeNarrowed) {
    const fix = "Declare it as Express's own type. Let an injector test for what middleware has added, and give that.";
    return { reason: "it is declared with more than Express gives", fix };
  }
  const reason = `${origin} ${describe(project, shape)}${gap.path.length > 0 ? `, where ${describeGap(project, gap)}` : ""}`;
  if (remedy === "validate") return { reason, fix: "Add a schema with @Validate, or declare all that can arrive." };
  return { reason, fix: `Give that the type ${shorten(showType(project, type))}, or declare all that it can be.` };
}

/** A class or a library's interface, such as the global `Request`, is no list of what the user needs from `req`. */
function mayBeView({ ts, resolve }: Project, declared: TS.Type): boolean {
  const { flags = 0, declarations = [] } = declared.getSymbol() ?? {};
  const isOfLibrary = declarations.some((one) => resolve(one).getSourceFile().fileName.includes("/node_modules/"));
  return !(flags & ts.SymbolFlags.Class || (flags & ts.SymbolFlags.Interface && isOfLibrary));
}

/** Such as `Request<{ id: string }>` or `Request & { user: User }`, which have every member of the real thing. */
function isNarrowing(project: Project, actual: TS.Type, declared: TS.Type): boolean {
  const { ts, checker } = project;
  const isCallable = (type: TS.Type): boolean => checker.getSignaturesOfType(type, ts.SignatureKind.Call).length > 0;
  const names = checker.getPropertiesOfType(actual).flatMap(({ name }) => (name.startsWith("__") ? [] : name));
  return membersOf(project, declared).some((member) =>
    isCallable(actual) ? isCallable(member) : names.every((name) => checker.getPropertyOfType(member, name)),
  );
}

function fixFor(project: Project, name: string, declared: TS.Type, injected: Injected, misfit: Misfit): string {
  const { shape, remedy, mayBeNarrowed } = injected;
  if (mayBeNarrowed) return `Declare it as Injections["${name}"], or import its type from "express".`;
  if (PARTS.includes(name as Part)) {
    return remedy
      ? `Declare what arrives, or add @Validate({ ${name}: schema }).`
      : "Declare it as the schema's output, or change the schema.";
  }
  const declare = `Declare it as ${shorten(showShape(project, shape))}`;
  const isOnlyAbsent = misfit.path.length === 0 && !findMisfit(project, withoutUndefined(project, shape), declared);
  if (isOnlyAbsent)
    return `${declare}, or ${remedy === "throw" ? "let the injector throw when it has nothing" : "give it a default value"}.`;
  if (remedy !== "validate") return `${declare}.`;
  const schema = SCHEMAS.get(showType(project, declared));
  return `${declare}, or add @Validate({ params: ${schema ? `z.object({ ${name}: ${schema} })` : "schema"} }).`;
}
