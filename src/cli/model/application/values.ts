// What each name injects.
import type * as TS from "typescript";
import type { Part } from "../../../wiring/plan";
import { placeOf, showPlace } from "../places";
import { readMethod, returnsOf } from "../source/classes";
import { apiType, type Project } from "../source/project";
import { withoutUndefined } from "../types/fit";
import {
  ANYTHING,
  awaited,
  branchesOf,
  either,
  listOf,
  membersOf,
  shapeOf,
  typed,
  typeOfOtherKeys,
  typeOfProperty,
  type Shape,
} from "../types/shape";
import type { Endpoint } from "./endpoints";
import type { PathParam } from "./paths";
import type { OwnSchemas } from "./links";
import type { Provider } from "./namespaces";

export interface Injected {
  readonly shape: Shape;
  /** Where it comes from, as in `":id" in "/orders/:id" is` or `CurrentUser.inject gives`. */
  readonly origin: string;
  /** Another way out than changing the declaration. */
  readonly remedy?: "validate" | "throw";
  /** Whether users may declare it with more properties, as they do with a `req` that middleware has added to. */
  readonly mayBeNarrowed?: boolean;
  /** All that it can be, where `shape` has been loosened so as to raise no false alarm. */
  readonly proof?: Shape;
  /** Tells the type that its owner gives it, which is right though no shape could show that. */
  readonly usual?: (declared: TS.Type) => boolean;
  /** Why no other declared type can be proved, and what would help. */
  readonly doubt?: { readonly reason: string; readonly fix: string };
  /** Whether it depends on a route, and none is known. */
  readonly isOfAnyRoute?: boolean;
}

/** A class that may have schemas of its own. */
interface Asker {
  readonly name: string;
  readonly schemas: OwnSchemas;
}

export function unknownValue(reason: string, fix: string): Injected {
  return { shape: ANYTHING, origin: "", doubt: { reason, fix } };
}

/** The types of `ws` need not be installed, so all that is known is that it is an object. */
export const SOCKET_VALUE: Injected = {
  shape: { kind: "object", properties: new Map(), rest: ANYTHING, shownAs: "WebSocket" },
  origin: "it is a",
  usual: (declared) =>
    declared.getSymbol()?.name === "WebSocket" && declared.getProperties().some(({ name }) => name === "terminate"),
  doubt: { reason: "it is not declared as the WebSocket of ws", fix: 'Import that type from "ws".' },
};

const UNREAD_SCHEMA = unknownValue(
  "its schema has no type, or may come from a decorator or a base class that cannot be read",
  "Put a @Validate with a typed schema on the method.",
);

const results = new WeakMap<Provider, Injected>();

export function providedValue(project: Project, provider: Provider): Injected {
  if (!results.has(provider)) results.set(provider, readProvider(project, provider));
  return results.get(provider)!;
}

function readProvider(project: Project, provider: Provider): Injected {
  const { name, node, scope, namespace } = provider;
  const giver =
    namespace.plugin && scope === "provided" ? `the plugin "${namespace.plugin.name}"` : 'the option "provide"';
  if ("value" in provider && scope) return { shape: provider.value, origin: `${giver} gives "${name}" as` };
  const method =
    "injector" in provider && !provider.isFake ? readMethod(project, provider.injector, "inject") : undefined;
  if (!method) {
    const reason = `the code that provides it, at ${showPlace(placeOf(node))}, cannot be read`;
    const fix = "Declare it as unknown. Or, if it is a package, ask for its sources and declaration maps.";
    const promised = namespace.plugin && !namespace.plugin.definition ? promisedType(project, name) : undefined;
    return {
      ...unknownValue(reason, fix),
      ...(promised && { shape: typed(promised), origin: "its package declares it as" }),
    };
  }

  const type = awaited(project, project.checker.getReturnTypeOfSignature(method.signature));
  // An inferred type has widened the literals that the method returns, so they are judged as written too.
  const written = (method.node.type ? [] : returnsOf(project, method))
    .flatMap(({ expression }) => (expression ? branchesOf(project, expression) : []))
    .map((node) => shapeOf(project, node, "inferred"));
  const literals = written.filter((shape) => shape.kind !== "type" || shape.type.flags & project.ts.TypeFlags.Literal);
  // It has also dropped the keys of a spread record.
  const isPartial = literals.some((shape) => shape.kind === "object" && shape.rest);
  const whole = isPartial ? [] : [typed(type, method.node.type ? "exact" : "inferred")];
  const shape = { ...either([...whole, ...literals]), shownAs: type };
  const proof = literals.length > 0 && literals.length === written.length ? either(literals) : undefined;
  return { shape, proof, origin: `${method.label} gives`, remedy: "throw" };
}

/** What a package has added to `Injections` under a name. */
function promisedType(project: Project, name: string): TS.Type | undefined {
  const key = project.checker.getPropertyOfType(apiType(project, "Injections")!, name);
  const isOfPackage = key?.declarations?.some((one) => project.resolve(one).getSourceFile().isDeclarationFile);
  return isOfPackage ? project.checker.getTypeOfSymbol(key!) : undefined;
}

