import { match, parse, pathToRegexp, stringify, TokenData, type Token } from "path-to-regexp";
import type { Pattern, RoutingFlags, Segment, Variant } from "../plan";

type FlatToken = Variant["tokens"][number];

/** Escapes and character classes, which are passed over, and the opening of each capturing group. */
const CAPTURE_GROUPS = /\\.|\[(?:\\.|[^\]\\])*\]|(\()(?:(?!\?)|\?<([^=!][^>]*)>)/g;

/** What the URL standard has a client escape in a path. */
const ESCAPED_BY_CLIENTS = /[^!-~]+|["#<>?`{}]/g;

/** Parses a path as Express's router would, behind `prefix`. Throws if it is not a valid pattern. */
export function parsePattern(written: string | RegExp, prefix: string, flags: RoutingFlags): Pattern {
  if (written instanceof RegExp) return regExpPattern(written, prefix, flags);
  if (/^[^/{*]/.test(written)) throw new TypeError("A path must start with a slash");
  // Behind "/api", "{*splat}" would match "/apix" too, past any middleware that is mounted at "/api".
  const startsSegment = ([first]: FlatToken[]): boolean => !first || (first.type === "text" && first.value[0] === "/");
  if (prefix && !expand(parse(written).tokens).every(startsSegment)) {
    throw new TypeError("Behind a prefix, a path must start with a slash");
  }

  const path = prefix && written === "/" && !flags.strict ? prefix : prefix + written;
  const data = parse(flags.strict || path === "/" ? path : path.replace(/\/+$/, ""));
  const options = { sensitive: flags.caseSensitive, trailing: !flags.strict, decode: (raw: string) => raw };
  // Compiling is what finds the remaining faults, and only a pattern with groups or adjacent captures can have them.
  const isCapture = (token?: Token): boolean => token !== undefined && token.type !== "text";
  if (data.tokens.some((token, i) => token.type === "group" || (isCapture(token) && isCapture(data.tokens[i + 1])))) {
    pathToRegexp(data, options);
  }

  const variants = expand(data.tokens).map((tokens) => variantOf(tokens, flags));
  const names = variants[0].tokens.flatMap((token) => (token.type === "text" ? [] : token.name));
  // The index matches most patterns by itself, so their regular expressions are never built.
  let matcher: ReturnType<typeof match<Record<string, string | string[]>>> | undefined;
  return {
    path,
    prefix,
    label: path,
    names,
    variants,
    match: (url) => ((matcher ??= match(data, options))(url) || undefined)?.params,
  };
}

/** How Express 5 spells what `path` probably meant in Express 4. */
export function patternFix(path: string): string {
  if (/^[^/{*]/.test(path)) return `Write "/${path}".`;
  const unchecked = path.replace(/(:\w+)\([^)]*\)/g, "$1");
  const respelled = unchecked
    .replace(/(\/|\.)?(:\w+)\?/g, "{$1$2}")
    .replace(/\/:(\w+)\*/g, "{/*$1}")
    .replace(/\/:(\w+)\+/g, "/*$1")
    .replace(/\(\.\*\)|\*(?![\w"$])/g, "*splat")
    .replace(/^\*/, "/*");
  if (respelled === path && path[0] !== "/") return `Write "/${path}".`;
  if (respelled === path) return "Use :name, *name and {optional}, and put a backslash before any of ( ) [ ] ? + !.";
  const constraint = unchecked === path ? "" : " Check the value with @Validate({ params }), or use a RegExp path.";
  return `Express 5 spells it "${respelled}".${constraint}`;
}

/** A valid pattern with its text as clients send it, if that differs. */
export function escapedSpelling(path: string): string | undefined {
  if (path.search(ESCAPED_BY_CLIENTS) === -1) return undefined;
  let differs = false;
  const escape = (characters: string): string => {
    differs = true;
    return Buffer.from(characters).toString("hex").toUpperCase().replace(/../g, "%$&");
  };
  const respell = (token: Token): Token => {
    if (token.type === "group") return { ...token, tokens: token.tokens.map(respell) };
    return token.type === "text" ? { ...token, value: token.value.replace(ESCAPED_BY_CLIENTS, escape) } : token;
  };
  const tokens = parse(path).tokens.map(respell);
  return differs ? stringify(new TokenData(tokens)) : undefined;
}

/** Folds case exactly as a regular expression's `i` flag does, which never equates ASCII with anything beyond it. */
export function foldCase(text: string): string {
  if (!/[\x80-\uffff]/.test(text)) return text.toLowerCase();
  return text.replace(/[^]/g, (character) => {
    if (character < "\x80") return character.toLowerCase();
    const upper = character.toUpperCase();
    return upper.length === 1 && upper >= "\x80" ? upper : character;
  });
}

/** Every way to take or leave the optional groups, the fullest first. */
function expand(tokens: readonly Token[]): FlatToken[][] {
  if (tokens.every((token) => token.type !== "group")) return [[...tokens]];
  return tokens.reduce<FlatToken[][]>(
    (heads, token) => {
      const tails = token.type === "group" ? [...expand(token.tokens), []] : [[token]];
      return heads.flatMap((head) => tails.map((tail) => [...head, ...tail]));
    },
    [[]],
  );
}

function variantOf(tokens: FlatToken[], { caseSensitive }: RoutingFlags): Variant {
  const parts: FlatToken[][] = [[]];
  for (const token of tokens) {
    if (token.type !== "text") {
      parts.at(-1)!.push(token);
      continue;
    }
    for (const [index, value] of (caseSensitive ? token.value : foldCase(token.value)).split("/").entries()) {
      if (index > 0) parts.push([]);
      if (value) parts.at(-1)!.push({ type: "text", value });
    }
  }
  const spell = (token: FlatToken): string => (token.type === "text" ? token.value : `\0${token.type[0]}`);
  const shapes = parts.map((part) => part.map(spell).join(""));
  const segments = parts.map((part, index): Segment => {
    if (part.some(({ type }) => type === "wildcard")) return { kind: "wildcard", text: "" };
    if (part.length === 1 && part[0].type === "param") return { kind: "param", text: part[0].name };
    return part.some(({ type }) => type === "param")
      ? { kind: "mixed", text: "" }
      : { kind: "static", text: shapes[index] };
  });
  return { tokens, segments, shape: shapes.join("/") };
}

/** As in Express, named groups keep their names and the others are numbered from 0. */
function regExpPattern(path: RegExp, prefix: string, { caseSensitive }: RoutingFlags): Pattern {
  let unnamed = 0;
  const groups = [...path.source.matchAll(CAPTURE_GROUPS)].flatMap(([, opens, name]) =>
    opens ? (name ?? String(unnamed++)) : [],
  );
  const matchPrefix = match<Record<string, string>>(prefix, {
    end: false,
    trailing: false,
    sensitive: caseSensitive,
    decode: false,
  });
  return {
    path,
    prefix,
    label: String(path),
    names: [...pathToRegexp(prefix).keys.map(({ name }) => name), ...groups],
    variants: [],
    match(url) {
      const head = prefix ? matchPrefix(url) : { path: "", params: {} };
      // A `g` or `y` flag would make each match start where the last one ended.
      path.lastIndex = 0;
      const found = head && path.exec(url.slice(head.path.length) || "/");
      if (!found) return undefined;
      const captured = groups.map((name, index) => [name, found[index + 1]]).filter(([, value]) => value !== undefined);
      return { ...head.params, ...Object.fromEntries(captured) };
    },
  };
}
