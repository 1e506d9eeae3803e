// Which modules a file loads when it runs. TypeScript drops an import whose names are only used as types.
import { isBuiltin } from "node:module";
import { dirname, join, relative, sep } from "node:path";
import type * as TS from "typescript";
import { isOurEntry, manifestIn, usesFuse } from "../typescript/packages";
import { textOf } from "./constants";
import { apiNameOfType, declarationOf, walk, type Project } from "./project";

export interface Imports {
  readonly files: readonly TS.SourceFile[];
  /** An import of code without source here, which may declare injectors. */
  readonly foreign: TS.Node | undefined;
  /** Whether it loads modules by names that it computes, and so might load any. */
  readonly isComputed: boolean;
}

const EXTENSION = /\.[cm]?[jt]sx?$/;
const TEST_FILE = /(^|\/)(tests?|__tests__|specs?|e2e)\/|[.-](test|spec)\.[^/]+$/;
/** Such as `test-utils.ts`, `setupTests.ts` or `__mocks__/`, but not `latest.ts`. */
const TEST_SUPPORT = /((?<![a-zA-Z])(test|mock|fake|stub|fixture)|Test|Mock|Fake|Stub|Fixture)(s|ing)?(?![a-z])/;

const imports = new WeakMap<TS.SourceFile, Imports>();

export function importsOf(project: Project, file: TS.SourceFile): Imports {
  let found = imports.get(file);
  if (!found) imports.set(file, (found = readImports(project, file)));
  return found;
}

/** These files, and all that they load. */
export function loadedBy(project: Project, entries: readonly TS.SourceFile[]): Set<TS.SourceFile> {
  const loaded = new Set(entries);
  for (const file of loaded) {
    const { files, isComputed } = importsOf(project, file);
    if (isComputed) return new Set([...loaded, ...project.sources.filter((other) => !isTest(project, other))]);
    for (const other of files) loaded.add(other);
  }
  return loaded;
}

export function isTest(project: Project, file: TS.SourceFile): boolean {
  return !project.installed.has(file) && TEST_FILE.test(pathIn(project, file));
}

/** Whether a node is in a test or in what supports one. A fake need only have what its test uses. */
export function mayBeFake(project: Project, node: TS.Node): boolean {
  const file = node.getSourceFile();
  return isTest(project, file) || (!project.installed.has(file) && TEST_SUPPORT.test(pathIn(project, file)));
}

function pathIn({ root }: Project, file: TS.SourceFile): string {
  return relative(root, file.fileName).replaceAll(sep, "/");
}

function readImports(project: Project, file: TS.SourceFile): Imports {
  const { ts } = project;
  const specifiers: TS.Node[] = [];
  const declarations = [...file.statements].filter(ts.isImportDeclaration);
  // Where each imported name occurs outside a type.
  const values = new Map(
    declarations.flatMap((node) => namesOf(project, node)).map(({ text }) => [text, [] as TS.Identifier[]]),
  );
  let isComputed = false;

  walk(file, (node) => {
    if (ts.isExportDeclaration(node) && node.moduleSpecifier && !isTypeExport(project, node)) {
      specifiers.push(node.moduleSpecifier);
    } else if (ts.isExternalModuleReference(node)) specifiers.push(node.expression);
    else if (ts.isCallExpression(node) && node.arguments.length > 0) {
      const { expression } = node;
      if (expression.kind === ts.SyntaxKind.ImportKeyword || (expression as TS.Identifier).text === "require") {
        specifiers.push(node.arguments[0]);
      }
    } else if (ts.isMetaProperty(node))
      isComputed ||= (node.parent as TS.PropertyAccessExpression).name?.text === "glob";
    else if (ts.isIdentifier(node)) values.get(node.text)?.push(node);
    return !ts.isImportDeclaration(node) && !isOnlyType(project, node);
  });
  for (const node of declarations) if (isKept(project, node, values)) specifiers.push(node.moduleSpecifier);

  const files: TS.SourceFile[] = [];
  let foreign: TS.Node | undefined;
  for (const specifier of specifiers) {
    const name = textOf(project, specifier);
    const target = name === undefined ? undefined : sourceBehind(project, specifier, name);
    if (name === undefined) isComputed = true;
    else if (target) files.push(target);
    else if (mayUseFuse(name, dirname(file.fileName)) && mayRegister(project, specifier)) foreign ??= specifier;
  }
  return { files, foreign, isComputed };
}

const sourceSets = new WeakMap<Project, Set<TS.SourceFile>>();

export function hasSource(project: Project, file: TS.SourceFile): boolean {
  if (!sourceSets.has(project)) sourceSets.set(project, new Set(project.sources));
  return sourceSets.get(project)!.has(file);
}

