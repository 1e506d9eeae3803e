// Makes the parts of an upload into fields. Clients label parts loosely, so the schema helps to tell what each one is.
import { File, isUtf8 } from "node:buffer";
import { planBigints } from "../../schema/bigints";
import { nameIn } from "../../schema/brackets";
import { itemShape, shapeAt, type Shape } from "../../schema/shape";
import { isObject, isPlain } from "../../values";
import { decode, identify } from "./charset";
import { groupFields } from "./form";
import { parseJson } from "./json";
import { formatOf } from "./media";
import { refuseMultipart, splitMultipart, type Part } from "./multipart";

/** The field in which a browser names the charset of the others. */
const CHARSET_FIELD = "_charset_";

/** A name that is repeated gives a list. `charset` is the one that `contentType` names. */
export function parseUpload(
  bytes: Buffer,
  contentType: string,
  charset: string | undefined,
  shape: Shape,
): Record<string, unknown> {
  const parts = splitMultipart(bytes, contentType);
  const declared = parts.find(({ labels }) => labels.name === CHARSET_FIELD)?.content.toString("latin1", 0, 64);
  const fallback = declared || charset;
  const fields: [string, unknown][] = [];
  const lists = new Set<string>();
  for (const part of parts) {
    const name = labelOf(part, "name", fallback) || refuseMultipart("a part has no name");
    if (name === CHARSET_FIELD && !shape.object?.properties.has(name)) continue;
    const place = placeOf(shape, name);
    const value = valueOf(part, name, place, fallback);
    if (value === undefined) continue;
    fields.push([name, value]);
    // Generated clients send a list of objects as one part for each, and so one object for a list of one.
    if (place?.list && !place.object && isObject(value) && isPlain(value)) lists.add(name);
  }
  const grouped = groupFields(fields);
  for (const name of lists) if (!Array.isArray(grouped[name])) grouped[name] = [grouped[name]];
  return grouped;
}

function valueOf(part: Part, name: string, place: Shape | undefined, fallback: string | undefined): unknown {
  const { type, content } = part;
  const fileName = labelOf(part, "filename", fallback);
  const text = (): string => decode(identify(content, part.charset || fallback));
  const item = place?.list ? itemShape(place.list, 0) : place;
  const takesFile = [place, item].some((one) => one?.natives.includes("file"));
  const takesText = item?.texts === true;

  if (place?.isDeclared && !takesFile && !takesAnyText(place, item!)) {
    const isLabelled = formatOf(type) === "json";
    // Where a list takes any text, only the label tells JSON from an item that begins with a bracket.
    if (isLabelled || ((place.object ?? place.list) && !takesText)) return jsonOf(text(), name, place, isLabelled);
  }
  // A file need not have a name, but then its name is given as blank, or it has a type other than the default.
  const isUnnamedFile = takesFile && !takesText && (fileName === "" || type !== "text/plain");
  const isFile = fileName || isUnnamedFile || type === "application/octet-stream";
  if (!isFile) return text();
  // With neither, it is what a browser sends for a file input that was left empty.
  if (!fileName && content.length === 0) return undefined;
  const baseName = (fileName ?? "").split(/[/\\]/).at(-1)!;
  return new File([content as Uint8Array<ArrayBuffer>], /^\.\.?$/.test(baseName) ? "" : baseName, { type });
}

/** Such a field may want JSON as text. A function that sees the value first, as in `preprocess`, may parse it itself. */
function takesAnyText(place: Shape, item: Shape): boolean {
  return place.texts === true || item.isAny || place.reads === "raw" || item.reads === "raw";
}

/** Numbers, booleans and text that is no JSON are left for the schema to convert or refuse. */
function jsonOf(text: string, name: string, place: Shape, isLabelled: boolean): unknown {
  if (!(isLabelled ? /^\s*([{["]|null\s*$)/ : /^\s*[{[]/).test(text)) return text;
  const value = parseJson(text, `The field "${name}"`);
  const shape = Array.isArray(value) || place.object || !place.list ? place : itemShape(place.list, 0);
  // A number that has lost digits stays a number, which the schema then refuses.
  return planBigints(shape)?.(value, []) ?? value;
}

/** What the schema takes under a part's name, which may have brackets. A schema without fields takes every part. */
function placeOf(root: Shape, key: string): Shape | undefined {
  if (!root.object) return root;
  const name = nameIn(root.object, key) ?? key;
  let place = shapeAt(root, name);
  for (const [, step] of key.slice(name.length).matchAll(/\[([^[\]]*)\]/g)) {
    place &&= shapeAt(place, place.list && /^\d*$/.test(step) ? Number(step) : step);
  }
  return place;
}

function labelOf({ labels }: Part, key: "name" | "filename", charset: string | undefined): string | undefined {
  // RFC 7578 forbids the form `filename*=utf-8''Zo%C3%AB`, but .NET sends it.
  const [, ownCharset, escaped] = /^([^']+)'[^']*'(.+)$/.exec(labels[`${key}*`] ?? "") ?? [];
  const raw = escaped?.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  if (raw === undefined && labels[key] === undefined) return undefined;
  const bytes = Buffer.from(raw ?? labels[key]!, "latin1");
  const label = ownCharset ?? (isUtf8(bytes) ? "utf-8" : charset);
  if (!label) refuseMultipart("the name of a part or file is not UTF-8");
  // Browsers and curl write a quotation mark in a name as %22, and leave every other percent sign as it is.
  return decode(identify(bytes, label)).replaceAll("%22", '"');
}
