// Reads parameter names, and what else start-up must know, from the source text of classes and functions.
import { parseExpressionAt, type AnyNode, type Class as ClassNode, type Function as FunctionNode } from "acorn";
import { ancestor, make, simple } from "acorn-walk";

/** A parameter: its name, the keys that it destructures, or `undefined` if it has neither. */
export type Parameter = string | readonly string[] | undefined;

export interface Signature {
  readonly parameters: readonly Parameter[];
  /** Why the list cannot be trusted, as in "… because it {fault}". */
  readonly fault?: string;
  /** The keys of `this.express` that are read inside its inner functions. */
  readonly readsLater?: readonly (string | undefined)[];
}

/** What a field is given: a function, maybe wrapped in a call, or a name or call that may well be one. */
export type FieldValue = "function" | "opaque";

export interface ClassSource {
  /** Absent if the class has no constructor of its own, or one that only passes its arguments up. */
  readonly constructorSignature?: Signature;
  /** The methods as the class declares them, which another decorator may since have replaced. */
  readonly methods: ReadonlyMap<string, { readonly text: string; readonly signature: Signature }>;
  readonly fields: ReadonlyMap<string, FieldValue>;
  /** Whether it is known to have no constructor and no field, so that `new` runs none of its code. */
  readonly isInert?: boolean;
}

const classes = new WeakMap<Function, ClassSource>();
const functions = new WeakMap<Function, Signature>();
const OWN_SCOPE = make({ FunctionExpression() {}, FunctionDeclaration() {} });
const UNPARSED: Signature = { parameters: [], fault: "has syntax that the parser does not know" };

export function sourceOf(fn: Function): string {
  return Function.prototype.toString.call(fn);
}

export function readClass(cls: Function): ClassSource {
  let source = classes.get(cls);
  if (!source) classes.set(cls, (source = parseClass(sourceOf(cls))));
  return source;
}

/** For a function that no class body declares: one that was assigned to a prototype, or compiled to ES5. */
export function readFunction(fn: Function): Signature {
  let signature = functions.get(fn);
  if (!signature) functions.set(fn, (signature = parseFunction(sourceOf(fn))));
  return signature;
}

function parseFunction(text: string): Signature {
  if (isNative(text)) return { parameters: [], fault: "is bound or native" };
  // A method's text, `get() {}`, is only an expression inside an object literal.
  const literal = parse(`{${text}}`);
  const method = literal?.type === "ObjectExpression" ? literal.properties[0] : undefined;
  const node = method?.type === "Property" ? method.value : parse(text);
  return isFunction(node) ? signatureOf(node) : UNPARSED;
}

function parseClass(text: string): ClassSource {
  const methods = new Map<string, { text: string; signature: Signature }>();
  const fields = new Map<string, FieldValue>();
  if (isNative(text)) return { methods, fields };
  const node = parse(text);
  if (!node) return { constructorSignature: UNPARSED, methods, fields };

  let constructor = isFunction(node) ? node : undefined;
  for (const member of constructor ? [] : (node as ClassNode).body.body) {
    if (member.type === "StaticBlock" || member.static) continue;
    const name = keyOf(member.key, member.computed);
    if (name === undefined) continue;
    if (member.type === "PropertyDefinition") noteField(fields, name, member.value, []);
    else if (member.kind === "constructor") constructor = member.value;
    else if (member.kind === "method") {
      methods.set(name, { text: text.slice(member.start, member.end), signature: signatureOf(member.value) });
    }
  }
  if (!constructor) {
    const isInert = (node as ClassNode).body.body.every(
      (member) => member.type !== "PropertyDefinition" || member.static,
    );
    return { methods, fields, isInert };
  }
  findAssignedFields(constructor, fields);
  return {
    constructorSignature: passesArgumentsUp(constructor) ? undefined : signatureOf(constructor),
    methods,
    fields,
  };
}

function parse(text: string): AnyNode | undefined {
  try {
    // The text is cut out of its surroundings, so whatever those would allow must be allowed.
    return parseExpressionAt(text, 0, {
      ecmaVersion: "latest",
      checkPrivateFields: false,
      allowSuperOutsideMethod: true,
      allowAwaitOutsideFunction: true,
      allowImportExportEverywhere: true,
    });
  } catch {
    return undefined;
  }
}

function signatureOf(node: FunctionNode): Signature {
  return { parameters: node.params.map(parameterOf), fault: faultOf(node), readsLater: findLateReads(node) };
}

