// Reads the schemas of an endpoint's @Messages.
import type * as TS from "typescript";
import type { Mark } from "../source/decorators";
import type { Project } from "../source/project";
import { sideOfSchema, typeOfProperty } from "../types/shape";
import { hasFallback, nearest, type Endpoint } from "./endpoints";

/** Each is the type `unknown` if its schema does not tell. */
export interface MessageTypes {
  readonly mark: Mark;
  /** The output of `in`. */
  readonly received: TS.Type | undefined;
  /** The input of `out`, if that is one schema. */
  readonly sent: TS.Type | undefined;
  /** The input of each event's schema, if `out` has one for each. */
  readonly events: ReadonlyMap<string, TS.Type> | undefined;
  /** Whether a schema has a fallback, and so takes more than its input type says. */
  readonly isLenient: boolean;
}

/** Nothing if the endpoint has no `@Messages` that can be read. The client is on the other side of each schema. */
export function messageTypesOf(
  project: Project,
  { marks }: Endpoint,
  end: "server" | "client" = "server",
): MessageTypes | undefined {
  const { checker } = project;
  const [ofIn, ofOut] = end === "server" ? (["output", "input"] as const) : (["input", "output"] as const);
  const mark = nearest(marks.onMethods, "Messages").find(({ kind, args }) => kind && args.length > 0);
  if (!mark) return undefined;
  const schemas = checker.getTypeAtLocation(mark.args[0]);
  const [received, out] = ["in", "out"].map((direction) => typeOfProperty(project, schemas, direction));
  const sideOf = (schema: TS.Type, side: "input" | "output"): TS.Type =>
    sideOfSchema(project, schema, side) ?? checker.getUnknownType();
  const isNamed = out && out.flags & project.ts.TypeFlags.Object && !typeOfProperty(project, out, "~standard");
  const named = isNamed ? checker.getPropertiesOfType(out) : [];
  return {
    mark,
    received: received && sideOf(received, ofIn),
    sent: out && named.length === 0 ? sideOf(out, ofOut) : undefined,
    events:
      named.length > 0
        ? new Map(named.map((one) => [one.name, sideOf(checker.getTypeOfSymbol(one), ofOut)]))
        : undefined,
    isLenient: hasFallback(project, mark.args[0]),
  };
}

/** Whether it has `@Messages`, or a decorator or a base class that might apply one. */
export function mayHaveMessages({ marks, route }: Endpoint): boolean {
  return nearest(marks.onMethods, "Messages").length > 0 || route.owner.hides.has("Messages");
}
