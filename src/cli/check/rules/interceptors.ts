// What an interceptor makes of the results inside it.
import type * as TS from "typescript";
import type { Returns } from "../../model/application/endpoints";
import {
  isFallback,
  isOnlyForAnswers,
  isProceeded,
  mayChangeInPlace,
  outcomesOf,
} from "../../model/application/proceed";
import type { Call } from "../../model/application/steps";
import { follow, keyOf, textOf } from "../../model/source/constants";
import type { Project } from "../../model/source/project";
import { ANYTHING, either, shapeOf, typed, typeOfOtherKeys, type Shape } from "../../model/types/shape";
import { resultsOf, resultsOfType, type Result } from "./returned";

export interface Passage {
  readonly results: readonly Result[];
  /** Whether it has several ways to return, of which some may never be taken at this endpoint. */
  readonly isChoice: boolean;
}

/** `inner` are the results of the handler, or of the next interceptor. `isPlain` if none of them may be a reply or a stream. */
export function passThrough(
  project: Project,
  { method, mark }: Call,
  inner: readonly Result[],
  isPlain: boolean,
  returns: Returns,
): Passage {
  const { ts } = project;
  const { defaultStatus: status } = returns;
  const isKnown = !mayChangeInPlace(project, method);
  const given = isKnown && isPlain ? either(inner.map(({ shape }) => shape)) : ANYTHING;
  const fill = (shape: Shape): Shape => {
    // A spread's properties have the spread as their node, which is no expression.
    if (shape.node && isProceeded(project, method, shape.node)) return given;
    if (shape.kind === "either") return { ...shape, options: shape.options.map(fill) };
    if (shape.kind === "list") return { ...shape, items: shape.items.map(fill) };
    if (shape.kind !== "object") return shape;
    const properties = new Map([...shape.properties].map(([name, value]) => [name, fill(value)]));
    const entries = shape.node && ts.isObjectLiteralExpression(shape.node) ? [...shape.node.properties] : [];
    const [sole] = entries;
    if (entries.length === 1 && ts.isPropertyAssignment(sole) && ts.isComputedPropertyName(sole.name)) {
      const key = textOfArgument(project, sole.name.expression, mark!.args);
      if (key !== undefined)
        return { kind: "object", properties: new Map([[key, fill(shapeOf(project, sole.initializer, "possible"))]]) };
    }
    const spreads = entries.filter(ts.isSpreadAssignment);
    if (!spreads.some(({ expression }) => isProceeded(project, method, expression))) return { ...shape, properties };
    const later = entries.slice(1).map(({ name }) => name && keyOf(project, name));
    if (spreads[0] !== entries[0] || later.includes(undefined)) return ANYTHING;
    return extended(project, given, new Map([...properties].filter(([name]) => later.includes(name))));
  };

  const outcomes = outcomesOf(project, method).filter(
    (node) => !(node && isPlain && isOnlyForAnswers(project, method, node)),
  );
  const ways = outcomes.map((node): readonly Result[] => {
    if (!node) return resultsOfType(project, project.checker.getUndefinedType(), status, method.node);
    if (isProceeded(project, method, node)) return isKnown ? inner : [{ shape: ANYTHING, status, node }];
    const results = resultsOf(project, node, returns, status).map((result) => ({
      ...result,
      shape: fill(result.shape),
    }));
    return isFallback(project, method, node) ? results.map((result) => ({ ...result, isFallback: true })) : results;
  });
  const usual = ways.filter((results) => results.some((result) => !result.isFallback));
  return { results: ways.flat(), isChoice: usual.length > 1 };
}

/** What `args[0]` is at one use of an interceptor. */
function textOfArgument(project: Project, expression: TS.Node, args: readonly TS.Node[]): string | undefined {
  const index = /^args\[(\d+)\]$/.exec(follow(project, expression).getText())?.[1];
  const given = index === undefined || args.some(project.ts.isSpreadElement) ? undefined : args[Number(index)];
  return given && textOf(project, given);
}

/** What `{ ...base, more }` is. */
function extended(project: Project, base: Shape, more: ReadonlyMap<string, Shape>): Shape {
  const { ts, checker } = project;
  if (base.kind === "either") return { ...base, options: base.options.map((one) => extended(project, one, more)) };
  if (base.kind === "object")
    return { kind: "object", properties: new Map([...base.properties, ...more]), rest: base.rest };
  const isPlain =
    base.kind === "type" &&
    base.type.flags & ts.TypeFlags.Object &&
    !checker.isArrayLikeType(base.type) &&
    !typeOfOtherKeys(project, base.type);
  const own = isPlain
    ? checker
        .getPropertiesOfType(base.type)
        .map((one) => [one.name, typed(checker.getTypeOfSymbol(one), "possible")] as const)
    : [];
  return { kind: "object", properties: new Map([...own, ...more]), rest: own.length > 0 ? undefined : ANYTHING };
}