export function paramValue(project: Project, endpoint: Endpoint, name: string, asker?: Asker): Injected {
  const { ts, checker } = project;
  const { paths, outputs, handler } = endpoint;
  const param = paths.params.get(name)!;
  const own = asker?.schemas.params?.output;
  const output = own ?? outputs.params;
  const text = textOfParam(project, param);
  const members = output ? membersOf(project, output) : [];
  if (!members.every(({ flags }) => flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) return UNREAD_SCHEMA;

  const shapes = members.map((member) => {
    const property = checker.getPropertyOfType(checker.getApparentType(member), name);
    const type = property ? checker.getTypeOfSymbol(property) : typeOfOtherKeys(project, member);
    // A schema may call a key optional that this path always has.
    const isThere = !param.isOptional && (!property || property.flags & ts.SymbolFlags.Optional);
    return type && (isThere ? withoutUndefined(project, typed(type)) : typed(type));
  });
  if (shapes.some(Boolean)) {
    // A member that lacks the key may be meant for another path.
    const shape = either(shapes.filter((one) => one !== undefined));
    const proof = either(shapes.map((one) => one ?? text));
    return { shape, proof, origin: `the params schema of ${own ? asker.name : handler.label} gives` };
  }
  const origin = `"${param.isText ? ":" : "*"}${name}" in ${paths.label} is`;
  return { shape: text, origin, remedy: "validate" };
}

/** Without an endpoint, it is the part of a request to any of them. */
export function partValue(project: Project, endpoint: Endpoint | undefined, part: Part, asker: Asker): Injected {
  const { ts, checker } = project;
  const own = asker.schemas[part]?.output;
  const output = own ?? endpoint?.outputs[part];
  const inInjections = typeOfProperty(project, apiType(project, "Injections")!, part);
  const usual = (declared: TS.Type): boolean => declared === inInjections;
  if (output && output.flags & ts.TypeFlags.Unknown) return { ...UNREAD_SCHEMA, usual };
  if (output)
    return {
      shape: typed(output),
      usual,
      origin: `the ${part} schema of ${own ? asker.name : endpoint!.handler.label} gives`,
    };
  if (!endpoint) {
    return {
      ...unknownValue("it is asked for at any route", `Declare it as Injections["${part}"].`),
      usual,
      isOfAnyRoute: true,
    };
  }
  const { paths, handler } = endpoint;
  // Middleware can put anything in `req.body`, and a query parser anything in `req.query`.
  if (part === "body" || (part === "query" && project.hasQueryParser)) {
    const fix = `Add @Validate({ ${part}: schema }), or declare it as unknown.`;
    return { ...unknownValue(`${handler.label} has no ${part} schema, so a client can send anything`, fix), usual };
  }

  const text = typed(checker.getStringType(), "possible");
  const unchecked = either([text, listOf(text)], true);
  const params = [...paths.params].map(([name, param]) => [name, textOfParam(project, param)] as const);
  const shape: Shape = {
    kind: "object",
    properties: new Map(part === "params" ? params : []),
    rest: part !== "params" ? unchecked : paths.mayHaveMore ? ANYTHING : undefined,
  };
  // Node joins a repeated header into one text.
  const any = either([part === "headers" ? text : unchecked, typed(checker.getUndefinedType())]);
  const proof = part === "params" ? shape : { ...shape, rest: any };
  return { shape, proof, usual, origin: `${handler.label} has no ${part} schema, so it is`, remedy: "validate" };
}

/** For `req`, `res`, `next`, `rawBody` and `signal`, whose types are in the interface `Injections`. */
export function fixedValue(project: Project, name: string): Injected {
  const type = typeOfProperty(project, apiType(project, "Injections")!, name);
  if (!type) return { shape: ANYTHING, origin: "it is" };
  const isExpress = ["req", "res", "next"].includes(name);
  const origin = isExpress ? "it is Express's" : "it is";
  // Express's types have `any` in them, which is nothing that a user could mend.
  const usual = (declared: TS.Type): boolean =>
    declared === type || (isExpress && project.checker.isTypeAssignableTo(type, declared));
  return { shape: typed(type, "possible"), origin, usual, mayBeNarrowed: isExpress };
}

/** For `run` and `closing`, which are no keys of `Injections`. */
export function yieldingValue(project: Project, name: string): Injected {
  if (name === "closing") return fixedValue(project, "signal");
  const type = apiType(project, "Run");
  return type ? { shape: typed(type, "possible"), origin: "it is" } : fixedValue(project, name);
}

/** An error handler's first parameter. */
export function errorValue(project: Project, only: TS.Node | undefined): Injected {
  const type = only && typeOfProperty(project, project.checker.getTypeAtLocation(only), "prototype");
  return { shape: type ? typed(type) : ANYTHING, origin: "@ErrorHandler gives it any" };
}

function textOfParam({ checker }: Project, { isText, isList, isOptional, isConstrained }: PathParam): Shape {
  const text = typed(checker.getStringType(), isConstrained ? "possible" : "exact");
  const absent = typed(checker.getUndefinedType());
  return either([...(isText ? [text] : []), ...(isList ? [listOf(text)] : []), ...(isOptional ? [absent] : [])]);
}
