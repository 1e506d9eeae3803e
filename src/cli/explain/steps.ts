// What a request to one endpoint goes through, in the order that it runs.
import type * as TS from "typescript";
import { nearest, type Endpoint } from "../model/application/endpoints";
import { readLink } from "../model/application/links";
import type { Namespace } from "../model/application/namespaces";
import type { Call, Planner, Step } from "../model/application/steps";
import { placeOf, type Place } from "../model/places";
import { numberOf, UNKNOWN } from "../model/source/constants";
import type { Mark } from "../model/source/decorators";
import { textIn } from "../model/source/evaluate";
import { type Item } from "../model/source/lists";
import type { Project } from "../model/source/project";

export interface StepInfo extends Place {
  /** A `decorator` is one that cannot be read, and may apply a guard. */
  readonly kind: "middleware" | "guard" | "schema" | "injector" | "interceptor" | "handler" | "run" | "decorator";
  readonly name: string;
  /** The arguments of a guard or an interceptor, as they are written. */
  readonly args?: readonly string[];
  /** The class whose contract has a schema. */
  readonly of?: string;
  readonly plugin?: string;
  readonly asks?: readonly string[];
  /** Whether the server has it only under some condition. */
  readonly conditional?: true;
  /** Whether its code cannot be read, so that what it asks for is missing. */
  readonly unread?: true;
  /** The steps of each function that it gives to `run`. */
  readonly runs?: readonly (readonly StepInfo[])[];
}

export function describeSteps(project: Project, planner: Planner, endpoint: Endpoint): StepInfo[] {
  const { middleware, site } = planner.application;
  const outgoing = (kind: string): Mark[] => nearest(endpoint.marks.onMethods, kind).filter((mark) => mark.kind);
  return [
    ...middleware.map((item) => describeMiddleware(project, item, item.namespace, site!)),
    ...planner.endpoint(endpoint).flatMap((step) => describeStep(project, step)),
    ...outgoing("Returns").flatMap(({ args: [status, schema], node }) =>
      schema ? describeSchema(`result ${numberOf(project, status) ?? textOf(status)}`, node) : [],
    ),
    ...outgoing("Messages").map(({ node }) => describeSchema("messages", node)),
  ];
}

/** A name ends in a question mark if it is not sure to run. */
export function describeLinks(
  project: Project,
  planner: Planner,
  endpoint: Endpoint,
): { guards: string[]; interceptors: string[] } {
  const steps = planner.endpoint(endpoint).flatMap((step) => describeStep(project, step));
  const namesOf = (...kinds: StepInfo["kind"][]): string[] =>
    steps.filter(({ kind }) => kinds.includes(kind)).map(({ name, conditional }) => (conditional ? `${name}?` : name));
  return { guards: namesOf("guard", "middleware", "decorator"), interceptors: namesOf("interceptor") };
}

function describeStep(project: Project, step: Step): StepInfo[] {
  switch (step.kind) {
    case "call":
      return [describeCall(project, step)];
    case "schema":
      return [describeSchema(step.part, step.node, step.of)];
    case "middleware": {
      const { item, mark, namespace } = step;
      return [
        describeMiddleware(project, { ...item, isSure: item.isSure && !mark.isConditional }, namespace, mark.node),
      ];
    }
    case "unread":
      return describeUnread(project, step.mark);
  }
}

function describeCall(project: Project, { role, name, method, mark, namespace, questions, runs }: Call): StepInfo {
  return {
    kind: role === "guard" || role === "interceptor" || role === "handler" || role === "run" ? role : "injector",
    name,
    args: mark?.args.map(textOf),
    plugin: namespace.plugin?.name,
    asks: [...new Set(questions.map((question) => question.name))],
    conditional: mark?.isConditional || undefined,
    ...placeOf(method.node.name ?? method.node),
    runs: runs.length > 0 ? runs.map((steps) => steps.flatMap((step) => describeStep(project, step))) : undefined,
  };
}

function describeSchema(name: string, node: TS.Node, of?: string): StepInfo {
  return { kind: "schema", name, of, ...placeOf(node) };
}

function describeMiddleware(project: Project, { value, isSure }: Item, { plugin }: Namespace, list: TS.Node): StepInfo {
  const isUnread = value === UNKNOWN;
  return {
    kind: "middleware",
    name: isUnread ? "(computed)" : (textIn(project, [value]) ?? nameOf(project, value.node)),
    plugin: plugin?.name,
    conditional: !isSure || undefined,
    unread: isUnread || undefined,
    ...placeOf(isUnread ? list : value.node),
  };
}

/** Nothing for another library's decorator that cannot apply a guard or an interceptor. */
function describeUnread(project: Project, { kind, node, args, hides, definition, isConditional }: Mark): StepInfo[] {
  if (!kind && !hides?.has("MethodDecorator") && !hides?.has("Interceptor") && !hides?.has("Use")) return [];
  // A list that cannot be read has no node of its own.
  const isList = !kind && !project.ts.isDecorator(node);
  const step: StepInfo = {
    kind: !kind ? "decorator" : kind === "Interceptor" ? "interceptor" : "guard",
    name: (definition && readLink(project, definition)?.owner.name) ?? (isList ? "(computed)" : nameOf(project, node)),
    args: args.map(textOf),
    conditional: isConditional || !kind || undefined,
    unread: true,
    ...placeOf(node),
  };
  return [step];
}

/** What the user would call an expression: `cors` for `cors({ … })`, or the constant that holds it. */
function nameOf(project: Project, node: TS.Node): string {
  const { ts } = project;
  if (ts.isDecorator(node)) return nameOf(project, node.expression);
  if (ts.isIdentifier(node) || ts.isPropertyAccessExpression(node)) return textOf(node);
  const name = (node as TS.FunctionDeclaration).name ?? (node.parent as TS.VariableDeclaration).name;
  const isHeld = ts.isFunctionLike(node) || ts.isVariableDeclaration(node.parent);
  if (name && isHeld) return textOf(name);
  return ts.isCallExpression(node) ? nameOf(project, node.expression) : "(anonymous)";
}

function textOf(node: TS.Node): string {
  return node.getText().replace(/\s+/g, " ");
}
