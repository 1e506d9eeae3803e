// From a type of the program to the type of the same value on the wire.
import type * as TS from "typescript";
import type { Project } from "../model/source/project";
import { membersOf, typeOfProperty } from "../model/types/shape";
import type { TypeNames } from "./type-names";
import {
  BLOB,
  BOOLEAN,
  compareText,
  list,
  literal,
  NEVER,
  NULL,
  NUMBER,
  optionsOf,
  record,
  STRING,
  UNDEFINED,
  union,
  UNKNOWN_WIRE,
  without,
  word,
  type Named,
  type Slot,
  type Wire,
} from "./wire";

/**
 * How a value travels.
 * - `json`: a result, through `JSON.stringify`.
 * - `replaced`: the same, in an app that has a "json replacer".
 * - `checked`: the output of a schema, whose bigints, sets and maps the server converts first.
 * - `body`: what a caller gives for a body or a message.
 * - `text`: what a caller gives for a path, a query or headers, which cannot hold `null`.
 */
export type Passage = "json" | "replaced" | "checked" | "body" | "text";

const DATE = word("Date");
const BIGINT = word("bigint");

/** A generic type can unfold for ever, as in `Nest<T> { inner: Nest<T[]> }`. What lies deeper is unknown. */
const MAX_UNFOLDING = { own: 4, library: 12 };
const MAX_DEPTH = 100;

export class Translator {
  readonly #done = new Map<TS.Type, Wire>();
  /** The types that are being translated. One that is met again gets a name, by which it can refer to itself. */
  readonly #open = new Map<TS.Type, { origin: TS.Symbol | undefined; named?: Named }>();
  readonly #isInput: boolean;

  constructor(
    private readonly project: Project,
    private readonly names: TypeNames,
    private readonly passage: Passage,
  ) {
    this.#isInput = passage === "body" || passage === "text";
  }

  /** `undefined` among the result's members means that the value is left out. */
  translate(type: TS.Type): Wire {
    let wire = this.#done.get(type);
    if (!wire) {
      wire = this.#primitive(type) ?? this.#builtIn(type) ?? this.#compound(type);
      if (!this.#open.has(type)) this.#done.set(type, wire);
    }
    return wire;
  }

  #primitive(type: TS.Type): Wire | undefined {
    const { ts, checker } = this.project;
    const { flags } = type;
    const is = ts.TypeFlags;
    if (flags & is.Boolean) return BOOLEAN;
    if (flags & (is.Union | is.Object)) return undefined;
    if (flags & is.Intersection) {
      // A brand exists only for the compiler.
      const isBrand = (part: TS.Type): boolean => Boolean(part.flags & (is.Object | is.NonPrimitive));
      const inner = this.project.partsOf(type).find((part) => !isBrand(part) || checker.isArrayLikeType(part));
      return inner && this.translate(inner);
    }
    if (flags & (is.StringLiteral | is.NumberLiteral)) return literal((type as TS.StringLiteralType).value);
    if (flags & is.BooleanLiteral) return word(checker.typeToString(type));
    if (flags & is.StringLike) return STRING;
    if (flags & is.NumberLike) return NUMBER;
    if (flags & is.BigIntLike) return this.#isInput ? union([BIGINT, STRING]) : this.#converted(STRING, UNKNOWN_WIRE);
    if (flags & is.Null) return this.passage === "text" ? NEVER : NULL;
    if (flags & (is.VoidLike | is.ESSymbolLike)) return UNDEFINED;
    if (flags & is.Never) return NEVER;
    const bound = flags & is.InstantiableNonPrimitive ? checker.getBaseConstraintOfType(type) : undefined;
    return bound && bound !== type ? this.translate(bound) : UNKNOWN_WIRE;
  }

  #builtIn(type: TS.Type): Wire | undefined {
    const { ts, checker } = this.project;
    if (type.flags & ts.TypeFlags.Union) return undefined;
    const has = (name: string): boolean => checker.getPropertyOfType(type, name) !== undefined;
    if (has("toISOString") && has("getTime") && type.getSymbol()?.name === "Date")
      return this.#isInput ? union([DATE, STRING]) : STRING;
    // The file type of zod has only these two, unless the program has the DOM's types.
    const isFile = /^(_?File|Blob)$/.test(type.getSymbol()?.name ?? "") && has("size") && has("type");
    if (isFile && this.#isInput && !this.names.isOwn(type.getSymbol()!)) return BLOB;
    return undefined;
  }

