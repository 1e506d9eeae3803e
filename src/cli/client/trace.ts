// Follows what a function returns back to `reply()`, `sse()` or `proceed()`, which tell more than its type does.
import type * as TS from "typescript";
import { mayChangeInPlace, outcomesOf, type Outcome } from "../model/application/proceed";
import { functionsBehind, isOwnFunction, returnedBy, type OwnFunction } from "../model/source/calls";
import type { Method } from "../model/source/classes";
import { keyOf, propertyOf, UNKNOWN, unwrap, type Option } from "../model/source/constants";
import { calleeOf } from "../model/source/decorators";
import { declarationOf, symbolOf, walk, type Project } from "../model/source/project";
import { awaited, typeOfProperty } from "../model/types/shape";
import { mediaInHeaders, mediaOf } from "./media";
import { isPlain, resultsOfType, statusesOf, type Result } from "./results";

const NOTHING: Result = { kind: "nothing" };

interface Proceed {
  readonly symbol: TS.Symbol | undefined;
  readonly results: readonly Result[];
  /** What the interceptor returns, unless it may have changed the results first. */
  readonly outcomes: readonly Outcome[];
}

/** `inner` is what an interceptor's `proceed` gives. */
export function resultsOf(project: Project, method: Method, inner?: readonly Result[]): Result[] {
  const type = awaited(project, project.checker.getReturnTypeOfSignature(method.signature));
  const byType = resultsOfType(project, type);
  if (!inner && !byType.some(hidesDetail)) return byType;
  const proceed = inner &&
    method.fixed[0] && {
      symbol: symbolOf(project, method.fixed[0].node),
      results: inner,
      outcomes: mayChangeInPlace(project, method) ? [] : outcomesOf(project, method),
    };
  return new Tracer(project, proceed).ofFunction(method.node as OwnFunction, type) ?? byType;
}

/** Whether the code may tell more than the type has. */
function hidesDetail({ kind, isReplied, ownMedia }: Result): boolean {
  return kind === "opaque" || Boolean(isReplied ?? ownMedia);
}

/** Each method gives nothing where the type says it all. */
class Tracer {
  readonly #open = new Set<TS.Node>();
  /** What the parameter of each callback of `then` is given. */
  readonly #given = new Map<TS.Node | undefined, Result[] | undefined>();

  constructor(
    private readonly project: Project,
    private readonly proceed: Proceed | undefined,
  ) {}

  /** `type` is what it returns at this call, with its type arguments filled in. */
  ofFunction(code: OwnFunction, type: TS.Type): Result[] | undefined {
    const { project } = this;
    if (code.asteriskToken) return undefined;
    const returned = returnedBy(project, code);
    const traced = this.#once(code, () => this.#either(returned.filter((node) => node !== undefined)));
    if (!traced) return undefined;

    const byType = resultsOfType(project, type);
    // In a generic function, only the call knows the type of the body.
    const [{ kind, status, media, fields } = NOTHING] = traced;
    const isOneReply = traced.length === 1 && !fields && [...traced, ...byType].every(({ isReplied }) => isReplied);
    if (isOneReply && (kind === "opaque" || kind === "value") && byType.every((one) => one.kind !== "opaque"))
      return byType.map((one) => ({ ...one, status, media: media ?? one.media }));
    const mayEnd =
      returned.includes(undefined) || byType.some(({ kind, isReplied }) => kind === "nothing" && !isReplied);
    return mayEnd ? [...traced, NOTHING] : traced;
  }

  /** A function that calls itself adds no result by that. */
  #once(node: TS.Node, trace: () => Result[] | undefined): Result[] | undefined {
    if (this.#open.has(node)) return [];
    this.#open.add(node);
    const results = trace();
    this.#open.delete(node);
    return results;
  }

  #either(nodes: readonly TS.Node[]): Result[] | undefined {
    const traced = nodes.map((node) => this.#trace(node));
    return traced.some(Boolean) ? traced.flatMap((results, index) => results ?? this.#byType(nodes[index])) : undefined;
  }

  #byType(node: TS.Node): Result[] {
    const { ts, checker } = this.project;
    const type = awaited(this.project, checker.getTypeAtLocation(node));
    const isLeftOperand = ts.isBinaryExpression(node.parent) && node.parent.left === node;
    return resultsOfType(this.project, isLeftOperand ? checker.getNonNullableType(type) : type);
  }

