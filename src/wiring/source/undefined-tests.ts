// `undefined` from a guard's `init` lets the request through, so `return user?.isAdmin` admits a caller with no user.
// This finds such results in the source. It has no types to go by, so it goes by the form of an expression.
import type { AnyNode, CallExpression, Function as FunctionNode } from "acorn";
import { make, simple } from "acorn-walk";
import { parseFunction } from "./read";
import { isFunction, keyOf, ownNodes } from "./syntax";

/** Methods that give `undefined` when they find nothing. */
const LOOKUP = /^(get|header|at|first|pop|shift|find(?!\w*(Index|Many|All|OrThrow|OrFail)$)\w*)$/;
/** Functions and properties that always give a value. */
const PREDICATE = /^(Boolean|includes|some|every|test|startsWith|endsWith|equals|timingSafeEqual|(is|has)([A-Z]\w*)?)$/;
const MEASURE = /^(length|size|ok|success)$/;

const WITHOUT_INNER_FUNCTIONS = make({ Function() {} });

/**
 * The source of a result of the method `name` that is a test and may be `undefined`.
 *
 * @param sourcesOf The source of each method of a name in the class, from the subclass up.
 */
export function findUndefinedTest(name: string, sourcesOf: (name: string) => string[]): string | undefined {
  const followed = new Set<string>();
  const follow = (method: string, isSuper: boolean): string | undefined => {
    const source = sourcesOf(method).find((text, depth) => (isSuper ? !followed.has(text) : depth === 0));
    if (source === undefined || followed.has(source)) return undefined;
    followed.add(source);
    const parsed = parseFunction(source);
    return parsed && new Results(parsed.node, parsed.text, follow).findIn(parsed.node);
  };
  return follow(name, false)?.replace(/\s+/g, " ");
}

/** What one method returns. Each search gives the source of the expression at fault, if there is one. */
class Results {
  readonly #variablesSeen = new Set<string>();

  constructor(
    private readonly method: FunctionNode,
    private readonly text: string,
    private readonly follow: (method: string, isSuper: boolean) => string | undefined,
  ) {}

  findIn({ body }: FunctionNode): string | undefined {
    if (body.type !== "BlockStatement") return this.#find(body);
    const results: AnyNode[] = [];
    simple(body, { ReturnStatement: ({ argument }) => argument && results.push(argument) }, WITHOUT_INNER_FUNCTIONS);
    const last = body.body.at(-1);
    return this.#findAmong(results) ?? (last && onlyEverApproves(last) ? this.#spell(last) : undefined);
  }

  #findAmong(nodes: readonly AnyNode[], isOperand = false): string | undefined {
    return nodes.map((node) => this.#find(node, isOperand)).find(Boolean);
  }

  /** An operand of `&&` is a test whatever its form. Elsewhere, an unknown call may be one that refuses by throwing. */
  #find(node: AnyNode, isOperand = false): string | undefined {
    const whole = this.#spell(node);
    if (this.#wasChecked(node)) return undefined;
    switch (node.type) {
      case "AwaitExpression":
        return this.#find(node.argument, isOperand);
      case "SequenceExpression":
        return this.#find(node.expressions.at(-1)!, isOperand);
      case "AssignmentExpression":
        return this.#find(node.right, isOperand);
      case "LogicalExpression":
        if (node.operator === "&&") return this.#findAmong([node.left, node.right], true) && whole;
        return isUndefined(node.right) || this.#find(node.right, isOperand) ? whole : undefined;
      case "ConditionalExpression": {
        const branches = [node.consequent, node.alternate];
        return branches.some(isUndefined) && branches.some(isTrue) ? whole : this.#findAmong(branches, isOperand);
      }
      case "ChainExpression":
        return whole;
      case "MemberExpression":
        return MEASURE.test(nameOf(node)) ? undefined : whole;
      case "CallExpression":
        return this.#findInCall(node, isOperand);
      case "Identifier":
        return this.#findInVariable(node.name, isOperand);
      default:
        return undefined;
    }
  }

