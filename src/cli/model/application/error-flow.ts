// Which classes of `defineError` a function can throw, itself or through the project's functions that it calls.
import type * as TS from "typescript";
import { functionsBehind, implementationsOf, isOwnFunction, membersByName, type OwnFunction } from "../source/calls";
import { classBehind } from "../source/classes";
import { follow, keyOf, unwrap } from "../source/constants";
import { symbolOf, walk, type Project } from "../source/project";
import { catchesAround, type Doubt } from "./catches";
import { errorOfClass, errorsIn, type DefinedError } from "./defined-errors";

export interface Throw {
  readonly error: DefinedError;
  readonly node: TS.Node;
  /** False if it may be caught on its way, or is only made there, or it is not certain which function is called. */
  readonly isSure: boolean;
}

interface Code {
  /** One for each error, which is a sure one if there is any. */
  readonly throws: Map<DefinedError, Throw>;
  readonly callers: { readonly code: Code; readonly doubts: readonly Doubt[] }[];
}

/** Functions that are given an error to raise. */
const RAISES = /^_?(next|reject)$/;

const flows = new WeakMap<Project, ErrorFlow | undefined>();

/** What a function lets out. */
export function thrownBy(project: Project, code: TS.Node): Throw[] {
  if (!flows.has(project)) flows.set(project, hasDefinedErrors(project) ? new ErrorFlow(project) : undefined);
  return [...(flows.get(project)?.of(code).values() ?? [])];
}

/** Following calls takes their types, which a program that has no such error need not pay for. */
function hasDefinedErrors(project: Project): boolean {
  const { ts, calls, sources } = project;
  return (
    sources.some(({ text }) => text.includes("defineError")) ||
    calls.some((call) => ts.isNewExpression(call) && errorOfClass(project, call.expression))
  );
}

class ErrorFlow {
  readonly #codes = new Map<TS.Node, Code>();
  readonly #unread: [TS.Node, Code][] = [];

  constructor(private readonly project: Project) {}

  of(node: TS.Node): ReadonlyMap<DefinedError, Throw> {
    const { throws } = this.#codeOf(node);
    for (let next; (next = this.#unread.pop());) this.#read(...next);
    return throws;
  }

  #codeOf(node: TS.Node): Code {
    let code = this.#codes.get(node);
    if (!code) {
      this.#codes.set(node, (code = { throws: new Map(), callers: [] }));
      this.#unread.push([node, code]);
    }
    return code;
  }

  /** Adds to a function's errors, and so to its callers'. */
  #add(start: Code, first: Throw): void {
    const pending: [Code, Throw][] = [[start, first]];
    for (const [code, thrown] of pending) {
      const known = code.throws.get(thrown.error);
      if (known && (known.isSure || !thrown.isSure)) continue;
      code.throws.set(thrown.error, thrown);
      for (const caller of code.callers) pending.push([caller.code, doubted(thrown, caller.doubts)]);
    }
  }

