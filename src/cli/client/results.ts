// The kinds of result that a type stands for, with the status and Content-Type that each brings.
import type * as TS from "typescript";
import { UNKNOWN, type Unknown } from "../model/source/constants";
import type { Project } from "../model/source/project";
import { membersOf, typeOfProperty } from "../model/types/shape";
import type { Media } from "./media";

/** `value` is text or JSON, `raw` is bytes or a stream, and `opaque` may be any result at all. */
export type Kind = "nothing" | "value" | "raw" | "events" | "res" | "opaque";

export interface Result {
  readonly kind: Kind;
  /** For a value. */
  readonly type?: TS.Type;
  /** For an interceptor's envelope, the fields of which more is known than `type` says. */
  readonly fields?: ReadonlyMap<string, readonly Result[]>;
  /** Whether it is inside `reply()`. */
  readonly isReplied?: boolean;
  readonly status?: number | Unknown;
  readonly media?: Media;
  /** A `Blob`'s own type, which counts only if no other is set or declared. */
  readonly ownMedia?: Media;
}

export function resultsOfType(project: Project, whole: TS.Type): Result[] {
  const { ts, checker, api } = project;
  const members = membersOf(project, whole);
  const results = members.flatMap((type): Result[] => {
    if (type.flags & ts.TypeFlags.Object && api.get(type.getSymbol()!) === "Reply") {
      const [body] = checker.getTypeArguments(type as TS.TypeReference);
      return resultsOfType(project, body).map((one) => ({ ...one, isReplied: true, status: UNKNOWN }));
    }
    const kind = kindOf(project, type);
    if (kind === "Response") return [{ kind: "raw", status: UNKNOWN, media: "unknown", isReplied: true }];
    if (kind === "Blob") return [{ kind: "raw", ownMedia: "unknown" }];
    return kind ? [{ kind, type }] : [];
  });
  // A union that stays whole keeps its name.
  const isWhole = results.length === members.length && results.every(isPlain);
  if (!isWhole || !results.some(({ kind }) => kind === "value")) return results;
  return [{ kind: "value", type: whole }, ...results.filter(({ kind }) => kind === "nothing")];
}

/** The statuses that an expression can be. */
export function statusesOf(project: Project, option: TS.Node | Unknown): (number | Unknown)[] {
  if (option === UNKNOWN) return [UNKNOWN];
  return membersOf(project, project.checker.getTypeAtLocation(option)).map((type) =>
    type.flags & project.ts.TypeFlags.NumberLiteral ? (type as TS.NumberLiteralType).value : UNKNOWN,
  );
}

export function isPlain({ kind, isReplied }: Result): boolean {
  return (kind === "value" || kind === "nothing") && !isReplied;
}

/** As the server tells results apart. Nothing for an error. */
function kindOf(project: Project, type: TS.Type): Kind | "Response" | "Blob" | undefined {
  const { ts, checker } = project;
  const is = ts.TypeFlags;
  if (type.flags & is.Never) return undefined;
  if (type.flags & is.VoidLike) return "nothing";
  if (type.flags & (is.Any | is.Unknown | is.NonPrimitive | is.InstantiableNonPrimitive)) return "opaque";
  if (!(type.flags & (is.Object | is.Intersection)) || checker.isArrayType(type)) return "value";

  const properties = checker.getPropertiesOfType(type);
  const names = new Set(properties.map(({ escapedName }) => String(escapedName).replace(/^__(@\w+)@\d+$/, "$1")));
  const can = (...methods: string[]): boolean =>
    methods.every((name) => names.has(name)) &&
    checker.getSignaturesOfType(typeOfProperty(project, type, methods[0])!, ts.SignatureKind.Call).length > 0;
  const stack = properties.find(({ name }) => name === "stack")?.declarations?.[0];
  if (stack && (project.resolve(stack).parent as TS.InterfaceDeclaration).name?.text === "Error") return undefined;
  if (can("sendStatus", "locals")) return "res";
  if (can("arrayBuffer", "status", "headers")) return "Response";
  if (can("arrayBuffer", "size")) return "Blob";
  const isBytes = can("slice", "byteLength") || can("getUint8", "byteLength");
  const isIterator = can("next", "@iterator") && !names.has("toJSON");
  if (isBytes || isIterator || can("getReader") || can("pipe", "on") || names.has("@asyncIterator")) return "raw";
  const isLiteral = (type.getSymbol()?.flags ?? 0) & (ts.SymbolFlags.ObjectLiteral | ts.SymbolFlags.Class);
  return names.size === 0 && !isLiteral && project.indexesOf(type).length === 0 ? "opaque" : "value";
}
