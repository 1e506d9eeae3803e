// node:querystring and URLSearchParams turn invalid bytes into U+FFFD, and know no charset but UTF-8.
import { ErrorBadRequest, HttpError } from "../../errors";
import { decode, type Encoded } from "./charset";
import { refuseProtoKey } from "./json";

const MAX_FIELDS = 1000;

/** A key that is repeated gives a list. */
export function parseForm(encoded: Encoded): Record<string, string | string[]> {
  // Splitting works on bytes, so a charset in which "&" is not one byte is first made UTF-8.
  const isWide = /^(utf(16|32)|ucs)/.test(encoded.charset);
  const { bytes, charset } = isWide ? { bytes: Buffer.from(decode(encoded)), charset: "utf8" } : encoded;
  const text = bytes.toString("latin1");
  if (/^\s*(\{\s*["}]|\[[^=]*\]\s*$|\[\s*["{])/.test(text)) {
    throw new ErrorBadRequest("The body looks like JSON, but is sent as a form. Set Content-Type: application/json");
  }

  const unescape = (part: string): string => {
    const raw = part.replace(/\+|%([\da-f]{2})/gi, (_, hex?: string) =>
      hex ? String.fromCharCode(parseInt(hex, 16)) : " ",
    );
    return decode({ bytes: Buffer.from(raw, "latin1"), charset });
  };
  const pairs: [string, string][] = [];
  for (const [field] of text.matchAll(/[^&]+/g)) {
    if (pairs.length === MAX_FIELDS) throw new HttpError(413, `The form has more than ${MAX_FIELDS} fields`);
    const equals = field.includes("=") ? field.indexOf("=") : field.length;
    pairs.push([unescape(field.slice(0, equals)), unescape(field.slice(equals + 1))]);
  }
  return groupFields(pairs);
}

export function groupFields<Value>(pairs: readonly (readonly [string, Value])[]): Record<string, Value | Value[]> {
  const fields = new Map<string, Value[]>();
  for (const [key, value] of pairs) {
    if (key === "__proto__") refuseProtoKey();
    if (!fields.has(key)) fields.set(key, []);
    fields.get(key)!.push(value);
  }
  return Object.fromEntries([...fields].map(([key, values]) => [key, values.length === 1 ? values[0] : values]));
}
