// What an interceptor makes of the results inside it.
import type { Returns } from "../../model/application/endpoints";
import { isProceeded, mayChangeInPlace, outcomesOf } from "../../model/application/proceed";
import type { Method } from "../../model/source/classes";
import type { Project } from "../../model/source/project";
import { ANYTHING, either, type Shape } from "../../model/types/shape";
import { resultsOf, resultsOfType, type Result } from "./returned";

export interface Passage {
  readonly results: readonly Result[];
  /** Whether it has several ways to return, of which some may never be taken at this endpoint. */
  readonly isChoice: boolean;
}

/** `inner` are the results of the handler, or of the next interceptor. `isPlain` if none of them may be a reply or a stream. */
export function passThrough(
  project: Project,
  method: Method,
  inner: readonly Result[],
  isPlain: boolean,
  returns: Returns,
): Passage {
  const { defaultStatus: status } = returns;
  const isKnown = !mayChangeInPlace(project, method);
  const given = isKnown && isPlain ? either(inner.map(({ shape }) => shape)) : ANYTHING;
  const fill = (shape: Shape): Shape => {
    // A spread's properties have the spread as their node, which is no expression.
    if (shape.node && isProceeded(project, method, shape.node)) return given;
    if (shape.kind === "either") return { ...shape, options: shape.options.map(fill) };
    if (shape.kind === "list") return { ...shape, items: shape.items.map(fill) };
    if (shape.kind !== "object") return shape;
    return { ...shape, properties: new Map([...shape.properties].map(([name, value]) => [name, fill(value)])) };
  };

  const ways = outcomesOf(project, method).map((node): readonly Result[] => {
    if (!node) return resultsOfType(project, project.checker.getUndefinedType(), status, method.node);
    if (isProceeded(project, method, node)) return isKnown ? inner : [{ shape: ANYTHING, status, node }];
    return resultsOf(project, node, returns, status).map((result) => ({ ...result, shape: fill(result.shape) }));
  });
  return { results: ways.flat(), isChoice: ways.filter(({ length }) => length > 0).length > 1 };
}