  #read(root: TS.Node, code: Code): void {
    const { project } = this;
    const { ts, checker } = project;
    const raise = (node: TS.Node, value: TS.Node, isSure: boolean): void => {
      const doubts = catchesAround(project, node, root);
      if (!doubts) return;
      for (const error of errorsIn(project, checker.getTypeAtLocation(value)))
        this.#add(code, doubted({ error, node: value, isSure }, doubts));
    };
    const call = (node: TS.Node, callees: readonly TS.Node[], isSure: boolean): void => {
      const around = callees.length > 0 && catchesAround(project, node, root);
      if (!around) return;
      const doubts = isSure ? around : ["all" as const];
      for (const callee of callees.map((one) => this.#codeOf(one))) {
        callee.callers.push({ code, doubts });
        for (const thrown of [...callee.throws.values()]) this.#add(code, doubted(thrown, doubts));
      }
    };

    walk(root, (node) => {
      // What is only declared here runs where it is called.
      if (node !== root && (ts.isFunctionLike(node) || ts.isClassLike(node) || ts.isDecorator(node))) return false;
      if (ts.isThrowStatement(node)) raise(node, node.expression, true);
      if (ts.isPropertyAccessExpression(node)) call(node, this.#gettersOf(node), true);
      if (ts.isBindingElement(node)) call(node, this.#gettersBound(node), true);
      if (ts.isTaggedTemplateExpression(node)) call(node, functionsBehind(project, node.tag), true);
      if (!ts.isCallExpression(node) && !ts.isNewExpression(node)) return true;

      const callee = withoutCall(project, unwrap(project, node.expression));
      const args = [...(node.arguments ?? [])];
      const name = ((ts.isPropertyAccessExpression(callee) ? callee.name : callee) as TS.Identifier).text ?? "";
      if (RAISES.test(name) && args.length > 0) raise(node, args[0], true);
      if (ts.isNewExpression(node)) raise(node, node, false);
      const isConstruction = ts.isNewExpression(node) || callee.kind === ts.SyntaxKind.SuperKeyword;
      const declared = isConstruction ? this.#constructorsOf(node, root) : functionsBehind(project, callee);
      const others = ts.isPropertyAccessExpression(callee) ? implementationsOf(project, callee) : [];
      const isLookedUp = ts.isElementAccessExpression(callee);
      call(node, isLookedUp ? this.#callbacksIn(follow(project, callee.expression)) : [], false);
      call(node, declared, !isLookedUp);
      call(node, others, false);

      // As in `orThrow(row, Missing)` or `check(isPaid, error)`.
      for (const [index, arg] of args.entries()) {
        for (const inner of declared.flatMap((one) => raisesOfParameter(project, one as OwnFunction, index))) {
          const around = catchesAround(project, node, root);
          if (!around) continue;
          for (const error of errorsGivenBy(project, arg))
            this.#add(code, doubted({ error, node: arg, isSure: !isLookedUp }, [...inner, ...around]));
        }
      }

      // A callback may be called later or never, and the function that is given it may catch its errors.
      const isAwaited = ts.isAwaitExpression(node.parent) || ts.isReturnStatement(node.parent);
      const passesOn = declared.length === 0 && (isAwaited || this.#isOfList(callee));
      for (const arg of args) call(node, this.#callbacksIn(arg), passesOn);
      return true;
    });
  }

  #isOfList(callee: TS.Node): boolean {
    const { ts, checker } = this.project;
    return ts.isPropertyAccessExpression(callee) && checker.isArrayType(checker.getTypeAtLocation(callee.expression));
  }

  #callbacksIn(arg: TS.Node): OwnFunction[] {
    const { project } = this;
    const { ts } = project;
    const node = unwrap(project, arg);
    if (ts.isPropertyAssignment(node)) return this.#callbacksIn(node.initializer);
    if (isOwnFunction(project, node)) return [node];
    if (ts.isShorthandPropertyAssignment(node)) return functionsBehind(project, node.name);
    if (ts.isObjectLiteralExpression(node)) return [...node.properties].flatMap((one) => this.#callbacksIn(one));
    if (ts.isArrayLiteralExpression(node)) return [...node.elements].flatMap((one) => this.#callbacksIn(one));
    const callee = ts.isCallExpression(node) ? node.expression : undefined;
    if (callee && ts.isPropertyAccessExpression(callee) && callee.name.text === "bind")
      return this.#callbacksIn(callee.expression);
    const mayBeFunction = ts.isIdentifier(node) || ts.isPropertyAccessExpression(node);
    return mayBeFunction ? functionsBehind(project, node) : [];
  }

  #gettersOf(access: TS.PropertyAccessExpression): TS.Node[] {
    return this.#getters(access.name.text, () => symbolOf(this.project, access));
  }

  /** As in `const { current } = session`. */
  #gettersBound({ parent, propertyName, name, dotDotDotToken }: TS.BindingElement): TS.Node[] {
    const { ts, checker } = this.project;
    const key = ts.isObjectBindingPattern(parent) && !dotDotDotToken && keyOf(this.project, propertyName ?? name);
    return key ? this.#getters(key, () => checker.getPropertyOfType(checker.getTypeAtLocation(parent), key)) : [];
  }

  /** Finding a symbol takes types, so it is only done for a name that some getter has. */
  #getters(name: string, findSymbol: () => TS.Symbol | undefined): TS.Node[] {
    const { project } = this;
    const isGetter = project.ts.isGetAccessorDeclaration;
    const namesakes = membersByName(project).get(name) ?? [];
    if (!namesakes.some(({ code }) => isGetter(code))) return [];
    return (findSymbol()?.declarations ?? []).map(project.resolve).filter(isGetter);
  }

  /** For `new` or `super`, those of the class and its ancestors, and their fields. */
  #constructorsOf(call: TS.CallExpression | TS.NewExpression, root: TS.Node): TS.Node[] {
    const { ts } = this.project;
    const owner = classBehind(this.project, ts.isNewExpression(call) ? call.expression : root.parent);
    const members = owner?.lineage.flatMap((level) => [...level.members]) ?? [];
    return members.filter(
      (member) => (ts.isConstructorDeclaration(member) || ts.isPropertyDeclaration(member)) && member !== root,
    );
  }
}

/** `f` for `f.call` and `f.apply`. */
function withoutCall(project: Project, callee: TS.Node): TS.Node {
  const { ts } = project;
  const isIndirect = ts.isPropertyAccessExpression(callee) && /^(call|apply)$/.test(callee.name.text);
  return isIndirect && functionsBehind(project, callee.expression).length > 0 ? callee.expression : callee;
}

/** The doubts about each place where a function may raise a parameter: `throw error`, `throw make()` or `new Kind()`. */
function raisesOfParameter(project: Project, code: OwnFunction, index: number): Doubt[][] {
  const { ts } = project;
  const name = code.parameters?.[index]?.name;
  if (!name || !code.body || !ts.isIdentifier(name)) return [];
  const uses: TS.Node[] = [];
  walk(code.body, (node) => {
    if (ts.isIdentifier(node) && node.text === name.text) uses.push(node);
  });
  return uses.flatMap((use): Doubt[][] => {
    const isCalled =
      (ts.isCallExpression(use.parent) || ts.isNewExpression(use.parent)) && use.parent.expression === use;
    const value = isCalled ? use.parent : use;
    if (!ts.isThrowStatement(value.parent)) return ts.isNewExpression(value) ? [["all"]] : [];
    let owner: TS.Node = value;
    while (!ts.isFunctionLike(owner)) owner = owner.parent;
    // Another use may be a test that keeps this error from being thrown.
    const doubts = uses.length === 1 && owner === code ? catchesAround(project, value.parent, code) : ["all" as const];
    return doubts ? [doubts] : [];
  });
}

/** For an error, its class, or a function that makes it. */
function errorsGivenBy(project: Project, arg: TS.Node): DefinedError[] {
  const { ts, checker } = project;
  const { Call, Construct } = ts.SignatureKind;
  const type = checker.getTypeAtLocation(arg);
  const [maker] = [Construct, Call].flatMap((kind) => checker.getSignaturesOfType(type, kind));
  return errorsIn(project, maker ? checker.getReturnTypeOfSignature(maker) : type);
}

function doubted(thrown: Throw, doubts: readonly Doubt[]): Throw {
  const mayBeCaught = doubts.some((doubt) => doubt === "all" || doubt.has(thrown.error.name));
  return mayBeCaught ? { ...thrown, isSure: false } : thrown;
}
