// Reads a class as the server would see it: its ancestors, and the one method and constructor that get called.
import type * as TS from "typescript";
import { follow, keyOf, spreadOut, textOf } from "./constants";
import { hiddenIn, marksOn, type Mark } from "./decorators";
import { declarationOf, returnsIn, type Project } from "./project";

export interface UserClass {
  readonly node: TS.ClassLikeDeclaration;
  readonly name: string;
  /** The class and those of its ancestors that have source, the class first. */
  readonly lineage: readonly TS.ClassLikeDeclaration[];
  /** The decorators that the other ancestors might have. */
  readonly hides: ReadonlySet<string>;
  readonly type: TS.Type;
}

/** One name that a function asks for. */
export interface Ask {
  /** None for a parameter that `@Inject` leaves without a name. */
  readonly name: string | undefined;
  readonly nameNode: TS.Node;
  /** The parameter or key that gets the value. */
  readonly node: TS.Node;
  readonly type: TS.Type | undefined;
  readonly hasDefault: boolean;
}

export interface Method {
  /** Such as `Orders.get`. */
  readonly label: string;
  readonly node: TS.FunctionLikeDeclaration;
  /** With the type arguments of its class filled in. */
  readonly signature: TS.Signature;
  /** The leading parameters, which are not injected. */
  readonly fixed: readonly Ask[];
  readonly asks: readonly Ask[];
  /** Whether its names cannot be read, so that `asks` is empty though it has parameters. */
  readonly hidesNames: boolean;
}

const classes = new WeakMap<TS.Node, UserClass>();

export function readClass(project: Project, node: TS.ClassLikeDeclaration): UserClass {
  let found = classes.get(node);
  if (!found) {
    const type = project.checker.getDeclaredTypeOfSymbol(classSymbol(project, node));
    const lineage = new Set<TS.ClassLikeDeclaration>();
    const hides = new Set<string>();
    climb(project, type, lineage, hides);
    // In `const Admin = MethodDecorator(class {…})`, the constant is the name that its author knows it by.
    const holder = project.ts.isCallExpression(node.parent) ? node.parent.parent : node.parent;
    const name = node.name?.text ?? (holder as TS.VariableDeclaration).name?.getText() ?? "(anonymous class)";
    classes.set(node, (found = { node, name, lineage: [...lineage], hides, type }));
  }
  return found;
}

/** The class that an expression stands for, if its source is here. */
export function classBehind(project: Project, expression: TS.Node): UserClass | undefined {
  const node = follow(project, expression);
  return project.ts.isClassLike(node) && !node.getSourceFile().isDeclarationFile ? readClass(project, node) : undefined;
}

/** The implementation of a method in one class body. */
export function ownMethod(
  project: Project,
  level: TS.ClassLikeDeclaration,
  name: string,
): TS.MethodDeclaration | undefined {
  const { ts } = project;
  return [...level.members].find(
    (member): member is TS.MethodDeclaration =>
      ts.isMethodDeclaration(member) &&
      member.body !== undefined &&
      keyOf(project, member.name) === name &&
      !member.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.StaticKeyword),
  );
}

/** For each class of the lineage, the decorators on its method `name`, or on the class itself. */
export function marksByLevel(project: Project, { lineage }: UserClass, name?: string): Mark[][] {
  return lineage.map((level) => {
    const node = name === undefined ? level : ownMethod(project, level, name);
    return node ? marksOn(project, node) : [];
  });
}

/** Reads the method `name`, of which the first `fixed` parameters are not injected. */
export function readMethod(project: Project, owner: UserClass, name: string, fixed = 0): Method | undefined {
  return remember(owner.node, `${name} ${fixed}`, () => findMethod(project, owner, name, fixed));
}

