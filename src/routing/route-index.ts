// Finds the endpoint for a path by walking a tree of segments, so the cost does not grow with the number of routes.
import type { Request } from "express";
import { pathToRegexp, TokenData } from "path-to-regexp";
import { ErrorBadRequest } from "../errors";
import { foldCase } from "../wiring/routes/patterns";
import type { Endpoint, Pattern, RoutingFlags, Segment, Variant } from "../wiring/plan";

export type Params = Request["params"];

/** What `req.route` holds: as much of Express's `Route` as middleware reads. */
export interface RouteRecord {
  readonly path: string | RegExp;
  readonly methods: Readonly<Record<string, boolean>>;
  readonly stack: readonly never[];
}

/** What the index leads to. */
export interface Target {
  readonly endpoint: Endpoint;
}

export interface Match<Found extends Target = Target> {
  readonly target: Found;
  readonly route: RouteRecord;
  /** Absent if there are none, so that one match can serve every request. It may have a prototype, unlike Express's. */
  readonly params: Params | undefined;
}

/** One variant of one pattern of an endpoint. */
interface Leaf {
  readonly target: Target;
  readonly endpoint: Endpoint;
  /** One for each of the endpoint's patterns. */
  readonly routes: readonly RouteRecord[];
  readonly servesHead: boolean;
  /** Present where the tree only narrows the search: for a wildcard, a mixed segment or a `RegExp`. */
  readonly confirm: ((path: string) => boolean) | undefined;
  /** The parameters in order, where they are simply the segments that the walk has captured. */
  readonly names: readonly string[] | undefined;
  /** Orders the leaves of one branch. */
  readonly rank: string;
  /** The same for two leaves that match the same URLs. */
  readonly shape: string;
  /** Whether it is a WebSocket that leaves all but upgrades to a plain GET of the same shape. */
  needsUpgrade: boolean;
}

class Branch {
  statics: Map<string, Branch> | undefined = undefined;
  mixed: Branch | undefined = undefined;
  param: Branch | undefined = undefined;
  /** The variants that end here. */
  readonly ends: Leaf[] = [];
  /** The variants that go on from here with a wildcard. */
  readonly wildcards: Leaf[] = [];
}

/** One search. With a `found` list it collects every match; without, it stops at the first that serves `method`. */
interface Search {
  readonly path: string;
  readonly method: string;
  readonly tried: readonly Target[] | undefined;
  readonly isUpgrade: boolean;
  readonly captured: string[];
  readonly found: Leaf[] | undefined;
}

const RANKS: Record<Segment["kind"], number> = { static: 0, mixed: 1, param: 2, wildcard: 3 };

export class RouteIndex<Found extends Target> {
  readonly #root = new Branch();
  readonly #regExps: Leaf[] = [];
  /** By path and method, what the walk finds for each path without parameters, as it was declared. */
  readonly #known = new Map<string, Map<string, Match>>();

