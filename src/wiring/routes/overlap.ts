// Whether a wildcard or a RegExp reaches the URLs under a prefix. Each answer is such a URL, so that it can be shown.
import type { Pattern, RoutingFlags, Variant } from "../plan";
import { shapesOf } from "./prefixes";

/** How a shape spells its captures. */
const PARAM = "\0p";
const WILDCARD = "\0w";
const CAPTURES = /\0[pw]/g;

const PRECEDENCE = ["static", "mixed", "param", "wildcard"];

/**
 * A URL under the shape `prefix` that `pattern` serves through a wildcard or as a `RegExp`. `rivals` are the variants of
 * the routes that belong there, which may leave it none.
 */
export function findReach(
  pattern: Pattern,
  prefix: string,
  rivals: readonly Variant[],
  flags: RoutingFlags,
): string | undefined {
  const reach = (variant?: Variant): string | undefined => {
    for (const area of [`${prefix}/${WILDCARD}`, prefix]) {
      if (rivals.some((rival) => rival.shape === area && (!variant || rankOf(rival) < rankOf(variant)))) continue;
      const url = variant ? commonUrl(variant.shape, area) : probe(pattern, area, flags);
      if (url) return url;
    }
    return undefined;
  };
  if (pattern.path instanceof RegExp) return reach();
  return pattern.variants
    .filter(({ shape }) => shape.includes(WILDCARD))
    .map(reach)
    .find(Boolean);
}

/** Of two variants that match a URL, the router takes the lower. */
function rankOf({ segments }: Variant): string {
  return `${segments.map(({ kind }) => PRECEDENCE.indexOf(kind)).join("")}9`;
}

/** A shortest URL that both shapes match, found by walking them side by side, one character at a time. */
function commonUrl(first: string, second: string): string | undefined {
  const [left, right] = [first, second].map((shape) => shape.match(/\0[pw]|[^]/g) ?? []);
  const takes = (piece: string, character: string): boolean =>
    piece === WILDCARD || (piece === PARAM ? character !== "/" : piece === character);
  const isCapture = (piece: string): boolean => piece === PARAM || piece === WILDCARD;
  // A capture may go on after each character that it takes.
  const after = (piece: string, index: number): number[] => (isCapture(piece) ? [index + 1, index] : [index + 1]);

  const queue = [{ i: 0, j: 0, url: "" }];
  const seen = new Set<string>();
  for (const { i, j, url } of queue) {
    if (i === left.length && j === right.length) return url;
    if (i === left.length || j === right.length || seen.has(`${i} ${j}`)) continue;
    seen.add(`${i} ${j}`);
    const character = [left[i], right[j]].find((piece) => !isCapture(piece)) ?? "x";
    if (!takes(left[i], character) || !takes(right[j], character)) continue;
    for (const nextI of after(left[i], i)) {
      for (const nextJ of after(right[j], j)) queue.push({ i: nextI, j: nextJ, url: url + character });
    }
  }
  return undefined;
}

/** A `RegExp` cannot be compared with a shape, so it is tried on URLs made from the area and from its own leading text. */
function probe(pattern: Pattern, area: string, flags: RoutingFlags): string | undefined {
  const leading = /^\^?((?:[\w/-]|\\\W)*)/.exec((pattern.path as RegExp).source)![1].replaceAll("\\", "");
  const own = shapesOf(pattern.prefix, flags).map((shape) => shape + leading);
  const shapes = [area, ...own, ...own.flatMap((shape) => [shape + PARAM, `${shape}/${PARAM}`])];
  const urls = shapes.flatMap((shape) => ["x", "1"].map((value) => shape.replace(CAPTURES, value)));
  return urls.find((url) => pattern.match(url) && commonUrl(flags.caseSensitive ? url : url.toLowerCase(), area));
}
