// How findings speak of types.
import type { Project } from "../../model/source/project";
import type { Misfit } from "../../model/types/fit";
import type { Gap } from "../../model/types/proof";
import { showShape, showType, type Shape } from "../../model/types/shape";

const MAX_LENGTH = 100;

/** `a string` for the plain types, and otherwise the type as TypeScript writes it. */
export function describe(project: Project, shape: Shape): string {
  const text = showShape(project, shape);
  return /^(string|number|boolean|bigint)$/.test(text) ? `a ${text}` : shorten(text);
}

export function shorten(text: string): string {
  return text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH - 1)}…` : text;
}

/** Such as `"user.age" is a string, not number`. */
export function describeMisfit(project: Project, { path, found, wanted }: Misfit): string {
  const subject = path.length > 0 ? `"${path.join(".")}"` : "it";
  if (!found) return `${subject} is missing`;
  return `${subject} is ${describe(project, found)}, not ${shorten(showType(project, wanted))}`;
}

/** Such as `"rows" is any`, or `it may be Order | undefined, not only Order`. */
export function describeGap(project: Project, { path, found, wanted, isUntyped }: Gap): string {
  const subject = path.length > 0 ? `"${path.join(".")}"` : "it";
  if (!found) return `${subject} may be missing`;
  if (isUntyped) return `${subject} has the type ${shorten(showShape(project, found))}`;
  return `${subject} is ${describe(project, found)}, which is wider than ${shorten(showType(project, wanted))}`;
}
