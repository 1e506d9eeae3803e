// What each name injects.
import type * as TS from "typescript";
import type { Part } from "../../../wiring/plan";
import { readMethod, returnsOf } from "../source/classes";
import { apiType, type Project } from "../source/project";
import {
  ANYTHING,
  awaited,
  branchesOf,
  either,
  listOf,
  shapeOf,
  typed,
  typeOfOtherKeys,
  typeOfProperty,
  type Shape,
} from "../types/shape";
import type { Endpoint } from "./endpoints";
import type { PathParam } from "./paths";
import type { Provider } from "./servers";

export interface Injected {
  readonly shape: Shape;
  /** Where it comes from, as in `":id" in "/orders/:id" is` or `CurrentUser.inject gives`. */
  readonly origin: string;
  /** Another way out than changing the declaration. */
  readonly remedy?: "validate" | "throw";
  /** Whether users may declare it with more properties, as they do with a `req` that middleware has added to. */
  readonly mayBeNarrowed?: boolean;
}

export const UNKNOWN_VALUE: Injected = { shape: ANYTHING, origin: "" };

/** The types of `ws` need not be installed, so all that is known is that it is an object. */
export const SOCKET_VALUE: Injected = {
  shape: { kind: "object", properties: new Map(), rest: ANYTHING, shownAs: "WebSocket" },
  origin: "it is a",
};

const results = new WeakMap<Provider, Injected>();

export function providedValue(project: Project, name: string, provider: Provider): Injected {
  if ("value" in provider) return { shape: provider.value, origin: `the option "provide" gives "${name}" as` };
  if (results.has(provider)) return results.get(provider)!;
  const method = readMethod(project, provider.injector, "inject");
  if (!method || provider.isFake) return UNKNOWN_VALUE;

  const type = awaited(project, project.checker.getReturnTypeOfSignature(method.signature));
  // An inferred type has widened the literals that the method returns, so they are judged as written too.
  const literals = (method.node.type ? [] : returnsOf(project, method))
    .flatMap(({ expression }) => (expression ? branchesOf(project, expression) : []))
    .map((node) => shapeOf(project, node, "inferred"))
    .filter((shape) => shape.kind !== "type" || shape.type.flags & project.ts.TypeFlags.Literal);
  // It has also dropped the keys of a spread record.
  const isPartial = literals.some((shape) => shape.kind === "object" && shape.rest);
  const whole = isPartial ? [] : [typed(type, method.node.type ? "exact" : "inferred")];
  const shape = { ...either([...whole, ...literals]), shownAs: type };
  const injected = { shape, origin: `${method.label} gives`, remedy: "throw" } as const;
  results.set(provider, injected);
  return injected;
}

export function paramValue(project: Project, endpoint: Endpoint, name: string): Injected {
  const { ts, checker } = project;
  const { paths, outputs, handler } = endpoint;
  const param = paths.params.get(name)!;
  const output = outputs.params;
  if (output && !(output.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) return UNKNOWN_VALUE;

  const declared = output && (typeOfProperty(project, output, name) ?? typeOfOtherKeys(project, output));
  if (declared) {
    // A schema may call a key optional that this path always has.
    const type = param.isOptional ? declared : checker.getNonNullableType(declared);
    return { shape: typed(type), origin: `the params schema of ${handler.label} gives` };
  }
  const origin = `"${param.isText ? ":" : "*"}${name}" in ${paths.label} is`;
  return { shape: textOfParam(project, param), origin, remedy: "validate" };
}

export function partValue(project: Project, endpoint: Endpoint, part: Part): Injected {
  const { paths, outputs, handler } = endpoint;
  const output = outputs[part];
  if (output) return { shape: typed(output), origin: `the ${part} schema of ${handler.label} gives` };
  // Middleware can put anything in `req.body`, and a query parser anything in `req.query`.
  if (part === "body" || (part === "query" && project.hasQueryParser)) return UNKNOWN_VALUE;

  const text = typed(project.checker.getStringType(), "possible");
  const unchecked = either([text, listOf(text)], true);
  const params = [...paths.params].map(([name, param]) => [name, textOfParam(project, param)] as const);
  const shape: Shape = {
    kind: "object",
    properties: new Map(part === "params" ? params : []),
    rest: part !== "params" ? unchecked : paths.isOpen ? ANYTHING : undefined,
  };
  return { shape, origin: `${handler.label} has no ${part} schema, so it is`, remedy: "validate" };
}

/** For `req`, `res`, `next`, `rawBody` and `signal`, whose types are in the interface `Injections`. */
export function fixedValue(project: Project, name: string): Injected {
  const type = typeOfProperty(project, apiType(project, "Injections")!, name);
  if (!type) return UNKNOWN_VALUE;
  const isExpress = ["req", "res", "next"].includes(name);
  return { shape: typed(type, "possible"), origin: isExpress ? "it is Express's" : "it is", mayBeNarrowed: isExpress };
}

/** For `run` and `closing`, which are no keys of `Injections`. */
export function yieldingValue(project: Project, name: string): Injected {
  if (name === "closing") return fixedValue(project, "signal");
  const type = apiType(project, "Run");
  return type ? { shape: typed(type, "possible"), origin: "it is" } : UNKNOWN_VALUE;
}

/** An error handler's first parameter. */
export function errorValue(project: Project, only: TS.Node | undefined): Injected {
  const type = only && typeOfProperty(project, project.checker.getTypeAtLocation(only), "prototype");
  return type ? { shape: typed(type), origin: "@ErrorHandler gives it any" } : UNKNOWN_VALUE;
}

function textOfParam({ checker }: Project, { isText, isList, isOptional, isConstrained }: PathParam): Shape {
  const text = typed(checker.getStringType(), isConstrained ? "possible" : "exact");
  const absent = typed(checker.getUndefinedType());
  return either([...(isText ? [text] : []), ...(isList ? [listOf(text)] : []), ...(isOptional ? [absent] : [])]);
}
