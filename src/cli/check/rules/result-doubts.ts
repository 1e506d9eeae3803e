// What keeps the result of an endpoint, or the schema that it goes through, from being known.
import type * as TS from "typescript";
import type { Endpoint } from "../../model/application/endpoints";
import type { Step } from "../../model/application/steps";
import type { Method } from "../../model/source/classes";
import { marksOn } from "../../model/source/decorators";
import type { Project } from "../../model/source/project";
import type { Doubt } from "../coverage";
import { maySetStatus, middlewareSetsStatus, TAKES_RES } from "../../model/application/status";

export const SETS_STATUS = "Return reply(value, { status }) in place of setting the status on res.";

/** What leaves the result, or its schema, unknown. */
export function doubtAbout(
  project: Project,
  { handler, returns, route, mayBeIntercepted }: Endpoint,
  steps: readonly Step[],
): Doubt | undefined {
  if (!returns) {
    return {
      reason: "it may have a @Returns that cannot be read",
      fix: "Put @Returns on the method, with a constant status.",
    };
  }
  if (mayBeWrapped(project, handler)) {
    return { reason: "another library's decorator may change it", fix: "Do that decorator's work in an interceptor." };
  }
  if (mayBeIntercepted || steps.some((step) => step.kind === "unread" && step.mark.kind === "Interceptor")) {
    const fix = "List interceptors as constants. A package's needs its sources and declaration maps.";
    return { reason: "an interceptor that cannot be read may change it", fix };
  }
  if (route.owner.lineage.some((level) => textOfClass(level).takesRes))
    return { reason: `${route.owner.name} may set the status`, fix: SETS_STATUS };
  for (const step of steps) {
    if (step.kind === "middleware" && middlewareSetsStatus(project, step.item, step.namespace)) {
      return { reason: "its middleware may set the status", fix: SETS_STATUS };
    }
    const setter =
      step.kind === "call" &&
      [step.method, ...step.questions.map(({ method }) => method)].find((one) => maySetStatus(project, one));
    if (setter) return { reason: `${setter.label} may set the status`, fix: SETS_STATUS };
  }
  return undefined;
}

const classes = new WeakMap<TS.Node, { takesRes: boolean; hasExpress: boolean }>();

export function textOfClass(node: TS.Node): { takesRes: boolean; hasExpress: boolean } {
  if (!classes.has(node))
    classes.set(node, { takesRes: TAKES_RES.test(node.getText()), hasExpress: /\.express\b/.test(node.getText()) });
  return classes.get(node)!;
}

/** Another library's decorator may change the result. One that wraps the method makes `@Inject` necessary. */
function mayBeWrapped(project: Project, { node }: Method): boolean {
  const kinds = marksOn(project, node).map(({ kind }) => kind);
  return kinds.includes(undefined) && kinds.includes("Inject");
}
