// One pass over the user's files, for the few kinds of node that the check starts from.
import type * as TS from "typescript";
import { isOurEntry } from "../typescript/packages";
import type { Program } from "../typescript/program";

export interface Project extends Program {
  /** The folder of the tsconfig.json. */
  readonly root: string;
  /** The user's own files, and the sources of installed packages that are built on fuse-http. */
  readonly sources: readonly TS.SourceFile[];
  /** Those of them that are not the user's to change. */
  readonly installed: ReadonlySet<TS.SourceFile>;
  /** What fuse-http exports, with the name that it has there. */
  readonly api: ReadonlyMap<TS.Symbol, string>;
  readonly classes: readonly TS.ClassLikeDeclaration[];
  readonly calls: readonly (TS.CallExpression | TS.NewExpression)[];
  /** The variables whose contents are changed somewhere, so that their initial value proves nothing, with the changes. */
  readonly changed: ReadonlyMap<TS.Symbol | undefined, readonly Change[]>;
  /** The variables that are given another value somewhere, with the assignments. */
  readonly reassigned: ReadonlyMap<TS.Symbol | undefined, readonly TS.Node[]>;
  /** Whether the program may make more of a query than text. */
  readonly hasQueryParser: boolean;
  /** Whether any of its files mentions them. If none does, what cannot be read hides none. */
  readonly hasInterceptors: boolean;
}

/** An assignment or a call, and the variable or the part of one that it changes. */
export interface Change {
  readonly node: TS.Node;
  readonly target: TS.Node;
}

const DECLARATIONS = /\.d\.([^/]+\.)?[cm]?ts$|\.json$|\/node_modules\//;
const CHANGES_LIST = ["push", "unshift", "splice", "pop", "shift"];

export function readProject(program: Program, root: string): Project {
  const { ts } = program;
  const installed = new Set(program.fileNames.filter((name) => program.packages.isSource(name)).map(program.file));
  const own = program.fileNames.filter((name) => !DECLARATIONS.test(name)).map(program.file);
  const sources = [...new Set([...own, ...installed])];
  const classes: TS.ClassLikeDeclaration[] = [];
  const calls: (TS.CallExpression | TS.NewExpression)[] = [];
  const changed = new Map<TS.Symbol | undefined, Change[]>();
  const reassigned = new Map<TS.Symbol | undefined, TS.Node[]>();

  const noteChange = (target: TS.Node | undefined, node: TS.Node): void => {
    if (!target) return;
    let whole = target;
    while (ts.isPropertyAccessExpression(whole) || ts.isElementAccessExpression(whole)) whole = whole.expression;
    const symbol = ts.isIdentifier(whole) ? symbolOf(program, whole) : undefined;
    if (symbol && !changed.get(symbol)?.push({ node, target })) changed.set(symbol, [{ node, target }]);
  };
  const noteAssignment = (node: TS.BinaryExpression): void => {
    const symbol = symbolOf(program, node.left);
    if (!reassigned.get(symbol)?.push(node)) reassigned.set(symbol, [node]);
  };
  for (const file of sources) {
    walk(file, (node) => {
      if (ts.isClassLike(node)) classes.push(node);
      else if (ts.isCallExpression(node) || ts.isNewExpression(node)) calls.push(node);
      if (isAssignment(program, node) && ts.isIdentifier(node.left)) noteAssignment(node);
      else noteChange(changedBy(program, node), node);
    });
  }
  // A function that changes its parameter changes what it is called with.
  const changers = changersAmong(program, [...changed.keys()]);
  for (const call of calls) {
    for (const index of changers.get((call.expression as TS.Identifier).text) ?? [])
      noteChange(call.arguments?.[index], call);
  }
  const hasQueryParser = sources.some(({ text }) => /["'`]query parser["'`]|defineProperty\(\w+, ["']query/.test(text));
  const hasInterceptors = sources.some(({ text }) => /interceptor/i.test(text));
  const found = { classes, calls, changed, reassigned, hasQueryParser, hasInterceptors };
  return { ...program, root, sources, installed, api: readApi(program), ...found };
}

/** Visits a node and all within it, apart from the inside of those for which `visit` returns false. */
export function walk(node: TS.Node, visit: (node: TS.Node) => boolean | void): void {
  if (visit(node) !== false) node.forEachChild((child) => walk(child, visit));
}

