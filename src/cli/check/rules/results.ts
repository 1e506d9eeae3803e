// Whether what an endpoint returns, once its interceptors have had it, fits its @Returns.
import type * as TS from "typescript";
import { isSuccess } from "../../../wiring/plan";
import type { Endpoint, Returns } from "../../model/application/endpoints";
import { passesOn, testsForNothing } from "../../model/application/proceed";
import type { Call, Step } from "../../model/application/steps";
import { returnsOf, type Method } from "../../model/source/classes";
import { symbolOf, walk, type Project } from "../../model/source/project";
import { findMisfit } from "../../model/types/fit";
import { findGap } from "../../model/types/proof";
import { awaited, membersOf, typed } from "../../model/types/shape";
import type { Coverage, Verdict } from "../coverage";
import type { Findings } from "../findings";
import { passThrough } from "./interceptors";
import { doubtAbout, SETS_STATUS, textOfClass } from "./result-doubts";
import { isAnswer, mayBeNothing, resultsOfType, returnedBy, type Result } from "./returned";
import { describeGap, describeMisfit } from "./wording";

interface Fault {
  readonly mistake: string;
  readonly fix: string;
}

/** `steps` are all that run for the endpoint. `hasStatusSet` is whether the server's middleware may set the status. */
export function checkResults(
  project: Project,
  { findings, coverage }: { findings: Findings; coverage: Coverage },
  endpoint: Endpoint,
  { steps, hasStatusSet }: { steps: readonly Step[]; hasStatusSet: boolean },
): void {
  const { handler, returns, hidesReturns } = endpoint;
  const hasSchema = returns && (returns.lenientInputs.size > 0 || [...returns.inputs.values()].some(Boolean));
  if (handler.node.asteriskToken || !(returns || hidesReturns)) return;
  const doubt = hasStatusSet
    ? { reason: "the server's middleware may set the status", fix: SETS_STATUS }
    : doubtAbout(project, endpoint, steps);
  const verdict = doubt ?? judge(project, findings, endpoint, steps, coverage.covers(handler.node));
  if (hasSchema || hidesReturns)
    coverage.record("results", handler.node.name!, `The result of ${handler.label}`, verdict);
}

function judge(
  project: Project,
  findings: Findings,
  endpoint: Endpoint,
  steps: readonly Step[],
  wantsProof: boolean,
): Verdict {
  const { handler, route } = endpoint;
  const returns = endpoint.returns!;
  // With `res` or `next`, a handler that returns nothing answers for itself.
  const mayAnswer =
    handler.asks.some(({ name = "" }) => /^_?(res|next)$/.test(name)) ||
    route.owner.lineage.some((level) => textOfClass(level).hasExpress);
  const arounds = steps.filter((step): step is Call => step.kind === "call" && step.role === "interceptor");
  const isSifted = arounds.some(({ method }) => testsForNothing(project, method));
  const isKept = ({ shape }: Result): boolean =>
    !isSifted ||
    shape.kind !== "type" ||
    !(shape.type.flags & (project.ts.TypeFlags.VoidLike | project.ts.TypeFlags.Null));
  const isSent = (result: Result): boolean =>
    isKept(result) && (!mayAnswer || Boolean(result.isReplied) || !mayBeNothing(project, result.shape));
  // A package's middleware may choose among the statuses that the endpoint declares.
  const mayPick = steps.some(({ kind }) => kind === "middleware");
  const faultIn = (result: Result): Fault | undefined => {
    const others = mayPick && result.status === returns.defaultStatus && !result.isReplied ? [...returns.inputs] : [];
    const fitsOther = others.some(([status, input]) => input && !faultOf(project, returns, { ...result, status }));
    return fitsOther ? undefined : faultOf(project, returns, result);
  };
  const report = (node: TS.Node, subject: string, { mistake, fix }: Fault): void =>
    findings.add("WRONG_RESULT", node, `${subject} ${mistake}.`, `${fix} As it is, the client gets a 500.`);

  const written = returnedBy(project, handler, returns);
  const declared = resultsOfType(
    project,
    project.checker.getReturnTypeOfSignature(handler.signature),
    returns.defaultStatus,
    handler.node.name!,
  );
  const onlyThrows = returnsOf(project, handler).length === 0 && mayThrow(project, handler);
  const all = onlyThrows ? [] : [...written, ...implicitResult(project, handler, written, returns)];
  const shapers = arounds.filter(({ method }) => !passesOn(project, method));

  if (shapers.length > 0) {
    const { results, isChoice } = reshape(project, handler, shapers, all.filter(isKept), returns);
    const faults = mayAnswer ? [] : results.filter(({ isFallback }) => !isFallback).map(faultIn);
    const fault = isChoice && faults.includes(undefined) ? undefined : faults.find(Boolean);
    const possible = (): readonly Result[] =>
      isSifted ? reshape(project, handler, shapers, all, returns).results : results;
    if (!fault) return wantsProof ? proofOf(project, returns, possible(), shapers[0].method) : "proved";
    report(handler.node.name!, `${shapers[0].method.label} turns the result of ${handler.label} into`, fault);
    return "wrong";
  }

  // The signature knows more than the expressions where they are `any` or generic, but less than a literal or a variable
  // that is added to.
  const isTelling =
    !onlyThrows &&
    (handler.node.type || written.every(({ shape, node }) => shape.kind === "type" && !isChanged(project, node)));
  for (const results of [written, isTelling ? declared : []]) {
    const faults = results
      .filter(isSent)
      .flatMap((result) => ({ node: result.node, fault: faultIn(result) }))
      .filter(({ fault }) => fault);
    for (const { node, fault } of faults) report(node, `${handler.label} returns`, fault!);
    if (faults.length > 0) return "wrong";
  }
  if (!wantsProof) return "proved";
  const isOwnAnswer = ({ shape }: Result): boolean =>
    mayAnswer && shape.kind === "type" && Boolean(shape.type.flags & project.ts.TypeFlags.VoidLike);
  const prove = (results: readonly Result[]): Verdict =>
    proofOf(
      project,
      returns,
      results.filter((one) => !isOwnAnswer(one)),
    );
  return handler.node.type && prove(declared) === "proved" ? "proved" : prove(all);
}

