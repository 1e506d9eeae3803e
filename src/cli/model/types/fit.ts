// Whether a value fits a type. This is laxer than TypeScript's assignability, as a false alarm is worse than a miss:
// `readonly`, brands and whatever is `unknown` never count against a value.
import type * as TS from "typescript";
import type { Project } from "../source/project";
import {
  itemOfIterable,
  membersOf,
  typeArgumentsOf,
  typed,
  typeOfOtherKeys,
  typeOfProperty,
  type Shape,
  type Trust,
} from "./shape";

/** The part of a value that does not fit. */
export interface Misfit {
  /** The keys that lead to it. */
  readonly path: readonly string[];
  /** None if it is missing. */
  readonly found: Shape | undefined;
  readonly wanted: TS.Type;
  /** The innermost expression that holds it. */
  readonly node: TS.Node | undefined;
}

export interface Leniency {
  /** What a value's `toJSON` gives may fit in its place. */
  readonly viaJson?: boolean;
  /** The value may have more properties than its type says. */
  readonly mayHaveMore?: boolean;
  /** A function may take other arguments. */
  readonly mayTakeOthers?: boolean;
}

type TypeShape = Extract<Shape, { kind: "type" }>;
type Verdict = Misfit | undefined;

/** Generic types can unfold for ever. What lies deeper is taken to fit. */
const MAX_DEPTH = 12;

export function findMisfit(project: Project, shape: Shape, wanted: TS.Type, leniency: Leniency = {}): Verdict {
  return new Comparison(project, leniency).compare(shape, wanted);
}

class Comparison {
  /** A pair that is still being compared counts as fitting, which ends the recursion of recursive types. */
  readonly #verdicts = new Map<TS.Type, Map<TS.Type, Partial<Record<Trust, Verdict>>>>();
  #depth = 0;

  constructor(
    private readonly project: Project,
    private readonly leniency: Leniency,
  ) {}

  compare(shape: Shape, wanted: TS.Type): Verdict {
    const target = this.#bound(wanted);
    if (shape.kind === "unknown" || !target || this.#depth > MAX_DEPTH) return undefined;
    this.#depth++;
    const misfit =
      shape.kind === "either"
        ? (shape.isGuess ? unlessAnyFits : firstMisfit)(shape.options, (option) => this.compare(option, target))
        : shape.kind === "type"
          ? this.#remembered(shape, target)
          : this.#toUnion(shape, target);
    this.#depth--;
    return misfit && { ...misfit, node: misfit.node ?? shape.node };
  }

  /** A type parameter's constraint. Nothing for a type that says nothing. */
  #bound(type: TS.Type): TS.Type | undefined {
    const { Any, Unknown, InstantiableNonPrimitive } = this.project.ts.TypeFlags;
    const bound = type.flags & InstantiableNonPrimitive ? this.project.checker.getBaseConstraintOfType(type) : type;
    return bound && !(bound.flags & (Any | Unknown | InstantiableNonPrimitive)) ? bound : undefined;
  }

