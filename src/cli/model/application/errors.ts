// Which classes of `defineError` an endpoint lists, and which its code can throw.
import { functionsBehind, returnedBy, type OwnFunction } from "../source/calls";
import { readConstructor, readMethod, type Method } from "../source/classes";
import { UNKNOWN } from "../source/constants";
import { casesOf, propertyIn } from "../source/evaluate";
import { itemsAmong, itemsIn } from "../source/lists";
import type { Project } from "../source/project";
import { awaited } from "../types/shape";
import { errorOfClass, errorsIn, type DefinedError } from "./defined-errors";
import type { Endpoint } from "./endpoints";
import { thrownBy, type Throw } from "./error-flow";
import { callsIn, type Call, type Step } from "./steps";

export interface Errors {
  /** By `@Throws`, or by the option `throws`. */
  readonly listed: readonly DefinedError[];
  /** Whether a list may be out of sight. */
  readonly mayListMore: boolean;
  readonly thrown: readonly (Throw & { readonly by: Call })[];
}

export function errorsAt(project: Project, { marks, route }: Endpoint, steps: readonly Step[]): Errors {
  const all = [...marks.outer, ...marks.onClasses, ...marks.onMethods].flat();
  const contracts = steps.map((step) =>
    step.kind === "call" ? step.contract : step.kind === "unread" ? step.mark.definition?.arguments[1] : undefined,
  );
  const classes = [
    ...all.flatMap(({ kind, args, frame }) => (kind === "Throws" ? itemsAmong(project, args, frame) : [])),
    ...contracts.flatMap((contract) => itemsIn(project, propertyIn(project, casesOf(project, contract), "throws"))),
  ].map(({ value }) => value);

  const thrown = callsIn(steps).flatMap((by) => {
    const own = methodsOf(project, by).flatMap((method) => [
      ...thrownBy(project, method.node),
      ...(method === by.method && by.role !== "injector" ? returnedErrors(project, method) : []),
    ]);
    // The code that has called `run` may catch what that rejects with.
    const isSure = !by.scope.run;
    const ofValues = injectedFunctions(project, by).flatMap((code) => thrownBy(project, code));
    return [
      ...own.map((one) => ({ ...one, by, isSure: isSure && one.isSure })),
      ...ofValues.map((one) => ({ ...one, by, isSure: false })),
    ];
  });
  return {
    listed: classes.flatMap((value) => (value === UNKNOWN ? [] : (errorOfClass(project, value.node) ?? []))),
    mayListMore:
      classes.includes(UNKNOWN) ||
      route.owner.hides.size > 0 ||
      all.some(({ kind }) => !kind) ||
      steps.some(({ kind }) => kind === "unread"),
    thrown,
  };
}

/** A handler, a guard or an interceptor may return its error. */
function returnedErrors(project: Project, { node, signature }: Method): Throw[] {
  const type = awaited(project, project.checker.getReturnTypeOfSignature(signature));
  return errorsIn(project, type).map((error) => {
    const made = thrownBy(project, node).find((one) => one.error === error);
    return { error, node: made?.node ?? node.name ?? node, isSure: true };
  });
}

/** A parameter's type, such as `pay: () => void`, does not lead to the function that is injected for it. */
function injectedFunctions(project: Project, { questions }: Call): OwnFunction[] {
  const { ts, checker } = project;
  return questions.flatMap(({ ask: { type }, provider }) => {
    if (!provider || !type || checker.getSignaturesOfType(type, ts.SignatureKind.Call).length === 0) return [];
    const inject = "injector" in provider && readMethod(project, provider.injector, "inject");
    const values = inject
      ? returnedBy(project, inject.node as OwnFunction)
      : ["value" in provider && provider.value.node];
    return values.flatMap((value) => (value ? functionsBehind(project, value) : []));
  });
}

/** With its class's constructor, and an injector's `onSuccess`. */
export function methodsOf(project: Project, { owner, role, method }: Call): Method[] {
  const hook = owner && role === "injector" ? readMethod(project, owner, "onSuccess", Infinity) : undefined;
  return [owner && readConstructor(project, owner), method, hook].filter((one) => one !== undefined);
}
