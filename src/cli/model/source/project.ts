// One pass over the user's files, for the few kinds of node that the check starts from.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type * as TS from "typescript";
import type { Program } from "../typescript/program";

export interface Project extends Program {
  /** The folder of the tsconfig.json. */
  readonly root: string;
  /** The user's own files. */
  readonly sources: readonly TS.SourceFile[];
  /** What fuse-http exports, with the name that it has there. */
  readonly api: ReadonlyMap<TS.Symbol, string>;
  readonly classes: readonly TS.ClassLikeDeclaration[];
  readonly calls: readonly (TS.CallExpression | TS.NewExpression)[];
  /** The variables whose contents are changed somewhere, so that their initial value proves nothing. */
  readonly changed: ReadonlySet<TS.Symbol | undefined>;
  /** Whether the program may make more of a query than text. */
  readonly hasQueryParser: boolean;
  /** Whether any of its files mentions them. If none does, what cannot be read hides none. */
  readonly hasInterceptors: boolean;
}

const DECLARATIONS = /\.d\.([^/]+\.)?[cm]?ts$|\.json$|\/node_modules\//;
const CHANGES_LIST = ["push", "unshift", "splice", "pop", "shift"];

export function readProject(program: Program, root: string): Project {
  const { ts } = program;
  const sources = program.fileNames.filter((name) => !DECLARATIONS.test(name)).map(program.file);
  const classes: TS.ClassLikeDeclaration[] = [];
  const calls: (TS.CallExpression | TS.NewExpression)[] = [];
  const changed = new Set<TS.Symbol | undefined>();

  for (const file of sources) {
    walk(file, (node) => {
      if (ts.isClassLike(node)) classes.push(node);
      else if (ts.isCallExpression(node) || ts.isNewExpression(node)) calls.push(node);
      let target = changedBy(program, node);
      while (target && (ts.isPropertyAccessExpression(target) || ts.isElementAccessExpression(target))) {
        target = target.expression;
      }
      if (target && ts.isIdentifier(target)) changed.add(symbolOf(program, target));
    });
  }
  const hasQueryParser = sources.some(({ text }) => /["'`]query parser["'`]|defineProperty\(\w+, ["']query/.test(text));
  const hasInterceptors = sources.some(({ text }) => /interceptor/i.test(text));
  return { ...program, root, sources, api: readApi(program), classes, calls, changed, hasQueryParser, hasInterceptors };
}

/** Visits a node and all within it, apart from the inside of those for which `visit` returns false. */
export function walk(node: TS.Node, visit: (node: TS.Node) => boolean | void): void {
  if (visit(node) !== false) node.forEachChild((child) => walk(child, visit));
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

/** The type that fuse-http exports under a name. */
export function apiType({ api, checker }: Project, name: string): TS.Type | undefined {
  for (const [symbol, other] of api) if (other === name) return checker.getDeclaredTypeOfSymbol(symbol);
  return undefined;
}

/** The package.json in a folder, if it has a sound one. */
export function manifestIn(folder: string): Record<string, any> | undefined {
  const path = join(folder, "package.json");
  try {
    return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : undefined;
  } catch {
    return undefined;
  }
}

function unalias({ ts, checker }: Program, symbol: TS.Symbol): TS.Symbol {
  return symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

function readApi(program: Program): Map<TS.Symbol, string> {
  const { checker } = program;
  const entries = program.fileNames.filter(
    (name) => name.endsWith("/dist/index.d.ts") && manifestIn(join(name, "../.."))?.name === "fuse-http",
  );
  const exported = entries.flatMap((name) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.file(name))!),
  );
  return new Map(exported.map((symbol) => [unalias(program, symbol), symbol.name]));
}

/** The object that a node changes, as in `options.prefix = …`, `routes.push(…)` or `Object.assign(options, …)`. */
function changedBy({ ts }: Program, node: TS.Node): TS.Node | undefined {
  if (ts.isBinaryExpression(node)) {
    const { kind } = node.operatorToken;
    const assigns = kind >= ts.SyntaxKind.FirstAssignment && kind <= ts.SyntaxKind.LastAssignment;
    return assigns && !ts.isIdentifier(node.left) ? node.left : undefined;
  }
  if (!ts.isCallExpression(node) || !ts.isPropertyAccessExpression(node.expression)) return undefined;
  const { name, expression } = node.expression;
  return CHANGES_LIST.includes(name.text) ? expression : name.text === "assign" ? node.arguments[0] : undefined;
}
