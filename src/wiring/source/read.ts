// Reads parameter names, and what else start-up must know, from the source text of classes and functions.
import { parseExpressionAt, type AnyNode, type Class as ClassNode, type Function as FunctionNode } from "acorn";
import { usesOf, type Uses } from "./late-reads";
import { isFunction, keyOf, ownNodes, parameterOf, type Parameter } from "./syntax";

export interface Signature {
  readonly parameters: readonly Parameter[];
  /** Why the list cannot be trusted, as in "… because it {fault}". */
  readonly fault?: string;
  readonly uses?: Uses;
}

/** What a field is given: a function, maybe wrapped in a call, or a name or call that may well be one. */
export type FieldValue = "function" | "opaque";

export interface ClassSource {
  /** Absent if the class has no constructor of its own, or one that only passes its arguments up. */
  readonly constructorSignature?: Signature;
  /** The methods as the class declares them, which another decorator may since have replaced. */
  readonly methods: ReadonlyMap<string, { readonly text: string; readonly signature: Signature }>;
  readonly fields: ReadonlyMap<string, FieldValue>;
  /** For each method, getter and field that holds a function. */
  readonly uses: ReadonlyMap<string, Uses>;
  /** Whether it is known to have no constructor and no field, so that `new` runs none of its code. */
  readonly isInert?: boolean;
}

/** A `ClassSource` while it is being filled in. */
interface Members {
  readonly methods: Map<string, { text: string; signature: Signature }>;
  readonly fields: Map<string, FieldValue>;
  readonly uses: Map<string, Uses>;
}

const classes = new WeakMap<Function, ClassSource>();
const functions = new WeakMap<Function, Signature>();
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
  if (!signature) functions.set(fn, (signature = signatureFrom(sourceOf(fn))));
  return signature;
}

function signatureFrom(source: string): Signature {
  if (isNative(source)) return { parameters: [], fault: "is bound or native" };
  const parsed = parseFunction(source);
  return parsed ? signatureOf(parsed.node) : UNPARSED;
}

/** Parses a function or a method. The offsets of the nodes are into `text`. */
export function parseFunction(source: string): { node: FunctionNode; text: string } | undefined {
  // A method's text, `get() {}`, is only an expression inside an object literal, where no name is private.
  const wrapped = `{${source.replace(/^(async\s*)?#/, "$1 ")}}`;
  const literal = parse(wrapped);
  const method = literal?.type === "ObjectExpression" ? literal.properties[0] : undefined;
  const [node, text] = method?.type === "Property" ? [method.value, wrapped] : [parse(source), source];
  return isFunction(node) ? { node, text } : undefined;
}

function parseClass(text: string): ClassSource {
  const members: Members = { methods: new Map(), fields: new Map(), uses: new Map() };
  if (isNative(text)) return members;
  const node = parse(text);
  if (!node) return { constructorSignature: UNPARSED, ...members };

  let constructor = isFunction(node) ? node : undefined;
  for (const member of constructor ? [] : (node as ClassNode).body.body) {
    if (member.type === "StaticBlock" || member.static) continue;
    const name = keyOf(member.key, member.computed);
    if (name === undefined) continue;
    if (member.type === "PropertyDefinition") recordField(members, name, member.value, []);
    else if (member.kind === "constructor") constructor = member.value;
    else if (member.kind === "get") members.uses.set(name, usesOf(member.value, true));
    else if (member.kind === "method") {
      const signature = signatureOf(member.value);
      members.methods.set(name, { text: text.slice(member.start, member.end), signature });
      members.uses.set(name, signature.uses!);
    }
  }
  if (!constructor) {
    const isInert = (node as ClassNode).body.body.every(
      (member) => member.type !== "PropertyDefinition" || member.static,
    );
    return { isInert, ...members };
  }
  findAssignedFields(constructor, members);
  return { constructorSignature: passesArgumentsUp(constructor) ? undefined : signatureOf(constructor), ...members };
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
  return { parameters: node.params.map(parameterOf), fault: faultOf(node), uses: usesOf(node) };
}

function faultOf(node: FunctionNode): string | undefined {
  if (node.params.some((param) => param.type === "RestElement")) return "has a rest parameter";
  return ownNodes(node, "Identifier").some(({ name }) => name === "arguments") ? "uses `arguments`" : undefined;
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
function findAssignedFields(constructor: FunctionNode, members: Members): void {
  const injected = constructor.params.flatMap((param) => parameterOf(param) ?? []);
  for (const { left, right } of ownNodes(constructor, "AssignmentExpression")) {
    if (left.type !== "MemberExpression" || left.object.type !== "ThisExpression") continue;
    recordField(members, keyOf(left.property, left.computed), right, injected);
  }
  for (const call of ownNodes(constructor, "CallExpression")) {
    const [target, key, value] = call.arguments;
    if (target?.type === "ThisExpression" && key) recordField(members, keyOf(key, true), value, injected);
  }
}

function recordField(
  members: Members,
  name: string | undefined,
  value: AnyNode | null | undefined,
  injected: readonly string[],
): void {
  if (name === undefined || !value) return;
  if (value.type === "SequenceExpression") return recordField(members, name, value.expressions.at(-1), injected);
  if (isFunction(value)) members.uses.set(name, usesOf(value));
  if (holdsFunction(value)) members.fields.set(name, "function");
  else if (
    value.type === "Identifier" ? ![...injected, "undefined"].includes(value.name) : /^(Call|Member)/.test(value.type)
  ) {
    members.fields.set(name, "opaque");
  }
}

function holdsFunction(node: AnyNode): boolean {
  return isFunction(node) || (node.type === "CallExpression" && node.arguments.some(holdsFunction));
}

function isNative(text: string): boolean {
  return text.endsWith("{ [native code] }");
}
