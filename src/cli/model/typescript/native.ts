// TypeScript 7.1 and later, which answer from a process of their own. Their types are not installed here, hence `any`.
import { dirname } from "node:path";
import type { Packages } from "./packages";
import type { Complaint, Program } from "./program";

const OTHER_OPERATIONS = [
  "directoryExists",
  "fileExists",
  "getAccessibleEntries",
  "realpath",
  "stat",
  "writeFile",
  "removeFile",
];

/** Takes the modules `typescript/sync`, `typescript/ast` and `typescript/fs`. */
export function openNative(
  [sync, ast, { serverFS }]: any[],
  configPath: string,
  packages: Packages,
): Program | Complaint[] {
  const readFile = (fileName: string): unknown => packages.textFor(fileName) ?? serverFS.useOS;
  const fs = { ...Object.fromEntries(OTHER_OPERATIONS.map((name) => [name, serverFS.useOS])), readFile };
  const api = new sync.API({ cwd: dirname(configPath), fs });
  try {
    const { error } = api.readConfigFile(configPath);
    const faults = error ? [error] : api.parseConfigFile(configPath).errors;
    if (faults.length > 0) {
      api.close();
      return faults.map(complaintOf);
    }
    const project = api.createSnapshot({ openProjects: [configPath] }).getConfiguredProject(configPath);
    const { program } = project;
    const checker = withMemory(project.checker);
    return {
      ts: { ...sync, ...ast, isParameter: ast.isParameterDeclaration, isClassLike: ast.isClassLikeDeclaration },
      checker,
      options: program.getCompilerOptions(),
      fileNames: program.getSourceFileNames(),
      configFiles: program.getConfigFileNames(),
      references: (program.getProjectReferences() ?? []).map(({ path }: any) => path),
      packages,
      file: (name) => program.getSourceFile(name),
      syntaxErrors: (files) => program.getSyntacticDiagnostics(files.map(({ fileName }) => fileName)).map(complaintOf),
      resolve: (handle: any) => handle.resolve(project),
      partsOf: (type: any) => type.getTypes(),
      aliasOf(type: any) {
        const symbol = type.getAliasSymbol();
        return symbol && { symbol, args: type.getAliasTypeArguments() };
      },
      indexesOf: (type) =>
        checker.getIndexInfosOfType(type).map((info: any) => ({ key: info.keyType, value: info.valueType })),
      close: () => api.close(),
    };
  } catch (error) {
    api.close();
    throw error;
  }
}

/** The answers so far: a step for the method's name, and one for each argument. */
interface Memory {
  readonly next: Map<unknown, Memory>;
  answer?: { readonly value: unknown };
}

/** Each question is a round trip to the compiler's process, and most of them have been asked before. */
function withMemory(checker: any): any {
  const root: Memory = { next: new Map() };
  const step = ({ next }: Memory, key: unknown): Memory =>
    next.get(key) ?? next.set(key, { next: new Map() }).get(key)!;
  const ask = (name: string | symbol, args: unknown[]): unknown =>
    (args.reduce(step, step(root, name)).answer ??= { value: checker[name](...args) }).value;
  return new Proxy(
    {},
    {
      get:
        (_, name) =>
        (...args: unknown[]) =>
          ask(name, args),
    },
  );
}

function complaintOf({ text, fileName, startPosition }: any): Complaint {
  return { text, fileName, line: startPosition?.line };
}