  #remembered({ type: written, trust }: TypeShape, wanted: TS.Type): Verdict {
    const type = this.#bound(written);
    if (!type || this.project.checker.isTypeAssignableTo(type, wanted)) return undefined;
    const byTarget = this.#verdicts.get(type) ?? new Map();
    const verdicts: Partial<Record<Trust, Verdict>> = byTarget.get(wanted) ?? {};
    this.#verdicts.set(type, byTarget.set(wanted, verdicts));
    if (!(trust in verdicts)) {
      verdicts[trust] = undefined;
      // A type parameter may stand for any part of its constraint.
      verdicts[trust] = this.#fromType(type, type === written ? trust : "possible", wanted, type !== written);
    }
    return verdicts[trust];
  }

  #fromType(type: TS.Type, trust: Trust, wanted: TS.Type, isGeneric: boolean): Verdict {
    const { project } = this;
    const { ts, checker } = project;
    if (isGeneric && type.flags & ts.TypeFlags.Object) return undefined;
    if (type.flags & ts.TypeFlags.Union) {
      const pick = trust === "possible" ? unlessAnyFits : firstMisfit;
      const misfit = pick(project.partsOf(type), (member) => this.compare(typed(member, trust), wanted));
      const isWidened = trust === "inferred" && type.flags & (ts.TypeFlags.Boolean | ts.TypeFlags.EnumLike);
      if (isWidened && !this.compare(typed(type, "possible"), wanted)) return undefined;
      return misfit?.path.length === 0 ? mismatch(typed(type, trust), wanted) : misfit;
    }
    if (type.flags & ts.TypeFlags.Void) return this.compare(typed(checker.getUndefinedType()), wanted);

    const misfit = this.#toUnion(typed(type, trust), wanted);
    const toJson = misfit && this.leniency.viaJson ? typeOfProperty(project, type, "toJSON") : undefined;
    const json = toJson && this.#resultOf(toJson);
    return json && !this.compare(typed(json, "possible"), wanted) ? undefined : misfit;
  }

  #toUnion(shape: Shape, wanted: TS.Type): Verdict {
    const misfits: Misfit[] = [];
    const members = membersOf(this.project, wanted);
    const hasVariants = members.filter((member) => !this.#primitiveIn(member)).length > 1;
    for (const member of members) {
      const misfit = this.#toOne(shape, member, hasVariants);
      if (!misfit) return undefined;
      misfits.push(misfit);
    }
    // Where only one member is of the right kind, as in `User | undefined`, its complaint is the helpful one.
    const inner = misfits.filter(({ path }) => path.length > 0);
    return inner.length === 1 ? inner[0] : mismatch(shape, wanted);
  }

  #toOne(shape: Shape, member: TS.Type, hasVariants: boolean): Verdict {
    const { project } = this;
    const { ts, checker } = project;
    const wanted = this.#bound(member);
    if (!wanted) return undefined;
    const [from, to] = [shape.kind === "type" ? this.#primitiveIn(shape.type) : undefined, this.#primitiveIn(wanted)];
    if (shape.kind === "type" && !from && this.#saysNothing(shape.type)) return undefined;
    if (from || to) {
      const fits = from && to && this.#primitiveFits(from, to, (shape as TypeShape).trust);
      return fits ? undefined : mismatch(shape, wanted);
    }

    const list = shape.kind === "type" ? this.#asList(shape) : shape.kind === "list" ? shape : undefined;
    if (checker.isArrayType(wanted) || checker.isTupleType(wanted)) {
      return list ? this.#toList(list, wanted) : mismatch(shape, wanted);
    }
    if (!this.#iteratesAs(list ?? shape, wanted)) return mismatch(shape, wanted);
    if (list) {
      // Such as `Iterable<string>` or `object`, whose members every list has.
      const isOfLists = ({ name, flags }: TS.Symbol): boolean =>
        name in [] || /^(__@|\d+$)/.test(name) || Boolean(flags & ts.SymbolFlags.Optional);
      const fits = !this.#resultOf(wanted) && checker.getPropertiesOfType(wanted).every(isOfLists);
      return fits ? undefined : mismatch(shape, wanted);
    }
    if (shape.kind === "type") return this.#betweenObjectTypes(shape, wanted, hasVariants);
    return this.#toObject(hasVariants ? withGuesses(project, shape) : shape, wanted);
  }

  /** True if the wanted type is no iterable. */
  #iteratesAs(shape: Shape, wanted: TS.Type): boolean {
    const { project } = this;
    const item = itemOfIterable(project, wanted);
    if (!item) return true;
    const has = (type: TS.Type, symbol: string): boolean =>
      project.checker.getPropertiesOfType(type).some(({ name }) => name.startsWith(`__@${symbol}`));
    const protocol = ["iterator", "asyncIterator"].find((symbol) => has(wanted, symbol));
    if (shape.kind === "list")
      return protocol !== "asyncIterator" && !shape.items.some((one) => this.compare(one, item));
    if (shape.kind !== "type") return !protocol || (shape.kind === "object" && shape.rest !== undefined);
    const given = itemOfIterable(project, shape.type);
    return (!protocol || has(shape.type, protocol)) && !(given && this.compare(typed(given, shape.trust), item));
  }

  /** As for TypeScript's methods, two parameters clash only if neither's type fits the other's. */
  #takesSame(fn: TS.Type, wanted: TS.Type): boolean {
    const { ts, checker, resolve } = this.project;
    const [own, called] = [fn, wanted].map((type) => {
      const [signature, overload] = checker.getSignaturesOfType(type, ts.SignatureKind.Call);
      const declaration = signature.declaration && (resolve(signature.declaration) as TS.SignatureDeclaration);
      const isPlain = declaration && !overload && !declaration.parameters.some((one) => one.dotDotDotToken);
      return isPlain ? signature.getParameters().map((one) => checker.getTypeOfSymbol(one)) : [];
    });
    const fits = (a: TS.Type, b: TS.Type): boolean => !this.compare(typed(a, "possible"), b);
    return own.every((type, index) => !called[index] || fits(called[index], type) || fits(type, called[index]));
  }

  /** The type itself if it is primitive, or the primitive under a brand. */
  #primitiveIn(type: TS.Type): TS.Type | undefined {
    const { Intersection, Object, NonPrimitive, InstantiableNonPrimitive } = this.project.ts.TypeFlags;
    const parts = type.flags & Intersection ? this.project.partsOf(type) : [type];
    return parts.find(({ flags }) => !(flags & (Object | NonPrimitive | InstantiableNonPrimitive)));
  }

  #primitiveFits(type: TS.Type, wanted: TS.Type, trust: Trust): boolean {
    const { ts, checker } = this.project;
    if (checker.isTypeAssignableTo(type, wanted)) return true;
    // An enum's member is its value.
    const { StringLiteral, NumberLiteral } = ts.TypeFlags;
    if (type.flags & wanted.flags & (StringLiteral | NumberLiteral)) {
      return (type as TS.LiteralType).value === (wanted as TS.LiteralType).value;
    }
    return trust !== "exact" && !(wanted.flags & ts.TypeFlags.Never) && checker.isTypeAssignableTo(wanted, type);
  }

  /** `object` and `{}`. */
  #saysNothing(type: TS.Type): boolean {
    const { checker } = this.project;
    return (
      checker.getPropertiesOfType(type).length === 0 && !typeOfOtherKeys(this.project, type) && !this.#resultOf(type)
    );
  }

  #resultOf(type: TS.Type): TS.Type | undefined {
    const { ts, checker } = this.project;
    const [signature, overload] = checker.getSignaturesOfType(type, ts.SignatureKind.Call);
    return overload ? checker.getUnknownType() : signature && checker.getReturnTypeOfSignature(signature);
  }

  #asList({ type, trust }: TypeShape): Extract<Shape, { kind: "list" }> | undefined {
    const { ts, checker } = this.project;
    if (!checker.isArrayLikeType(type)) return undefined;
    const item = checker.getIndexTypeOfType(type, ts.IndexKind.Number) ?? checker.getUnknownType();
    const { length } = this.#fixedItems(type);
    const isTuple = length > 0 && this.#lengthsOf(type)?.length === 1;
    const items = isTuple ? this.#fixedItems(type).map((one) => typed(one, trust)) : [typed(item, trust)];
    return { kind: "list", items, isTuple };
  }

  #fixedItems(tuple: TS.Type): TS.Type[] {
    const items: TS.Type[] = [];
    for (let item; (item = typeOfProperty(this.project, tuple, String(items.length)));) items.push(item);
    return items;
  }

  /** Nothing if there is no limit. */
  #lengthsOf(list: TS.Type): number[] | undefined {
    const lengths = membersOf(this.project, typeOfProperty(this.project, list, "length")!);
    const isBounded = lengths.every(({ flags }) => flags & this.project.ts.TypeFlags.NumberLiteral);
    return isBounded ? lengths.map((length) => (length as TS.NumberLiteralType).value) : undefined;
  }

  #toList(list: Extract<Shape, { kind: "list" }>, wanted: TS.Type): Verdict {
    const { ts, checker } = this.project;
    const fixed = this.#fixedItems(wanted);
    const anyItem = checker.getIndexTypeOfType(wanted, ts.IndexKind.Number) ?? checker.getUnknownType();
    if (!list.isTuple) {
      // Which of a list's items stands where in a tuple is not known.
      const items = list.items.map((item) =>
        fixed.length > 0 && item.kind === "type" ? typed(item.type, "possible") : item,
      );
      return firstMisfit(items, (item) => within("0", this.compare(item, anyItem)));
    }
    const { length } = list.items;
    const next = checker.getPropertyOfType(wanted, String(length));
    const isShort = next && !(next.flags & ts.SymbolFlags.Optional);
    if (isShort || this.#lengthsOf(wanted)?.includes(length) === false) return mismatch(list, wanted);
    return firstMisfit([...list.items.entries()], ([index, item]) =>
      within(String(index), this.compare(item, fixed[index] ?? anyItem)),
    );
  }

  #betweenObjectTypes(shape: TypeShape, wanted: TS.Type, hasVariants: boolean): Verdict {
    const { project } = this;
    const { ts, checker } = project;
    const { type, trust } = shape;
    const whole = (misfit: Verdict): Verdict => misfit && mismatch(shape, wanted);

    // Two of one generic class, such as maps, are told apart by their type arguments.
    const [given, taken] = [typeArgumentsOf(project, type), typeArgumentsOf(project, wanted)];
    if (given.length > 0 && given.length === taken.length && type.getSymbol() === wanted.getSymbol()) {
      return whole(firstMisfit([...given.entries()], ([index, one]) => this.compare(typed(one, trust), taken[index])));
    }

    const wantedResult = this.#resultOf(wanted);
    if (wantedResult) {
      const result = this.#resultOf(type);
      if (!result || !(this.leniency.mayTakeOthers || this.#takesSame(type, wanted))) return mismatch(shape, wanted);
      return wantedResult.flags & ts.TypeFlags.Void
        ? undefined
        : whole(this.compare(typed(result, trust), wantedResult));
    }
    const properties = new Map<string, Shape>();
    const rest = typeOfOtherKeys(project, type);
    for (const property of checker.getPropertiesOfType(type)) {
      const matters = typeOfOtherKeys(project, wanted) || checker.getPropertyOfType(wanted, property.name);
      if (matters) properties.set(property.name, typed(checker.getTypeOfSymbol(property), trust));
    }
    const object: Shape = { kind: "object", properties, rest: rest && typed(rest, trust) };
    const misfit = this.#toObject(hasVariants ? withGuesses(project, object) : object, wanted);
    return misfit?.path.length === 0 ? whole(misfit) : misfit;
  }

  #toObject(shape: Shape, wanted: TS.Type): Verdict {
    const { project } = this;
    const { ts, checker } = project;
    const { properties, rest } = shape as Extract<Shape, { kind: "object" }>;
    if (this.#resultOf(wanted)) return mismatch(shape, wanted);

    // Symbols and #private names are spelled differently by each version.
    const declared = checker.getPropertiesOfType(wanted).filter(({ name }) => !/^(__[@#]|#)/.test(name));
    const misfit = firstMisfit(declared, (property) => {
      const { name, flags } = property;
      const type = checker.getTypeOfSymbol(property);
      const value = properties.get(name) ?? rest;
      if (value) return within(name, this.compare(value, type));
      const mayLack = flags & ts.SymbolFlags.Optional || this.leniency.mayHaveMore || name in Object.prototype;
      if (mayLack || this.#admitsUndefined(type)) return undefined;
      return { path: [name], found: undefined, wanted: type, node: undefined };
    });

    const other = typeOfOtherKeys(project, wanted);
    if (misfit || !other) return misfit;
    const others = [...properties].filter(([name]) => !declared.some((property) => property.name === name));
    return firstMisfit(rest ? [...others, ["*", rest] as const] : others, ([name, value]) =>
      within(name, this.compare(withoutUndefined(project, value), other)),
    );
  }

  /** Without strictNullChecks, `undefined` is assignable to everything, and that is not meant here. */
  #admitsUndefined(type: TS.Type): boolean {
    const { Any, Unknown, Undefined } = this.project.ts.TypeFlags;
    return membersOf(this.project, type).some(({ flags }) => flags & (Any | Unknown | Undefined));
  }
}

/** What is left for a parameter with a default value, or under a key that is only there when it has a value. */
export function withoutUndefined(project: Project, shape: Shape): Shape {
  if (shape.kind === "either") return { ...shape, options: shape.options.map((one) => withoutUndefined(project, one)) };
  if (shape.kind !== "type") return shape;
  const members = membersOf(project, shape.type);
  const defined = members.filter(({ flags }) => !(flags & project.ts.TypeFlags.VoidLike));
  if (defined.length === members.length) return shape;
  const options = defined.map((type) => ({ ...shape, type }));
  return { kind: "either", options, isGuess: shape.trust === "possible" };
}

/** In `{ kind: done ? "a" : "b" }`, each kind may belong to another member of a union, so one has to do. */
function withGuesses({ ts }: Project, shape: Shape): Shape {
  const guess = (value: Shape): Shape => {
    if (value.kind === "either") return { ...value, isGuess: true };
    return value.kind === "type" && value.type.flags & ts.TypeFlags.Union ? { ...value, trust: "possible" } : value;
  };
  if (shape.kind !== "object") return shape;
  return { ...shape, properties: new Map([...shape.properties].map(([name, value]) => [name, guess(value)])) };
}

function mismatch(found: Shape, wanted: TS.Type): Misfit {
  return { path: [], found, wanted, node: undefined };
}

function within(key: string, misfit: Verdict): Verdict {
  return misfit && { ...misfit, path: [key, ...misfit.path] };
}

function firstMisfit<Item>(items: readonly Item[], judge: (item: Item) => Verdict): Verdict {
  for (const item of items) {
    const misfit = judge(item);
    if (misfit) return misfit;
  }
  return undefined;
}

function unlessAnyFits<Item>(items: readonly Item[], judge: (item: Item) => Verdict): Verdict {
  const misfits = items.map(judge);
  return misfits.includes(undefined) ? undefined : (misfits.find((misfit) => misfit!.path.length > 0) ?? misfits[0]);
}
