// A read of `this.express.res` or `.next` is normally noted as it happens. One that comes after the method has settled
// must be known beforehand, or the handler would already have a 204, and the guard would already have passed.
import type { AnyNode, Function as FunctionNode, MemberExpression } from "acorn";
import { ancestor } from "acorn-walk";
import type { TakesLater } from "../plan";
import { isFunction, keyOf, parameterOf } from "./syntax";

/** What one function does with `this`. */
export interface Uses {
  readonly kind: "plain" | "async" | "getter";
  /** The keys that it reads from `this.express`. */
  readonly reads: readonly { readonly key: string | undefined; readonly inCallback: boolean }[];
  readonly mentions: readonly Mention[];
}

/** A `this.name` or `super.name`. */
interface Mention {
  readonly name: string;
  readonly isSuper: boolean;
  readonly inCallback: boolean;
  readonly isCalled: boolean;
  readonly isAwaited: boolean;
}

export function usesOf(fn: FunctionNode, isGetter = false): Uses {
  const reads: Uses["reads"][number][] = [];
  const mentions: Mention[] = [];
  const inCallback = (path: AnyNode[]): boolean => path.some((node) => node !== fn && isFunction(node));
  /** The variables that hold `this.express`. */
  const aliases = new Set<string>();
  const isExpress = (node: AnyNode | null | undefined): boolean =>
    node?.type === "Identifier"
      ? aliases.has(node.name)
      : node?.type === "MemberExpression" && keyOf(node.property, node.computed) === "express";

  ancestor(fn, {
    MemberExpression(node, _, path) {
      const name = keyOf(node.property, node.computed);
      const { type } = node.object;
      if (isExpress(node.object)) reads.push({ key: name, inCallback: inCallback(path) });
      if (name === undefined || (type !== "ThisExpression" && type !== "Super")) return;
      mentions.push({
        name,
        isSuper: type === "Super",
        inCallback: inCallback(path),
        isCalled: isCallee(node, path.at(-2)),
        isAwaited: fn.expression || path.some((outer) => /^(AwaitExpression|ReturnStatement)$/.test(outer.type)),
      });
    },
    VariableDeclarator({ id, init }, _, path) {
      if (id.type === "Identifier" && isExpress(init)) aliases.add(id.name);
      for (const entry of id.type === "ObjectPattern" ? id.properties : []) {
        if (entry.type !== "Property") continue;
        const key = keyOf(entry.key, entry.computed);
        if (isExpress(init)) reads.push({ key, inCallback: inCallback(path) });
        if (init?.type !== "ThisExpression" || key !== "express") continue;
        const taken = parameterOf(entry.value) ?? [];
        if (typeof taken === "string") aliases.add(taken);
        else reads.push(...taken.map((inner) => ({ key: inner, inCallback: inCallback(path) })));
      }
    },
  });
  return { kind: isGetter ? "getter" : fn.async ? "async" : "plain", reads, mentions };
}

/** Follows a method through the members that it mentions. `membersCalled` lists a name's, from the subclass up. */
export function findLateReads(method: Uses | undefined, membersCalled: (name: string) => Uses[]): TakesLater {
  const keys = new Set<string | undefined>();
  const seen = { early: new Set<Uses>(), late: new Set<Uses>() };

  const follow = (uses: Uses, isLate: boolean): void => {
    const followed = isLate ? seen.late : seen.early;
    if (followed.has(uses)) return;
    followed.add(uses);
    for (const { key, inCallback } of uses.reads) if (isLate || inCallback) keys.add(key);
    for (const mention of uses.mentions) {
      for (const member of meantBy(mention, membersCalled)) follow(member, isLate || mayRunLate(mention, member));
    }
  };
  if (method) follow(method, false);
  return { res: keys.has("res"), next: keys.has("next") };
}

/** A method, and every member that it mentions, directly or through others. */
export function reachedFrom(method: Uses | undefined, membersCalled: (name: string) => Uses[]): Uses[] {
  const reached = new Set(method && [method]);
  for (const { mentions } of reached) {
    for (const mention of mentions) for (const member of meantBy(mention, membersCalled)) reached.add(member);
  }
  return [...reached];
}

function meantBy({ name, isSuper }: Mention, membersCalled: (name: string) => Uses[]): Uses[] {
  return membersCalled(name).slice(0, isSuper ? undefined : 1);
}

function mayRunLate({ inCallback, isCalled, isAwaited }: Mention, { kind }: Uses): boolean {
  if (inCallback) return true;
  // A method that is mentioned without a call is being handed to something as a callback.
  return isCalled ? kind === "async" && !isAwaited : kind !== "getter";
}

function isCallee(node: MemberExpression, parent: AnyNode | undefined): boolean {
  return parent?.type === "CallExpression" && parent.callee === node;
}