/** The `return` statements of a function's body, without those of the functions inside it. */
export function returnsIn({ ts }: Program, body: TS.Node): TS.ReturnStatement[] {
  const found: TS.ReturnStatement[] = [];
  walk(body, (inner) => {
    if (ts.isReturnStatement(inner)) found.push(inner);
    return !ts.isFunctionLike(inner);
  });
  return found;
}

/** What a name stands for, through imports, exports and destructuring of a module. */
export function symbolOf(program: Program, node: TS.Node): TS.Symbol | undefined {
  const { ts, checker } = program;
  let symbol = ts.isShorthandPropertyAssignment(node.parent)
    ? checker.getShorthandAssignmentValueSymbol(node.parent)
    : checker.getSymbolAtLocation(ts.isPropertyAccessExpression(node) ? node.name : node);
  if (symbol?.valueDeclaration?.kind === ts.SyntaxKind.BindingElement) {
    const element = program.resolve(symbol.valueDeclaration) as TS.BindingElement;
    const whole = checker.getTypeAtLocation(element.parent);
    if ((whole.getSymbol()?.flags ?? 0) & ts.SymbolFlags.ValueModule) {
      symbol = checker.getPropertyOfType(whole, (element.propertyName ?? element.name).getText());
    }
  }
  return symbol && unalias(program, symbol);
}

export function declarationOf(program: Program, symbol: TS.Symbol | undefined): TS.Node | undefined {
  return symbol?.valueDeclaration && program.resolve(symbol.valueDeclaration);
}

/** The name under which fuse-http exports a type, also if it is an alias of a function type, as `Guard` is. */
export function apiNameOfType(project: Project, type: TS.Type): string | undefined {
  const { ts, checker, api } = project;
  const symbol = type.getSymbol();
  const [first] = symbol && !api.has(symbol) ? (symbol.declarations ?? []) : [];
  const alias = first?.kind === ts.SyntaxKind.FunctionType ? project.resolve(first).parent : undefined;
  return api.get((alias && ts.isTypeAliasDeclaration(alias) ? checker.getSymbolAtLocation(alias.name) : symbol)!);
}

/** The type that fuse-http exports under a name. */
export function apiType({ api, checker }: Project, name: string): TS.Type | undefined {
  for (const [symbol, other] of api) if (other === name) return checker.getDeclaredTypeOfSymbol(symbol);
  return undefined;
}

function unalias({ ts, checker }: Program, symbol: TS.Symbol): TS.Symbol {
  return symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

function readApi(program: Program): Map<TS.Symbol, string> {
  const { checker } = program;
  const entries = program.fileNames.filter(isOurEntry);
  const exported = entries.flatMap((name) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.file(name))!),
  );
  return new Map(exported.map((symbol) => [unalias(program, symbol), symbol.name]));
}

/** The object that a node changes, as in `options.prefix = …`, `routes.push(…)` or `Object.assign(options, …)`. */
function changedBy(program: Program, node: TS.Node): TS.Node | undefined {
  const { ts } = program;
  if (isAssignment(program, node)) return node.left;
  if (!ts.isCallExpression(node) || !ts.isPropertyAccessExpression(node.expression)) return undefined;
  const { name, expression } = node.expression;
  return CHANGES_LIST.includes(name.text) ? expression : name.text === "assign" ? node.arguments[0] : undefined;
}

export function isAssignment({ ts }: Program, node: TS.Node): node is TS.BinaryExpression {
  if (!ts.isBinaryExpression(node)) return false;
  const { kind } = node.operatorToken;
  return kind >= ts.SyntaxKind.FirstAssignment && kind <= ts.SyntaxKind.LastAssignment;
}

/** For the name of each function that has some of these variables as parameters, their positions. */
function changersAmong(program: Program, variables: readonly (TS.Symbol | undefined)[]): Map<string, number[]> {
  const changers = new Map<string, number[]>();
  for (const variable of variables) {
    const parameter = declarationOf(program, variable);
    if (!parameter || !program.ts.isParameter(parameter)) continue;
    const fn = parameter.parent;
    const name = ((fn.name ?? (fn.parent as TS.VariableDeclaration).name) as TS.Identifier | undefined)?.text;
    if (name) changers.set(name, [...(changers.get(name) ?? []), [...fn.parameters].indexOf(parameter)]);
  }
  return changers;
}
