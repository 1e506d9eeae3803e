// TypeScript 5.9 and 6, which run in this process.
import type * as TS from "typescript";
import type { Packages } from "./packages";
import type { Complaint, Program } from "./program";

export function openClassic(ts: typeof TS, configPath: string, packages: Packages): Program | Complaint[] {
  const complaintOf = ({ messageText, file, start = 0 }: TS.Diagnostic): Complaint => ({
    text: ts.flattenDiagnosticMessageText(messageText, " "),
    fileName: file?.fileName,
    line: file?.getLineAndCharacterOfPosition(start).line,
  });
  const faults: TS.Diagnostic[] = [];
  const reader = { ...ts.sys, onUnRecoverableConfigFileDiagnostic: (fault: TS.Diagnostic) => faults.push(fault) };
  const extended = new Map<string, TS.ExtendedConfigCacheEntry>();
  const config = ts.getParsedCommandLineOfConfigFile(configPath, undefined, reader, extended);
  if (config) faults.push(...ts.getConfigFileParsingDiagnostics(config));
  if (!config || faults.length > 0) return faults.map(complaintOf);

  const { options, fileNames: rootNames, projectReferences } = config;
  const host = ts.createCompilerHost(options);
  // As in tsc. Parsing the libraries' comments would take longer than the check.
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
  // As in an editor and in version 7. A referenced project's declaration files have no decorators, and may not be built.
  Object.assign(host, { useSourceOfProjectReferenceRedirect: () => true });
  host.readFile = (fileName) => packages.textFor(fileName) ?? ts.sys.readFile(fileName);
  const program = ts.createProgram({ rootNames, options, projectReferences, host });
  return {
    ts,
    checker: program.getTypeChecker(),
    options,
    fileNames: program.getSourceFiles().map(({ fileName }) => fileName),
    configFiles: [configPath, ...[...extended.values()].map(({ extendedResult }) => extendedResult.fileName)],
    references: (projectReferences ?? []).map(({ path }) => path),
    packages,
    file: (name) => program.getSourceFile(name)!,
    syntaxErrors: (files) => files.flatMap((file) => program.getSyntacticDiagnostics(file).map(complaintOf)),
    resolve: (declaration) => declaration,
    partsOf: (type) => (type as TS.UnionType).types,
    aliasOf: ({ aliasSymbol, aliasTypeArguments = [] }) =>
      aliasSymbol && { symbol: aliasSymbol, args: aliasTypeArguments },
    indexesOf: (type) =>
      program
        .getTypeChecker()
        .getIndexInfosOfType(type)
        .map((info) => ({ key: info.keyType, value: info.type })),
    close() {},
  };
}