  #trace(start: TS.Node): Result[] | undefined {
    const { project } = this;
    const { ts } = project;
    const node = unwrap(project, start);
    if (ts.isAwaitExpression(node)) return this.#trace(node.expression);
    if (ts.isConditionalExpression(node)) return this.#either([node.whenTrue, node.whenFalse]);
    if (ts.isBinaryExpression(node)) {
      const isChoice = [ts.SyntaxKind.QuestionQuestionToken, ts.SyntaxKind.BarBarToken].includes(
        node.operatorToken.kind,
      );
      return isChoice ? this.#either([node.left, node.right]) : undefined;
    }
    if (ts.isIdentifier(node)) return this.#ofVariable(node);
    if (ts.isObjectLiteralExpression(node)) return this.#ofEnvelope(node);
    if (ts.isNewExpression(node)) return this.#ofNew(node);
    return ts.isCallExpression(node) ? this.#ofCall(node) : undefined;
  }

  #ofVariable(name: TS.Identifier): Result[] | undefined {
    const { project } = this;
    const { ts } = project;
    const symbol = symbolOf(project, name);
    const declaration = declarationOf(project, symbol);
    if (!declaration || !ts.isVariableDeclaration(declaration)) return this.#given.get(declaration);
    const values: TS.Node[] = declaration.initializer ? [declaration.initializer] : [];
    if (!(declaration.parent.flags & ts.NodeFlags.Const)) {
      walk(declaration.parent.parent.parent, (node) => {
        if (!ts.isBinaryExpression(node) || !ts.isIdentifier(node.left) || node.left.text !== name.text) return;
        const { kind } = node.operatorToken;
        const assigns = kind >= ts.SyntaxKind.FirstAssignment && kind <= ts.SyntaxKind.LastAssignment;
        if (assigns && symbolOf(project, node.left) === symbol) values.push(node.right);
      });
    }
    const traced = this.#once(declaration, () => this.#either(values));
    const mayBeUnset = traced && !declaration.initializer && this.#byType(name).some(({ kind }) => kind === "nothing");
    return mayBeUnset ? [...traced, NOTHING] : traced;
  }

  /** As in `return { data: await proceed() }`. */
  #ofEnvelope(node: TS.ObjectLiteralExpression): Result[] | undefined {
    const { project } = this;
    const { ts, checker } = project;
    if (!this.#isReturnedAtOnce(node)) return undefined;
    const fields = new Map<string, Result[]>();
    for (const entry of node.properties) {
      const name = entry.name && keyOf(project, entry.name);
      // A spread or a computed key may replace any field before it.
      if (name === undefined) fields.clear();
      if (name === undefined || !(ts.isPropertyAssignment(entry) || ts.isShorthandPropertyAssignment(entry))) continue;
      const value = ts.isPropertyAssignment(entry) ? entry.initializer : entry.name;
      const isPromise = typeOfProperty(project, checker.getTypeAtLocation(unwrap(project, value)), "then");
      const results = isPromise ? undefined : this.#trace(value);
      if (results?.every(isPlain)) fields.set(name, results);
    }
    const type = checker.getTypeAtLocation(node);
    return fields.size > 0 && !typeOfProperty(project, type, "toJSON") ? [{ kind: "value", type, fields }] : undefined;
  }

  /** An object that is kept in a variable may be changed before it is returned. */
  #isReturnedAtOnce(node: TS.Node | undefined): boolean {
    if (!node || !this.proceed || this.project.ts.isVariableDeclaration(node)) return false;
    return this.proceed.outcomes.includes(node) || this.#isReturnedAtOnce(node.parent);
  }

  #ofNew(node: TS.NewExpression): Result[] | undefined {
    const name = node.expression.getText();
    const [result] = this.#byType(node);
    if (!result?.ownMedia || (name !== "Blob" && name !== "File")) return undefined;
    const type = propertyOf(this.project, node.arguments?.[name === "Blob" ? 1 : 2], "type");
    return [{ kind: "raw", ownMedia: mediaOf(this.project, type) ?? "bytes" }];
  }

  #ofCall(call: TS.CallExpression): Result[] | undefined {
    const { project } = this;
    const { ts, checker } = project;
    const callee = unwrap(project, call.expression);
    if (this.#isProceed(callee)) return [...this.proceed!.results];
    const name = calleeOf(project, call);
    if (name === "sse") return [{ kind: "events" }];
    if (name === "reply") return this.#ofReply(call.arguments[0], call.arguments[1]);

    const type = awaited(project, checker.getTypeAtLocation(call));
    if (!resultsOfType(project, type).some(hidesDetail)) return undefined;
    if (ts.isPropertyAccessExpression(callee)) {
      const [first, second] = call.arguments;
      const { text } = callee.name;
      if (text === "finally") return this.#trace(callee.expression);
      if (text === "catch" && first) {
        const before = this.#trace(callee.expression) ?? this.#byType(callee.expression);
        return [...before, ...this.#ofCallback(first)];
      }
      if (text === "then" && first) {
        const parameter = isOwnFunction(project, first) ? first.parameters[0] : undefined;
        if (parameter && !project.reassigned.has(symbolOf(project, parameter.name)))
          this.#given.set(parameter, this.#trace(callee.expression));
        return [first, second].flatMap((one) => (one ? this.#ofCallback(one) : []));
      }
      const isRace = /^Promise\.(race|any)$/.test(callee.getText()) && first && ts.isArrayLiteralExpression(first);
      if (isRace) return this.#either([...first.elements]);
    }
    const callback = this.#passedThrough(call);
    if (callback) return this.#ofCallback(callback);
    const [code, other] = functionsBehind(project, callee);
    return code && !other ? this.ofFunction(code, type) : undefined;
  }

  #isProceed(node: TS.Node): boolean {
    const { project, proceed } = this;
    return proceed !== undefined && project.ts.isIdentifier(node) && symbolOf(project, node) === proceed.symbol;
  }

  #ofCallback(node: TS.Node): Result[] {
    const { project } = this;
    const { ts, checker } = project;
    if (this.#isProceed(node)) return [...this.proceed!.results];
    const [signature] = checker.getSignaturesOfType(checker.getTypeAtLocation(node), ts.SignatureKind.Call);
    if (!signature) return [{ kind: "opaque" }];
    const type = awaited(project, checker.getReturnTypeOfSignature(signature));
    return (isOwnFunction(project, node) ? this.ofFunction(node, type) : undefined) ?? resultsOfType(project, type);
  }

  /** The callback of a function such as `transaction<T>(work: () => Promise<T>): Promise<T>`, which can give nothing else. */
  #passedThrough(call: TS.CallExpression): TS.Node | undefined {
    const { project } = this;
    const { ts, checker } = project;
    const resultOf = (signature: TS.Signature): TS.Type =>
      awaited(project, checker.getReturnTypeOfSignature(signature));
    const declaration = checker.getResolvedSignature(call)?.declaration;
    const generic = declaration && checker.getSignatureFromDeclaration(project.resolve(declaration) as OwnFunction);
    if (!generic || !(resultOf(generic).flags & ts.TypeFlags.InstantiableNonPrimitive)) return undefined;
    const index = generic.getParameters().findIndex((parameter) => {
      const signatures = checker.getSignaturesOfType(checker.getTypeOfSymbol(parameter), ts.SignatureKind.Call);
      return signatures.some((signature) => resultOf(signature) === resultOf(generic));
    });
    return call.arguments[index];
  }

  #ofReply(body: TS.Node | undefined, options: Option): Result[] {
    const { project } = this;
    const status = propertyOf(project, options, "status");
    const headers = propertyOf(project, options, "headers");
    const medias = this.#repliesRead(headers, "headers")?.map(({ media }) => media) ?? [
      mediaInHeaders(project, headers),
    ];
    const statuses =
      this.#repliesRead(status, "status")?.map((one) => (one.isReplied ? one.status : UNKNOWN)) ??
      (status && statusesOf(project, status));
    return (body ? (this.#trace(body) ?? this.#byType(body)) : [NOTHING]).flatMap((inner) =>
      (statuses ?? ([inner.status] as const)).flatMap((one: Result["status"]) =>
        medias.map((media) => ({ ...inner, isReplied: true, status: one, media: media ?? inner.media })),
      ),
    );
  }

  /** The results that `result` may be, for an option such as `status: result.status` that is taken from a `Reply`. */
  #repliesRead(option: Option, name: "status" | "headers"): Result[] | undefined {
    const { ts, checker, api } = this.project;
    if (!option || option === UNKNOWN || !ts.isPropertyAccessExpression(option) || option.name.text !== name)
      return undefined;
    if (api.get(checker.getTypeAtLocation(option.expression).getSymbol()!) !== "Reply") return undefined;
    return this.#trace(option.expression)?.filter(({ kind, isReplied }) => isReplied ?? kind === "opaque");
  }
}
