// Which classes of `defineError` an endpoint lists, and which its code can throw.
import { readConstructor, readMethod, type Method } from "../source/classes";
import { UNKNOWN } from "../source/constants";
import { casesOf, itemsAmong, itemsIn, propertyIn } from "../source/evaluate";
import type { Project } from "../source/project";
import { errorOfClass, type DefinedError } from "./defined-errors";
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
    ...all.flatMap(({ kind, args }) => (kind === "Throws" ? itemsAmong(project, args) : [])),
    ...contracts.flatMap((contract) => itemsIn(project, propertyIn(project, casesOf(project, contract), "throws"))),
  ].map(({ value }) => value);

  const thrown = callsIn(steps).flatMap((by) =>
    methodsOf(project, by)
      .flatMap((method) => thrownBy(project, method, method === by.method && by.role !== "injector"))
      // The code that has called `run` may catch what that rejects with.
      .map((one) => ({ ...one, by, isSure: one.isSure && !by.scope.run })),
  );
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

/** With its class's constructor, and an injector's `onSuccess`. */
export function methodsOf(project: Project, { owner, role, method }: Call): Method[] {
  const hook = owner && role === "injector" ? readMethod(project, owner, "onSuccess", Infinity) : undefined;
  return [owner && readConstructor(project, owner), method, hook].filter((one) => one !== undefined);
}