/** `shapers` run from the outside in. */
function reshape(
  project: Project,
  handler: Method,
  shapers: readonly Call[],
  own: readonly Result[],
  returns: Returns,
): { results: readonly Result[]; isChoice: boolean } {
  const isPlain = (method: Method): boolean =>
    membersOf(project, awaited(project, project.checker.getReturnTypeOfSignature(method.signature))).every(
      (type) => !isAnswer(project, type),
    );
  let [results, inner, isChoice] = [own, handler, false];
  for (const shaper of [...shapers].reverse()) {
    const { method, mark } = shaper;
    const passage = passThrough(project, shaper, results, results.length > 0 && isPlain(inner), returns);
    results = mark!.isConditional ? [...results, ...passage.results] : passage.results;
    isChoice ||= passage.isChoice || Boolean(mark!.isConditional);
    inner = method;
  }
  return { results, isChoice };
}

function proofOf(
  project: Project,
  { inputs, lenientInputs }: Returns,
  results: readonly Result[],
  shaper?: Method,
): Verdict {
  for (const { shape, status } of results) {
    if (status === undefined) {
      return {
        reason: "the status of its reply cannot be read",
        fix: "Call reply() in the return statement, with a constant status.",
      };
    }
    const input = inputs.get(status) ?? lenientInputs.get(status);
    const gap = input && findGap(project, shape, input, { viaJson: true });
    if (!gap) continue;
    const detail = describeGap(project, gap);
    const reason = shaper ? `${detail} once ${shaper.label} has had it` : detail;
    return { reason, fix: `Give it a type that fits @Returns(${status}), or widen that schema.` };
  }
  return "proved";
}

function faultOf(project: Project, { inputs }: Returns, { shape, status, node }: Result): Fault | undefined {
  if (status === undefined || shape.kind === "unknown") return undefined;
  if (!inputs.has(status)) {
    const needsOne = isSuccess(status) && [...inputs].some(([other, input]) => input && isSuccess(other));
    if (!needsOne || mayBeNothing(project, shape)) return undefined;
    return {
      mistake: `a value with the status ${status}, for which it has no @Returns`,
      fix: "Declare that status too.",
    };
  }
  const input = inputs.get(status);
  const misfit = input && findMisfit(project, shape, input, { viaJson: true, mayHaveMore: isChanged(project, node) });
  if (!misfit) return undefined;
  const fix = "Change the value or the schema.";
  if (shape.kind !== "type" || !(shape.type.flags & project.ts.TypeFlags.VoidLike)) {
    return { mistake: `a value that cannot fit @Returns(${status}): ${describeMisfit(project, misfit)}`, fix };
  }
  const mistake = `nothing, which cannot fit @Returns(${status})`;
  return { mistake, fix: inputs.has(204) ? "For the 204, return reply()." : fix };
}

/** The `undefined` of a method that may run to its end. */
function implicitResult(
  project: Project,
  { node, signature }: Method,
  written: readonly Result[],
  returns: Returns,
): Result[] {
  const { ts, checker } = project;
  const type = awaited(project, checker.getReturnTypeOfSignature(signature));
  const mayEnd = membersOf(project, type).some(({ flags }) => flags & ts.TypeFlags.VoidLike);
  if (!mayEnd || written.some(({ shape }) => mayBeNothing(project, shape))) return [];
  return [{ shape: typed(checker.getUndefinedType()), status: returns.defaultStatus, node }];
}

/** After `Object.assign(order, extras)`, a variable has more properties than its type. */
function isChanged(project: Project, node: TS.Node): boolean {
  return project.ts.isIdentifier(node) && project.changed.has(symbolOf(project, node));
}

/** A method that only throws has the type `void`, like one that forgets to return. */
function mayThrow({ ts, checker }: Project, { node }: Method): boolean {
  let throws = false;
  walk(node.body!, (inner) => {
    const isNever =
      ts.isExpressionStatement(inner) && checker.getTypeAtLocation(inner.expression).flags & ts.TypeFlags.Never;
    if (ts.isThrowStatement(inner) || isNever) throws = true;
  });
  return throws;
}