function findMethod(project: Project, owner: UserClass, name: string, fixed: number): Method | undefined {
  const { ts, checker } = project;
  const node = owner.lineage.map((level) => ownMethod(project, level, name)).find(Boolean);
  if (!node) return undefined;
  const property = checker.getPropertyOfType(owner.type, name);
  const signatures = property
    ? checker.getSignaturesOfType(checker.getTypeOfSymbol(property), ts.SignatureKind.Call)
    : [];
  return readFunction(project, `${owner.name}.${name}`, node, signatures, marksOn(project, node), fixed);
}

/** Reads the constructor that takes the arguments, which may be an ancestor's. */
export function readConstructor(project: Project, owner: UserClass): Method | undefined {
  return remember(owner.node, "constructor", () => findConstructor(project, owner));
}

function findConstructor(project: Project, owner: UserClass): Method | undefined {
  const { ts, checker } = project;
  for (const [depth, level] of owner.lineage.entries()) {
    const node = [...level.members].filter(ts.isConstructorDeclaration).find(({ body }) => body);
    if (!node || passesArgumentsUp(project, node)) continue;
    const type = checker.getTypeOfSymbol(classSymbol(project, owner.node));
    const signatures = checker.getSignaturesOfType(type, ts.SignatureKind.Construct);
    const marks = marksByLevel(project, owner).slice(0, depth + 1);
    return readFunction(project, `${owner.name}'s constructor`, node, signatures, marks.flat(), 0);
  }
  return undefined;
}

/** The `return` statements of a function, without those of the functions inside it. */
export function returnsOf(project: Project, { node }: Method): TS.ReturnStatement[] {
  return returnsIn(project, node.body!);
}

/** Reads a function that is given to `run`. */
export function readRunnable(project: Project, node: TS.FunctionLikeDeclaration): Method {
  const name = (node.name ?? (node.parent as TS.VariableDeclaration).name)?.getText();
  return remember(node, "", () => readFunction(project, `run(${name ?? "…"})`, node, [], [], 0))!;
}

const methods = new WeakMap<TS.Node, Map<string, Method | undefined>>();

/** An injector or a guard is met again at each endpoint. */
function remember(owner: TS.Node, key: string, read: () => Method | undefined): Method | undefined {
  const known = methods.get(owner) ?? new Map<string, Method | undefined>();
  methods.set(owner, known);
  if (!known.has(key)) known.set(key, read());
  return known.get(key);
}

function classSymbol({ checker }: Project, node: TS.ClassLikeDeclaration): TS.Symbol {
  return checker.getTypeAtLocation(node).getSymbol()!;
}

/** Goes by types rather than by `extends`, since a mixin's class shows in its result's type. */
function climb(project: Project, type: TS.Type, lineage: Set<TS.ClassLikeDeclaration>, hides: Set<string>): void {
  const { ts, checker } = project;
  if (type.flags & ts.TypeFlags.Intersection) {
    for (const part of project.partsOf(type)) climb(project, part, lineage, hides);
    return;
  }
  const node = declarationOf(project, type.getSymbol());
  if (!node || !ts.isClassLike(node) || node.getSourceFile().isDeclarationFile) {
    for (const name of hiddenIn(node?.getSourceFile())) hides.add(name);
    return;
  }
  if (lineage.has(node)) return;
  lineage.add(node);

  const clause = node.heritageClauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword);
  const parent = clause && follow(project, clause.types[0].expression);
  // A mixin extends its parameter, and the class that was passed for it comes next in the intersection.
  if (parent && ts.isIdentifier(parent) && isInFunction(project, node) && type !== declaredTypeOf(project, type))
    return;
  const bases = checker.getBaseTypes(declaredTypeOf(project, type));
  const before = lineage.size;
  for (const base of bases) climb(project, base, lineage, hides);

  // A function that declares its result as the class it was given hides the class that it puts in between.
  const next = [...lineage][before];
  const isHidden = parent && !ts.isClassLike(parent) && !(next && isInFunction(project, next));
  if (isHidden) for (const name of hiddenIn(undefined)) hides.add(name);
}