function isOnlyType(project: Project, node: TS.Node): boolean {
  const { ts } = project;
  if (ts.isHeritageClause(node)) return node.token === ts.SyntaxKind.ImplementsKeyword;
  if (ts.isExportDeclaration(node)) return node.isTypeOnly;
  return ts.isInterfaceDeclaration(node) || (ts.isTypeNode(node) && !ts.isExpressionWithTypeArguments(node));
}

function isTypeExport(project: Project, { isTypeOnly, exportClause }: TS.ExportDeclaration): boolean {
  if (isTypeOnly || project.options.verbatimModuleSyntax) return isTypeOnly;
  return Boolean(
    exportClause && project.ts.isNamedExports(exportClause) && exportClause.elements.every((one) => one.isTypeOnly),
  );
}

/** The names that an import binds, other than those marked as types. */
function namesOf({ ts }: Project, { importClause }: TS.ImportDeclaration): TS.Identifier[] {
  const { name, namedBindings } = importClause ?? {};
  const bindings = !namedBindings
    ? []
    : ts.isNamedImports(namedBindings)
      ? [...namedBindings.elements]
      : [namedBindings];
  const names = bindings
    .filter((binding) => !(binding as TS.ImportSpecifier).isTypeOnly)
    .map((binding) => binding.name);
  return name ? [name, ...names] : names;
}

function isKept(project: Project, node: TS.ImportDeclaration, values: Map<string, TS.Identifier[]>): boolean {
  const { ts, checker, options } = project;
  const { importClause } = node;
  if (!importClause) return true;
  if (importClause.phaseModifier === ts.SyntaxKind.TypeKeyword) return false;
  if (options.verbatimModuleSyntax) return true;

  return namesOf(project, node).some((imported) => {
    const symbol = checker.getSymbolAtLocation(imported)!;
    // The metadata of a decorated method refers to the classes of its parameters.
    if (options.emitDecoratorMetadata && checker.getAliasedSymbol(symbol).flags & ts.SymbolFlags.Value) return true;
    return values
      .get(imported.text)
      ?.some(
        (use) =>
          ts.isShorthandPropertyAssignment(use.parent) ||
          ts.isExportSpecifier(use.parent) ||
          checker.getSymbolAtLocation(use) === symbol,
      );
  });
}

function sourceBehind(project: Project, specifier: TS.Node, name: string): TS.SourceFile | undefined {
  const module = declarationOf(project, project.checker.getSymbolAtLocation(specifier));
  if (module && project.ts.isSourceFile(module)) return hasSource(project, module) ? module : undefined;
  if (!name.startsWith(".")) return undefined;
  // TypeScript has no symbol for what `require` loads, nor for a file without imports and exports.
  const path = join(specifier.getSourceFile().fileName, "..", name).replace(EXTENSION, "");
  return project.sources.find(({ fileName }) =>
    [path, join(path, "index")].includes(join(fileName).replace(EXTENSION, "")),
  );
}

/** True for the project's own JavaScript, also behind an alias, and for a package that depends on fuse-http. */
function mayUseFuse(name: string, folder: string): boolean {
  if (name === "fuse-http" || isBuiltin(name) || name.startsWith("node:") || name.endsWith(".json")) return false;
  if (/^[.#]/.test(name)) return true;
  const packageName = /^(@[^/]*\/)?[^/]*/.exec(name)![0];
  const manifest = manifestIn(join(folder, "node_modules", packageName));
  if (!manifest) return dirname(folder) === folder || mayUseFuse(name, dirname(folder));
  return usesFuse(manifest);
}

/** False for a package that has no injector, and for one whose plugins list them all. */
function mayRegister(project: Project, specifier: TS.Node): boolean {
  const { ts, checker, packages } = project;
  const symbol = checker.getSymbolAtLocation(specifier);
  const module = declarationOf(project, symbol);
  if (!module || !ts.isSourceFile(module)) return true;
  // Our own plugins reach our exports by a relative path.
  if (isOurEntry(module.fileName)) return false;
  const makesPlugin = (exported: TS.Symbol): boolean =>
    checker
      .getSignaturesOfType(checker.getTypeOfSymbol(exported), ts.SignatureKind.Call)
      .some((signature) => apiNameOfType(project, checker.getReturnTypeOfSignature(signature)) === "PluginInstance");
  if (packages.hasUnlistedInjectors(module.fileName)) return true;
  return packages.mayMention(module.fileName, "Injector") && !checker.getExportsOfModule(symbol!).some(makesPlugin);
}