  constructor(
    targets: readonly Found[],
    private readonly flags: RoutingFlags,
  ) {
    const endpoints = targets.map(({ endpoint }) => endpoint);
    const lists = new Set<Leaf[]>();
    const withHead = new Set(endpoints.filter(({ method }) => method === "HEAD").map(({ patterns }) => patterns));
    for (const target of targets) {
      const { endpoint } = target;
      const { method, patterns } = endpoint;
      const routes = patterns.map(({ path }) => ({ path, methods: { [method.toLowerCase()]: true }, stack: [] }));
      const servesHead = method === "GET" && !withHead.has(patterns);
      const common = { target, endpoint, routes, servesHead, needsUpgrade: false };
      for (const pattern of patterns) {
        if (pattern.path instanceof RegExp) {
          const confirm = (path: string): boolean => pattern.match(path) !== undefined;
          this.#regExps.push({ ...common, confirm, names: undefined, rank: "", shape: pattern.prefix + pattern.path });
        }
        for (const variant of pattern.variants) {
          const list = this.#listFor(variant);
          list.push({ ...common, ...this.#describe(endpoint, pattern, variant), shape: variant.shape });
          lists.add(list);
        }
      }
    }
    for (const list of lists) list.sort((a, b) => (a.rank < b.rank ? -1 : 1));
    for (const list of [...lists, this.#regExps]) pairSockets(list);
    for (const endpoint of endpoints) this.#remember(endpoint);
  }

  /** The best match that is not among those already `tried`. Throws a 400 for a malformed escape. */
  find(
    method: string,
    path: string,
    tried: readonly Target[] | undefined,
    isUpgrade = false,
  ): Match<Found> | undefined {
    const known = tried || isUpgrade ? undefined : this.#known.get(path)?.get(method);
    return (known ?? this.#search(method, path, tried, isUpgrade)) as Match<Found> | undefined;
  }

  #remember({ method, patterns }: Endpoint): void {
    for (const { path, names } of patterns) {
      if (typeof path !== "string" || names.length > 0 || path.includes("%")) continue;
      const match = this.#search(method, path, undefined, false);
      if (!match || Object.keys(match.params!).length > 0) continue;
      this.#known.set(path, (this.#known.get(path) ?? new Map()).set(method, { ...match, params: undefined }));
    }
  }

  #search(method: string, path: string, tried: readonly Target[] | undefined, isUpgrade: boolean): Match | undefined {
    const search: Search = { path, method, tried, isUpgrade, captured: [], found: undefined };
    const leaf = this.#walk(this.#root, 0, search) ?? pick(this.#regExps, search);
    if (!leaf) return undefined;
    const { target, routes, names } = leaf;
    if (!names) return matchPatterns(leaf, path);

    const params: Params = {};
    for (let i = 0; i < names.length; i++) params[names[i]] = decode(search.captured[i]);
    return { target, route: routes[0], params };
  }

  /** Every method that some route serves at this path. Throws a 400 for a malformed escape. */
  methodsAt(path: string): string[] {
    const found: Leaf[] = [];
    const search: Search = { path, method: "", tried: undefined, isUpgrade: false, captured: [], found };
    this.#walk(this.#root, 0, search);
    pick(this.#regExps, search);
    return found.flatMap((leaf) => [
      matchPatterns(leaf, path).target.endpoint.method,
      ...(leaf.servesHead ? ["HEAD"] : []),
    ]);
  }

  /** Tries the segment that begins at `start` as static text, then as mixed, a parameter and a wildcard. */
  #walk(branch: Branch, start: number, search: Search): Leaf | undefined {
    const { path, captured } = search;
    if (start > path.length) return pick(branch.ends, search);
    const slash = path.indexOf("/", start);
    const end = slash === -1 ? path.length : slash;
    const segment = path.slice(start, end);
    const { statics, mixed, param } = branch;

    const child =
      statics && (statics.get(segment) ?? (this.flags.caseSensitive ? undefined : statics.get(foldCase(segment))));
    let leaf = child && this.#walk(child, end + 1, search);
    if (!leaf && segment !== "") {
      leaf = mixed && this.#walk(mixed, end + 1, search);
      if (!leaf && param) {
        captured.push(segment);
        leaf = this.#walk(param, end + 1, search);
        if (!leaf) captured.pop();
      }
    } else if (!leaf && slash === -1 && !this.flags.strict) {
      leaf = pick(branch.ends, search);
    }
    return leaf ?? pick(branch.wildcards, search);
  }

  #listFor({ segments }: Variant): Leaf[] {
    let branch = this.#root;
    for (const { kind, text } of segments) {
      if (kind === "wildcard") return branch.wildcards;
      if (kind === "static") {
        const statics = (branch.statics ??= new Map());
        if (!statics.has(text)) statics.set(text, new Branch());
        branch = statics.get(text)!;
      } else {
        branch = branch[kind] ??= new Branch();
      }
    }
    return branch.ends;
  }

  #describe(endpoint: Endpoint, pattern: Pattern, variant: Variant): Pick<Leaf, "confirm" | "names" | "rank"> {
    const { segments, tokens, shape } = variant;
    const isPlain = segments.every(({ kind }) => kind === "static" || kind === "param");
    const isAlone = endpoint.patterns.length === 1 && pattern.variants.length === 1;
    const options = { sensitive: this.flags.caseSensitive, trailing: !this.flags.strict };
    const regExp = isPlain ? undefined : pathToRegexp(new TokenData([...tokens]), options).regexp;

    // Nothing here depends on the order of import. After the kinds of segment, where going on beats ending, come:
    // more literal text, a route's own HEAD before another's GET, fewer optional groups, and last the spelling.
    const text = tokens.reduce((length, token) => length + (token.type === "text" ? token.value.length : 0), 0);
    const rank = [
      `${segments.map(({ kind }) => RANKS[kind]).join("")}9`,
      1e9 - 1 - text,
      endpoint.method === "HEAD" ? 0 : 1,
      1e3 + pattern.variants.length,
      shape,
      pattern.path,
    ].join(" ");
    return {
      confirm: regExp && ((path) => regExp.test(path)),
      names: isPlain && isAlone && !pattern.names.includes("__proto__") ? pattern.names : undefined,
      rank,
    };
  }
}

/** Puts each WebSocket ahead of the plain GET that shares its path, if there is one. */
function pairSockets(leaves: Leaf[]): void {
  for (const socket of leaves.filter(({ endpoint }) => endpoint.websocket)) {
    const page = leaves.findIndex(
      ({ endpoint, shape }) => endpoint.method === "GET" && !endpoint.websocket && shape === socket.shape,
    );
    const place = leaves.indexOf(socket);
    socket.needsUpgrade = page !== -1;
    if (socket.needsUpgrade && page < place) leaves.splice(page, 0, ...leaves.splice(place, 1));
  }
}

function pick(leaves: readonly Leaf[], { path, method, tried, isUpgrade, found }: Search): Leaf | undefined {
  for (const leaf of leaves) {
    if (leaf.needsUpgrade && !isUpgrade) continue;
    const serves = found || leaf.endpoint.method === method || (leaf.servesHead && method === "HEAD");
    if (!serves || tried?.includes(leaf.target) || (leaf.confirm && !leaf.confirm(path))) continue;
    if (!found) return leaf;
    found.push(leaf);
  }
  return undefined;
}

/** As in Express, the parameters come from the first pattern of the route's list that matches. */
function matchPatterns({ target, endpoint, routes }: Leaf, path: string): Match {
  for (let index = 0; ; index++) {
    const params = endpoint.patterns[index].match(path);
    if (!params) continue;
    for (const [name, raw] of Object.entries(params))
      params[name] = typeof raw === "string" ? decode(raw) : raw.map(decode);
    return { target, route: routes[index], params: params as Params };
  }
}

function decode(raw: string): string {
  if (!raw.includes("%")) return raw;
  try {
    return decodeURIComponent(raw);
  } catch {
    throw new ErrorBadRequest(`The path has a malformed escape in "${raw}"`);
  }
}