function declaredTypeOf({ checker }: Project, type: TS.Type): TS.InterfaceType {
  return checker.getDeclaredTypeOfSymbol(type.getSymbol()!) as TS.InterfaceType;
}

export function isInFunction(project: Project, node: TS.Node): boolean {
  return Boolean(node.parent) && (project.ts.isFunctionLike(node.parent) || isInFunction(project, node.parent));
}

function passesArgumentsUp(project: Project, node: TS.ConstructorDeclaration): boolean {
  const [first] = node.parameters;
  const all = !first ? "arguments" : first.dotDotDotToken ? first.name.getText() : undefined;
  return all !== undefined && node.body!.getText().replace(/\s/g, "").includes(`super(...${all}`);
}

function readFunction(
  project: Project,
  label: string,
  node: Method["node"],
  signatures: readonly TS.Signature[],
  marks: readonly Mark[],
  fixed: number,
): Method {
  const { checker } = project;
  // With overloads, the implementation is not among the signatures.
  const signature =
    signatures.find(({ declaration }) => declaration && project.resolve(declaration) === node) ??
    checker.getSignatureFromDeclaration(node)!;
  const symbols = signature.getParameters();
  const parameters = [...node.parameters]
    .filter(({ name }) => (name as TS.Identifier).text !== "this")
    .map(({ name, dotDotDotToken, initializer }, index): Ask => {
      const type = dotDotDotToken ? undefined : checker.getTypeOfSymbol(symbols[index]);
      return { name: (name as TS.Identifier).text, nameNode: name, node: name, type, hasDefault: Boolean(initializer) };
    });
  const asks = asksOf(project, parameters.slice(fixed), marks);
  const hidesNames = !asks && parameters.length > fixed;
  return { label, node, signature, fixed: parameters.slice(0, fixed), asks: asks ?? [], hidesNames };
}

function asksOf(project: Project, parameters: readonly Ask[], marks: readonly Mark[]): Ask[] | undefined {
  const spelled = marks.find(({ kind }) => kind === "Inject");
  if (spelled) return spelledAsks(project, parameters, spelled);
  if (marks.some(({ hides }) => hides?.has("Inject"))) return undefined;
  // A rest parameter or an array pattern has no name, and start-up says so.
  return parameters.flatMap((parameter) => {
    if (project.ts.isObjectBindingPattern(parameter.node)) return keyAsks(project, parameter.node, parameter.type!);
    return parameter.type && project.ts.isIdentifier(parameter.node) ? parameter : [];
  });
}

function spelledAsks(project: Project, parameters: readonly Ask[], inject: Mark): Ask[] | undefined {
  const nodes = spreadOut(project, inject.args);
  const names = nodes.map((node) => textOf(project, node));
  if (names.includes(undefined)) return undefined;
  const named = names.map((name, index): Ask => {
    const nameNode = nodes[index] as TS.Node;
    return { ...(parameters[index] ?? { node: nameNode, type: undefined, hasDefault: false }), name, nameNode };
  });
  return [...named, ...parameters.slice(names.length).map((parameter) => ({ ...parameter, name: undefined }))];
}

function keyAsks(project: Project, pattern: TS.ObjectBindingPattern, whole: TS.Type): Ask[] {
  const { ts, checker } = project;
  const object = checker.getApparentType(checker.getNonNullableType(whole));
  return [...pattern.elements].flatMap((element): Ask[] => {
    const node = element.propertyName ?? element.name;
    const name = keyOf(project, node);
    if (name === undefined || element.dotDotDotToken) return [];
    const property = checker.getPropertyOfType(object, name);
    const type = property ? checker.getTypeOfSymbol(property) : checker.getIndexTypeOfType(object, ts.IndexKind.String);
    return [{ name, nameNode: node, node, type, hasDefault: Boolean(element.initializer) }];
  });
}