  #findInCall(call: CallExpression, isOperand: boolean): string | undefined {
    const { callee } = call;
    const [first] = call.arguments;
    const name = nameOf(callee);
    if (callee.type === "MemberExpression") {
      const { type } = callee.object;
      if (type === "ThisExpression" || type === "Super") return this.follow(name, type === "Super");
      if (name === "then") return isFunction(first) ? this.findIn(first) : undefined;
      if (name === "catch" || name === "finally") return this.#find(callee.object, isOperand);
      if (this.#spell(callee) === "Promise.resolve") return first && this.#find(first, isOperand);
    }
    const isLookup = callee.type === "MemberExpression" && LOOKUP.test(name);
    return isLookup || (isOperand && !PREDICATE.test(name)) ? this.#spell(call) : undefined;
  }

  #findInVariable(name: string, isOperand: boolean): string | undefined {
    if (this.#variablesSeen.has(name)) return undefined;
    const isIt = (node: AnyNode): boolean => node.type === "Identifier" && node.name === name;
    const declarators = ownNodes(this.method, "VariableDeclarator");
    const takesIt = ({ id }: (typeof declarators)[number]): boolean =>
      id.type === "ObjectPattern"
        ? id.properties.some((entry) => entry.type === "Property" && isIt(entry.value))
        : id.type === "ArrayPattern" && id.elements.some((element) => element && isIt(element));
    if (declarators.some(takesIt)) return name;

    const declarator = declarators.find(({ id }) => isIt(id));
    if (!declarator) return isOperand ? name : undefined;
    const assigned = ownNodes(this.method, "AssignmentExpression").filter(({ left }) => isIt(left));
    const values = [declarator.init ?? [], assigned.map(({ right }) => right)].flat();
    if (!declarator.init && values.every(isTrue)) return name;
    if (assigned.some(({ operator }) => operator === "??=" || operator === "||=")) return undefined;

    this.#variablesSeen.add(name);
    const found = this.#findAmong(values, isOperand);
    this.#variablesSeen.delete(name);
    return found;
  }

  /** Whether a condition has dealt with this very value's absence, as in `if (!user) throw …; return user`. */
  #wasChecked(node: AnyNode): boolean {
    // One that only logs, and then goes on to return the value, has not.
    const decides = (condition: AnyNode): boolean =>
      node.end <= condition.end || /\b(throw|return|res)\b/.test(this.#spell(condition));
    return [...ownNodes(this.method, "IfStatement"), ...ownNodes(this.method, "ConditionalExpression")]
      .filter((condition) => condition.test.end <= node.start && decides(condition))
      .some(({ test }) => checkedBy(test).some((value) => this.#spell(value) === this.#spell(node)));
  }

  #spell({ start, end }: AnyNode): string {
    return this.text.slice(start, end);
  }
}

/** The values whose presence a condition asks about. */
function checkedBy(test: AnyNode): AnyNode[] {
  if (test.type === "UnaryExpression") return checkedBy(test.argument);
  if (test.type === "LogicalExpression") return [test.left, test.right].flatMap(checkedBy);
  if (test.type !== "BinaryExpression") return [test];
  const isAboutPresence = isUndefined(test.right) || (test.right.type === "Literal" && test.right.value === null);
  return isAboutPresence || test.left.type === "UnaryExpression" ? checkedBy(test.left) : [];
}

/** For a last statement such as `if (ok) return true;`, after which the method ends with `undefined`. */
function onlyEverApproves(statement: AnyNode, isConditional = false): boolean {
  switch (statement.type) {
    case "ReturnStatement":
      return isConditional && Boolean(statement.argument && isTrue(statement.argument));
    case "BlockStatement":
      return statement.body.slice(-1).some((last) => onlyEverApproves(last, isConditional));
    case "IfStatement":
      return statement.alternate ? onlyEverApproves(statement.alternate) : onlyEverApproves(statement.consequent, true);
    case "ForOfStatement":
    case "ForStatement":
      return onlyEverApproves(statement.body, true);
    default:
      return false;
  }
}

function nameOf(node: AnyNode): string {
  return (node.type === "MemberExpression" ? keyOf(node.property, node.computed) : keyOf(node, false)) ?? "";
}

function isTrue(node: AnyNode): boolean {
  return node.type === "Literal" && node.value === true;
}

function isUndefined(node: AnyNode): boolean {
  return node.type === "UnaryExpression" ? node.operator === "void" : "name" in node && node.name === "undefined";
}