  /** For what JSON cannot carry. Without a schema, only the app's "json replacer" could make anything of it. */
  #converted(bySchema: Wire, asItIs: Wire): Wire {
    return this.passage === "json" ? asItIs : this.passage === "replaced" ? UNKNOWN_WIRE : bySchema;
  }

  #compound(type: TS.Type): Wire {
    const { ts, checker } = this.project;
    const members = membersOf(this.project, type);
    const absent = members.filter(({ flags }) => flags & (ts.TypeFlags.VoidLike | ts.TypeFlags.Null));
    // In `Status | undefined`, only the rest has a name.
    const present = absent.length > 0 && !this.names.nameOf(type) ? checker.getNonNullableType(type) : type;
    if (present !== type) return union([present, ...absent].map((one) => this.translate(one)));

    const { symbol: origin, args } = this.names.originOf(type);
    const name = this.names.nameOf(type);
    const makeNamed = (): Named => ({
      kind: "named",
      name: name ?? "Nested",
      isInput: this.#isInput,
      wire: UNKNOWN_WIRE,
    });
    const again = this.#open.get(type);
    const mayBeUndefined = absent.some(({ flags }) => flags & ts.TypeFlags.VoidLike);
    if (again && !name && this.#isListOfOpen(type)) return this.#list(type);
    if (again) return union([(again.named ??= makeNamed()), mayBeUndefined ? UNDEFINED : NEVER]);
    if (this.#open.size > MAX_DEPTH || (args.length > 0 && this.#hasUnfolded(origin!))) return UNKNOWN_WIRE;

    const entry: { origin: TS.Symbol | undefined; named?: Named } = { origin };
    this.#open.set(type, entry);
    const wire = members.length > 1 ? union(members.map((one) => this.translate(one))) : this.#value(type);
    this.#open.delete(type);

    const rest = without(wire, UNDEFINED);
    if (!entry.named && (!name || rest.kind === "word")) return wire;
    // A `toJSON` that gives its own type again would make an alias of itself.
    const named = entry.named ?? makeNamed();
    named.wire = optionsOf(rest).includes(named) ? UNKNOWN_WIRE : rest;
    return optionsOf(wire).includes(UNDEFINED) ? union([named, UNDEFINED]) : named;
  }

  /** Such a list needs no name, as it can refer to its item's. */
  #isListOfOpen(type: TS.Type): boolean {
    const { checker } = this.project;
    const [item] = checker.isArrayType(type) ? checker.getTypeArguments(type as TS.TypeReference) : [];
    return item !== undefined && !checker.isArrayType(item) && this.#open.has(checker.getNonNullableType(item));
  }

  #hasUnfolded(origin: TS.Symbol): boolean {
    const { length } = [...this.#open.values()].filter((entry) => entry.origin === origin);
    return length >= MAX_UNFOLDING.own && (this.names.isOwn(origin) || length >= MAX_UNFOLDING.library);
  }

  #value(type: TS.Type): Wire {
    const { ts, checker } = this.project;
    const method = typeOfProperty(this.project, type, "toJSON");
    if (!method) return this.#contents(type);
    const signatures = checker.getSignaturesOfType(checker.getNonNullableType(method), ts.SignatureKind.Call);
    // Which of several overloads applies is not known.
    const results = new Set(signatures.map((signature) => checker.getReturnTypeOfSignature(signature)));
    if (results.size !== 1) return UNKNOWN_WIRE;

    // JSON.stringify calls only one `toJSON` for a value.
    const [result] = results;
    const hasOwn = (one: TS.Type): boolean => typeOfProperty(this.project, one, "toJSON") !== undefined;
    const members = membersOf(this.project, result);
    const json = members.some(hasOwn)
      ? members.map((one) => (hasOwn(one) ? this.#contents(one) : this.translate(one)))
      : [this.translate(result)];
    return union(membersOf(this.project, method).length > 1 ? [...json, this.#contents(type)] : json);
  }

  #contents(type: TS.Type): Wire {
    const { ts, checker } = this.project;
    if (checker.isArrayLikeType(type)) return this.#list(type);
    if (this.#isFunction(type)) return UNDEFINED;
    // JSON writes a typed array as an object, with a key for each index.
    if (checker.getPropertyOfType(type, "BYTES_PER_ELEMENT")) return this.#isInput ? UNKNOWN_WIRE : record(NUMBER);

    const name = type.getSymbol()?.name ?? "";
    if (/^(Readonly)?(Set|Map)$/.test(name) && typeOfProperty(this.project, type, "has")) {
      const item = this.translate(checker.getTypeArguments(type as TS.TypeReference)[name.endsWith("Map") ? 1 : 0]);
      return this.#converted(
        name.endsWith("Map") ? record(without(item, UNDEFINED)) : list(this.#item(item)),
        record(NEVER),
      );
    }

    const properties = checker.getPropertiesOfType(type);
    const fields = new Map<string, Slot>();
    for (const property of [...properties].sort((a, b) => compareText(a.name, b.name))) {
      const slot = this.#field(property);
      if (slot) fields.set(property.name, slot);
    }
    const indexes = this.project.indexesOf(type).filter(({ key }) => !(key.flags & ts.TypeFlags.ESSymbolLike));
    const values = union(indexes.map(({ value }) => this.translate(value)));
    const rest = indexes.length === 0 ? undefined : this.#isInput ? values : without(values, UNDEFINED);
    if (fields.size > 0 || rest) return { kind: "object", fields, rest };
    // The type `{}` takes every value, and an interface that has only methods says nothing of the fields.
    const isExact = (type.getSymbol()?.flags ?? 0) & (ts.SymbolFlags.ObjectLiteral | ts.SymbolFlags.Class);
    return isExact ? record(NEVER) : UNKNOWN_WIRE;
  }

  #isFunction(type: TS.Type): boolean {
    const { ts, checker } = this.project;
    const { Call, Construct } = ts.SignatureKind;
    const isCallable = [Call, Construct].some((kind) => checker.getSignaturesOfType(type, kind).length > 0);
    return (
      isCallable || (type.getSymbol()?.name === "Function" && checker.getPropertyOfType(type, "apply") !== undefined)
    );
  }

  #list(type: TS.Type): Wire {
    const { ts, checker } = this.project;
    const item = (of: TS.Type | undefined): Wire => (of ? this.#item(this.translate(of)) : UNKNOWN_WIRE);
    const leading: Slot[] = [];
    for (let property; (property = checker.getPropertyOfType(type, String(leading.length)));) {
      const isOptional = Boolean(property.flags & ts.SymbolFlags.Optional);
      leading.push({ wire: item(checker.getTypeOfSymbol(property)), isOptional });
    }
    const isOpen = typeOfProperty(this.project, type, "length")!.flags & ts.TypeFlags.Number;
    return {
      kind: "list",
      leading,
      rest: isOpen ? item(checker.getIndexTypeOfType(type, ts.IndexKind.Number)) : undefined,
    };
  }

  /** What an object would leave out, a list has as `null`. */
  #item(wire: Wire): Wire {
    if (this.passage === "text") return wire;
    return union(optionsOf(wire).map((option) => (option !== UNDEFINED ? option : this.#isInput ? NEVER : NULL)));
  }

  #field(property: TS.Symbol): Slot | undefined {
    const { ts, checker } = this.project;
    const presence = this.#presenceOf(property);
    if (presence === "never") return undefined;
    const type = checker.getTypeOfSymbol(property);
    const wire = this.translate(type);
    const mayBeAbsent = presence === "maybe" || optionsOf(wire).includes(UNDEFINED);
    if (wire === UNDEFINED || (wire === NEVER && mayBeAbsent)) {
      // The compiler adds such a key to tell the members of a union apart.
      const isMarker =
        property.flags & ts.SymbolFlags.Optional && type.flags & (ts.TypeFlags.Undefined | ts.TypeFlags.Never);
      return isMarker ? { wire: NEVER, isOptional: true } : undefined;
    }
    if (this.#isInput) return { wire: mayBeAbsent ? union([wire, UNDEFINED]) : wire, isOptional: mayBeAbsent };
    return { wire: without(wire, UNDEFINED), isOptional: mayBeAbsent || wire === UNKNOWN_WIRE };
  }

  /** Whether JSON has a property, which takes an own and enumerable one with a string for a key. */
  #presenceOf(property: TS.Symbol): "always" | "maybe" | "never" {
    const { ts, checker, resolve } = this.project;
    const { flags, declarations = [] } = property;
    if (flags & ts.SymbolFlags.Method || /^__[@#]/.test(property.escapedName as string)) return "never";
    const declared = flags & ts.SymbolFlags.Optional ? "maybe" : "always";
    const { PropertySignature, GetAccessor, SetAccessor } = ts.SyntaxKind;
    const [first] = declarations;
    if (!first || ![PropertySignature, GetAccessor, SetAccessor].includes(first.kind)) return declared;

    const { parent } = resolve(first);
    // A mapped type such as `Omit<User, "password">` fits an instance, and also a copy that has the getter's value.
    if (ts.isClassLike(parent)) return flags & ts.SymbolFlags.Accessor ? "never" : "maybe";
    // A built-in class such as `Error` or `RegExp` is declared as an interface and a variable. Few of its members show.
    const isAmbient = ts.isInterfaceDeclaration(parent) && parent.getSourceFile().isDeclarationFile;
    const isBuiltIn = isAmbient && checker.getSymbolAtLocation(parent.name)!.flags & ts.SymbolFlags.Variable;
    return isBuiltIn ? "maybe" : declared;
  }
}
