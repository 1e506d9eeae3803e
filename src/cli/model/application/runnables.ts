// The functions that a call of `run` is given.
import type * as TS from "typescript";
import { casesOf, isFunction, type Cases, type Frame } from "../source/evaluate";
import type { Project } from "../source/project";
import { originsOf, type RunSite } from "./runs";
import type { Application } from "./servers";

/** A plugin's `setup` may run a function that is among its options. */
export function setupAround({ ofPlugins }: Application, node: TS.Node): Frame | undefined {
  const isAround = ({ fn }: Frame): boolean =>
    fn.getSourceFile() === node.getSourceFile() && fn.pos <= node.pos && node.end <= fn.end;
  return ofPlugins.map(({ plugin }) => plugin!.setup).find((setup) => setup && isAround(setup));
}

/** The functions that a call of `run` may be given. Nothing if one of them cannot be read. */
export function functionsOf(
  project: Project,
  { call }: RunSite,
  frame: Frame | undefined,
): TS.FunctionLikeDeclaration[] | undefined {
  const [given] = call.arguments;
  let cases: Cases = casesOf(project, given, frame).filter(Boolean);
  if (!cases.every((one) => isFunction(project, one))) {
    // If a helper is passed both, it is not known which function goes with which `run`.
    const { ends } = originsOf(project, given);
    if (ends.length > 1 && originsOf(project, call.expression).ends.length > 1) return undefined;
    cases = ends.map((node) => ({ node }));
  }
  const nodes = cases.map((one) => (typeof one === "object" && isFunction(project, one) ? one.node : undefined));
  return nodes.includes(undefined) ? undefined : ([...new Set(nodes)] as TS.FunctionLikeDeclaration[]);
}
