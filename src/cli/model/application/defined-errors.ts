// Tells the classes of `defineError` by their types, so that those of a package without sources are known too.
import type * as TS from "typescript";
import { follow, unwrap } from "../source/constants";
import { declarationOf, type Project } from "../source/project";
import { membersOf, typeOfProperty } from "../types/shape";

export interface DefinedError {
  /** The name that the client gets. */
  readonly name: string;
  /** The name that the program has for it. */
  readonly className: string;
  readonly status: number | undefined;
  readonly details: TS.Type;
  /** The call of `defineError`, or the class of a package that extends one. None if only its type is known. */
  readonly definition: TS.Node | undefined;
}

const byType = new WeakMap<TS.Type, DefinedError | undefined>();
const byDefinition = new WeakMap<TS.Node | TS.Type, DefinedError>();

/** The error that an expression's class makes. */
export function errorOfClass(project: Project, expression: TS.Node): DefinedError | undefined {
  const { ts, checker } = project;
  // The type of a class's declaration is that of its instances.
  const type = checker.getTypeAtLocation(expression);
  const [signature] = checker.getSignaturesOfType(type, ts.SignatureKind.Construct);
  return errorsIn(project, signature ? checker.getReturnTypeOfSignature(signature) : type)[0];
}

/** The errors that a value of the type may be. */
export function errorsIn(project: Project, type: TS.Type): DefinedError[] {
  return membersOf(project, type).flatMap((member) => {
    if (!byType.has(member)) byType.set(member, identify(project, member, undefined));
    return byType.get(member) ?? [];
  });
}

/** A subclass answers as its base does. `heir` is the class that extends `type`. */
function identify(
  project: Project,
  type: TS.Type,
  heir: TS.ClassLikeDeclaration | undefined,
): DefinedError | undefined {
  const { ts, checker, api } = project;
  const symbol = type.flags & ts.TypeFlags.Object ? type.getSymbol() : undefined;
  if (symbol && symbol.flags & ts.SymbolFlags.Class) {
    const [base] = checker.getBaseTypes(checker.getDeclaredTypeOfSymbol(symbol) as TS.InterfaceType);
    return base && identify(project, base, declarationOf(project, symbol) as TS.ClassLikeDeclaration);
  }
  if (!symbol || api.get(symbol) !== "DefinedError") return undefined;

  const [name, status, details] = ["error", "status", "details"].map((key) => typeOfProperty(project, type, key)!);
  if (!(name.flags & ts.TypeFlags.StringLiteral)) return undefined;
  const { value } = name as TS.StringLiteralType;
  const base = heir?.heritageClauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword)?.types[0];
  const call = base && follow(project, base.expression);
  // A constant's class is also made with `new`, where only its type shows.
  const isInline = call && (call === unwrap(project, base.expression) || heir!.getSourceFile().isDeclarationFile);
  const key = isInline ? heir! : type;
  if (!byDefinition.has(key)) {
    byDefinition.set(key, {
      name: value,
      className: (isInline && heir!.name?.text) || value,
      status: status.flags & ts.TypeFlags.NumberLiteral ? (status as TS.NumberLiteralType).value : undefined,
      details,
      definition: call && (ts.isCallExpression(call) ? call : heir),
    });
  }
  return byDefinition.get(key);
}
