// The parameters of a route's paths.
import type * as TS from "typescript";
import type { Pattern } from "../../../wiring/plan";
import { parsePattern } from "../../../wiring/routes/patterns";
import { trimPrefix } from "../../../wiring/routes/prefixes";
import { follow, itemsOf, textOf, UNKNOWN, type Unknown } from "../source/constants";
import type { Project } from "../source/project";

export interface PathParam {
  readonly isText: boolean;
  /** A wildcard gives a list of segments. With several paths, a parameter can be text in one and a list in another. */
  readonly isList: boolean;
  readonly isOptional: boolean;
  /** A group of a RegExp may match only some texts, as `(?<kind>cats|dogs)` does. */
  readonly isConstrained: boolean;
}

export interface Paths {
  /** Such as `"/orders/:id"`, with its quotes. */
  readonly label: string;
  readonly patterns: readonly Pattern[];
  readonly params: ReadonlyMap<string, PathParam>;
  /** Whether a part is computed or invalid. */
  readonly isOpen: boolean;
  /** Whether such a part may have parameters. */
  readonly mayHaveMore: boolean;
}

export const UNKNOWN_PATHS: Paths = {
  label: "its path",
  patterns: [],
  params: new Map(),
  isOpen: true,
  mayHaveMore: true,
};

const FLAGS = { caseSensitive: false, strict: false };

/** `prefixes` are the server's and the groups', from the outside in. One that is computed is `undefined`. */
export function readPaths(
  project: Project,
  path: TS.Node | undefined,
  prefixes: readonly (string | undefined)[],
): Paths {
  const prefix = prefixes.map((piece = "") => trimPrefix(piece)).join("");
  const patterns = pathsIn(project, path ?? UNKNOWN).map((written) => parse(written, prefix));
  // The prefix holds for a computed path too.
  const known = patterns.includes(undefined) ? [parse("/", prefix) ?? []].flat() : (patterns as Pattern[]);
  const variants = known.flatMap(variantsOf);

  const names = new Set(known.flatMap((pattern) => pattern.names));
  const params = [...names].map((name): [string, PathParam] => {
    const kinds = variants.map((variant) => variant.get(name));
    const param = {
      isText: kinds.includes("param") || kinds.includes("group"),
      isList: kinds.includes("wildcard"),
      isOptional: kinds.includes(undefined),
      isConstrained: !kinds.includes("param") && kinds.includes("group"),
    };
    return [name, param];
  });
  const isOpen = patterns.includes(undefined) || prefixes.includes(undefined);
  return {
    label: known.map(({ path }) => (typeof path === "string" ? `"${path}"` : path)).join(" or "),
    patterns: known,
    params: new Map(params),
    isOpen,
    mayHaveMore: isOpen,
  };
}

function pathsIn(project: Project, expression: TS.Node | Unknown): (string | RegExp | undefined)[] {
  if (expression === UNKNOWN) return [undefined];
  const node = follow(project, expression);
  if (project.ts.isArrayLiteralExpression(node))
    return itemsOf(project, node).flatMap((item) => pathsIn(project, item));
  if (!project.ts.isRegularExpressionLiteral(node)) return [textOf(project, node)];
  const end = node.text.lastIndexOf("/");
  try {
    return [new RegExp(node.text.slice(1, end), node.text.slice(end + 1))];
  } catch {
    return [undefined];
  }
}

/** Start-up explains an invalid path. Here it only leaves the parameters unknown. */
function parse(written: string | RegExp | undefined, prefix: string): Pattern | undefined {
  try {
    return written === undefined ? undefined : parsePattern(written, prefix, FLAGS);
  } catch {
    return undefined;
  }
}

/** The parameters that each way of matching gives. */
function variantsOf({ path, names, variants }: Pattern): Map<string, string>[] {
  if (typeof path === "string") {
    return variants.map(
      ({ tokens }) => new Map(tokens.flatMap((token) => (token.type === "text" ? [] : [[token.name, token.type]]))),
    );
  }
  const optional = optionalGroups(path.source);
  return [names, names.filter((name) => !optional.includes(name))].map(
    (some) => new Map(some.map((name) => [name, path.source.includes(`(?<${name}>`) ? "group" : "param"])),
  );
}

/** The named groups that a match can leave out: those under `?`, `*` or `{0`, and those in an alternative. */
function optionalGroups(source: string): string[] {
  const optional: string[] = [];
  const open = [{ own: [] as string[], inner: [] as string[], hasChoice: false }];
  const tokens = /\\.|\[(?:\\.|[^\]\\])*\]|\((?:\?<([^=!][^>]*)>)?|\)([?*]|\{0[,}])?|\|/g;
  for (const [token, name, quantifier] of `(${source})`.matchAll(tokens)) {
    if (token === "|") open.at(-1)!.hasChoice = true;
    else if (token[0] === "(") open.push({ own: name ? [name] : [], inner: [], hasChoice: false });
    else if (token[0] === ")") {
      const { own, inner, hasChoice } = open.pop()!;
      optional.push(...(quantifier ? [...own, ...inner] : hasChoice ? inner : []));
      open.at(-1)!.inner.push(...own, ...inner);
    }
  }
  return optional;
}