function faultOf(node: FunctionNode): string | undefined {
  if (node.params.some((param) => param.type === "RestElement")) return "has a rest parameter";
  return ownNodes(node, "Identifier").some(({ name }) => name === "arguments") ? "uses `arguments`" : undefined;
}

function findLateReads(fn: FunctionNode): (string | undefined)[] {
  const keys: (string | undefined)[] = [];
  const isExpress = (node: AnyNode | null | undefined): boolean =>
    node?.type === "MemberExpression" && keyOf(node.property, node.computed) === "express";
  ancestor(fn.body, {
    MemberExpression(node, _, path) {
      if (isExpress(node.object) && path.some(isFunction)) keys.push(keyOf(node.property, node.computed));
    },
    VariableDeclarator({ id, init }, _, path) {
      if (isExpress(init) && id.type === "ObjectPattern" && path.some(isFunction))
        keys.push(...(parameterOf(id) ?? []));
    },
  });
  return keys;
}

function parameterOf(node: AnyNode): Parameter {
  if (node.type === "AssignmentPattern") return parameterOf(node.left);
  if (node.type === "Identifier") return node.name;
  if (node.type !== "ObjectPattern") return undefined;
  const keys = node.properties.map((entry) =>
    entry.type === "Property" ? keyOf(entry.key, entry.computed) : undefined,
  );
  return keys.every((key) => key !== undefined) ? keys : undefined;
}

function keyOf(key: AnyNode, computed: boolean): string | undefined {
  if (key.type === "Literal") return String(key.value);
  return key.type === "Identifier" && !computed ? key.name : undefined;
}

/** Compilers write `constructor(...args) { super(...args); }` for a subclass with fields. */
function passesArgumentsUp(constructor: FunctionNode): boolean {
  const [first] = constructor.params;
  const all = !first ? "arguments" : first.type === "RestElement" ? parameterOf(first.argument) : undefined;
  return ownNodes(constructor, "CallExpression").some(
    ({ callee, arguments: [spread] }) =>
      callee.type === "Super" && spread?.type === "SpreadElement" && all && parameterOf(spread.argument) === all,
  );
}

/** Compilers move fields into the constructor, as `this.get = value` or `helper(this, "get", value)`. */
function findAssignedFields(constructor: FunctionNode, fields: Map<string, FieldValue>): void {
  const injected = constructor.params.flatMap((param) => parameterOf(param) ?? []);
  for (const { left, right } of ownNodes(constructor, "AssignmentExpression")) {
    if (left.type !== "MemberExpression" || left.object.type !== "ThisExpression") continue;
    noteField(fields, keyOf(left.property, left.computed), right, injected);
  }
  for (const call of ownNodes(constructor, "CallExpression")) {
    const [target, key, value] = call.arguments;
    if (target?.type === "ThisExpression" && key) noteField(fields, keyOf(key, true), value, injected);
  }
}

function noteField(
  fields: Map<string, FieldValue>,
  name: string | undefined,
  value: AnyNode | null | undefined,
  injected: readonly string[],
): void {
  if (name === undefined || !value) return;
  if (value.type === "SequenceExpression") return noteField(fields, name, value.expressions.at(-1), injected);
  if (holdsFunction(value)) fields.set(name, "function");
  else if (
    value.type === "Identifier" ? ![...injected, "undefined"].includes(value.name) : /^(Call|Member)/.test(value.type)
  ) {
    fields.set(name, "opaque");
  }
}

function holdsFunction(node: AnyNode): boolean {
  return isFunction(node) || (node.type === "CallExpression" && node.arguments.some(holdsFunction));
}

/** The nodes of a type in a function, without those of inner functions that have their own `this` and `arguments`. */
function ownNodes<Type extends AnyNode["type"]>(fn: FunctionNode, type: Type): Extract<AnyNode, { type: Type }>[] {
  const found: AnyNode[] = [];
  simple(fn.body, { [type]: (node: AnyNode) => found.push(node) }, OWN_SCOPE);
  return found as Extract<AnyNode, { type: Type }>[];
}

function isFunction(node: AnyNode | undefined): node is AnyNode & FunctionNode {
  return node?.type === "FunctionExpression" || node?.type === "ArrowFunctionExpression";
}

function isNative(text: string): boolean {
  return text.endsWith("{ [native code] }");
}
