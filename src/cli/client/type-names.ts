// What the program calls a type.
import type * as TS from "typescript";
import { propertyOf, textOf, UNKNOWN } from "../model/source/constants";
import { declarationOf, symbolOf, walk, type Project } from "../model/source/project";
import { sideOfSchema } from "../model/types/shape";

export class TypeNames {
  /** The compiler forgets the name in `type Note = z.infer<…>`, and never knew the one in `const Note = z.object(…)`. */
  readonly #given = new Map<TS.Type, string>();
  readonly #seen = { input: new Set<TS.Node>(), output: new Set<TS.Node>() };
  readonly #own: ReadonlySet<TS.SourceFile>;

  constructor(private readonly project: Project) {
    const { ts, checker, sources } = project;
    this.#own = new Set(sources);
    for (const statement of sources.flatMap((file) => [...file.statements])) {
      if (!ts.isTypeAliasDeclaration(statement) || statement.typeParameters) continue;
      this.#give(checker.getTypeAtLocation(statement.name), statement.name.text);
    }
  }

  /** Names the types of the constants that a schema is made of. */
  learn(schema: TS.Node, side: "input" | "output"): void {
    const { project } = this;
    const { ts, checker } = project;
    walk(schema, (node) => {
      if (ts.isCallExpression(node)) this.#learnId(node, side);
      // Finding a method such as `.optional` would take its object's type, and no method is a schema.
      if (!ts.isIdentifier(node) || isMethodName(project, node)) return;
      const declaration = declarationOf(project, symbolOf(project, node));
      if (!declaration || !ts.isVariableDeclaration(declaration) || this.#seen[side].has(declaration)) return;
      this.#seen[side].add(declaration);
      if (declaration.initializer) this.learn(declaration.initializer, side);
      const type = sideOfSchema(project, checker.getTypeAtLocation(declaration.name), side);
      if (type && ts.isIdentifier(declaration.name)) this.#give(type, declaration.name.text);
    });
  }

  /** zod's `.meta({ id: "Note" })`, which also names the schema in the OpenAPI document. */
  #learnId(call: TS.CallExpression, side: "input" | "output"): void {
    const { project } = this;
    if (!project.ts.isPropertyAccessExpression(call.expression) || call.expression.name.text !== "meta") return;
    const id = textOf(project, propertyOf(project, call.arguments[0], "id") ?? UNKNOWN);
    const type = id && sideOfSchema(project, project.checker.getTypeAtLocation(call), side);
    if (type) this.#give(type, id);
  }

  /** An instance of a generic type is named after its arguments, as `PageOfNote` is. A library's has no name. */
  nameOf(type: TS.Type, depth = 0): string | undefined {
    const { symbol, args } = this.originOf(type);
    if (symbol && args.length === 0) return capitalised(symbol.name);
    const given = this.#given.get(type);
    if (given || !symbol || !this.isOwn(symbol)) return given;
    const names = depth < 2 ? args.map((arg) => this.#nameOfArgument(arg, depth + 1)) : [undefined];
    return capitalised(symbol.name) + (names.includes(undefined) ? "" : `Of${names.join("And")}`);
  }

  /** The alias, class, interface or enum that a type is written as. */
  originOf(type: TS.Type): { symbol: TS.Symbol | undefined; args: readonly TS.Type[] } {
    const { ts, checker } = this.project;
    const alias = this.project.aliasOf(type);
    if (alias) return alias;
    const { Class, Interface, Enum } = ts.SymbolFlags;
    const symbol = type.getSymbol();
    if (!symbol || !(symbol.flags & (Class | Interface | Enum)) || /^(__|default$)/.test(symbol.name))
      return { symbol: undefined, args: [] };
    const isReference =
      type.flags & ts.TypeFlags.Object && (type as TS.ObjectType).objectFlags & ts.ObjectFlags.Reference;
    const args = isReference ? checker.getTypeArguments(type as TS.TypeReference) : [];
    // The last argument of a class may be its own `this`.
    return { symbol, args: args.filter((arg) => arg !== type && arg.getSymbol() !== symbol) };
  }

  isOwn({ declarations = [] }: TS.Symbol): boolean {
    return declarations.some((one) => this.#own.has(this.project.resolve(one).getSourceFile()));
  }

  #nameOfArgument(type: TS.Type, depth: number): string | undefined {
    const { ts, checker } = this.project;
    const { String, Number, Boolean } = ts.TypeFlags;
    if (type.flags & (String | Number | Boolean)) return capitalised(checker.typeToString(type));
    if (!checker.isArrayType(type)) return this.nameOf(type, depth);
    const item = this.#nameOfArgument(checker.getTypeArguments(type as TS.TypeReference)[0], depth);
    return item && `${item}List`;
  }

  /** Only to a type that is its own: every `string[]` is the same one, whatever somebody has called it. */
  #give(type: TS.Type, name: string): void {
    const { ts, checker } = this.project;
    const isShared = type.flags & ts.TypeFlags.Union ? this.#isCommonUnion(type) : checker.isArrayType(type);
    if (!isShared && !this.#given.has(type)) this.#given.set(type, capitalised(name));
  }

  #isCommonUnion(type: TS.Type): boolean {
    const { StringLiteral, NumberLiteral, Object, Intersection } = this.project.ts.TypeFlags;
    const telling = StringLiteral | NumberLiteral | Object | Intersection;
    return this.project.partsOf(type).filter(({ flags }) => flags & telling).length < 2;
  }
}

function isMethodName({ ts }: Project, node: TS.Node): boolean {
  const { parent } = node;
  if (ts.isPropertyAssignment(parent)) return parent.name === node;
  if (!ts.isPropertyAccessExpression(parent) || parent.name !== node) return false;
  return ts.isCallExpression(parent.parent) && parent.parent.expression === parent;
}

/** A schema may be called `string` or `note`. No keyword begins with a capital. */
export function capitalised(name: string): string {
  const word = name.replace(/[^$\p{ID_Continue}]/gu, "").replace(/^[^$_\p{ID_Start}]|^$/u, "_$&");
  return word.replace(/^./u, (first) => first.toUpperCase());
}
