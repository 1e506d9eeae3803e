// Splits multipart/form-data that is all in memory into its parts, as RFC 7578 and RFC 2046 define them.
import { parse } from "content-type";
import { ErrorBadRequest, HttpError } from "../../errors";

export const MULTIPART = "multipart/form-data";

const MAX_PARTS = 1000;
/** As for the head of a request. */
const MAX_HEAD_BYTES = 16 * 1024;

const HEADER = /^([\w!#$%&'*+.^`|~-]+):([\t -~\x80-\xff]*)$/;
const MEDIA_TYPE = /^[\w!#$%&'*+.^`|~-]+\/[\w!#$%&'*+.^`|~-]+$/;

/** What comes from its headers is still bytes, one for each character, as a later part may name their charset. */
export interface Part {
  /** The parameters of its Content-Disposition. */
  readonly labels: Readonly<Record<string, string | undefined>>;
  /** In lower case, without parameters. */
  readonly type: string;
  readonly charset: string | undefined;
  readonly content: Buffer;
}

export function splitMultipart(bytes: Buffer, contentType: string): Part[] {
  const { boundary } = parse(contentType).parameters;
  if (!boundary) refuseMultipart("its Content-Type has no boundary. Let the client set that header itself");
  const parts: Part[] = [];
  let count = 0;
  const collect = (body: Buffer, boundary: string, outer?: Part["labels"]): void => {
    for (const { headers, content } of sectionsOf(body, boundary)) {
      if (++count > MAX_PARTS) throw new HttpError(413, `The form has more than ${MAX_PARTS} parts`);
      // With neither, it is how some clients write a form that has no fields.
      if (headers.size === 0 && content.length === 0) continue;
      const labels = labelsOf(headers, outer);
      const { type, parameters } = parse(headers.get("content-type") || "text/plain");
      // Older clients, and curl for `-F name=@a,b`, wrap the files of one field in a part of their own.
      if (type === "multipart/mixed" && parameters.boundary && !outer && !labels.filename) {
        collect(content, parameters.boundary, labels);
        continue;
      }
      const { charset } = parameters;
      parts.push({ labels, type: MEDIA_TYPE.test(type) ? type : "application/octet-stream", charset, content });
    }
  };
  collect(bytes, boundary);
  return parts;
}

/** What stands between the delimiters, up to the closing one. */
function* sectionsOf(bytes: Buffer, boundary: string): Iterable<{ headers: Map<string, string>; content: Buffer }> {
  const delimiter = Buffer.from(`\r\n--${boundary}`, "latin1");
  // The first delimiter needs no line break before it.
  let at = bytes.subarray(0, delimiter.length - 2).equals(delimiter.subarray(2)) ? -2 : bytes.indexOf(delimiter);
  // All before the first delimiter is a preamble, so a stray byte in front of that one would cost the first part.
  if (bytes.indexOf(delimiter.subarray(2)) !== at + 2 && at !== -1) {
    refuseMultipart("its first boundary does not start a line");
  }
  while (at !== -1) {
    let start = at + delimiter.length;
    if (bytes.toString("latin1", start, start + 2) === "--") return;
    while (bytes[start] === 0x20 || bytes[start] === 0x09) start++;
    if (start + 2 <= bytes.length && bytes.toString("latin1", start, start + 2) !== "\r\n") {
      refuseMultipart("a boundary is not followed by CR LF");
    }
    at = bytes.indexOf(delimiter, start);
    if (at === -1) break;
    // A part without content may also leave out the blank line after its headers.
    const section = bytes.subarray(start, at);
    const blankLine = section.indexOf("\r\n\r\n");
    const headers = headersOf(blankLine === -1 ? section : section.subarray(0, blankLine));
    const content = section.subarray(blankLine === -1 ? section.length : blankLine + 4);
    yield { headers, content };
  }
  refuseMultipart("it ends before its closing boundary");
}

/** By their names in lower case. Of two with one name, the first counts. */
function headersOf(head: Buffer): Map<string, string> {
  if (head.length > MAX_HEAD_BYTES) refuseMultipart(`a part's headers are longer than ${MAX_HEAD_BYTES} bytes`);
  const headers = new Map<string, string>();
  for (const line of head.toString("latin1").split(/\r\n(?![ \t])/)) {
    if (line === "") continue;
    const [, name, value] = HEADER.exec(line.replaceAll("\r\n", "")) ?? refuseMultipart("malformed part header");
    if (!headers.has(name.toLowerCase())) headers.set(name.toLowerCase(), value.replace(/^[ \t]+/, ""));
  }
  return headers;
}

/** A part within another takes its name from `outer`. */
function labelsOf(headers: Map<string, string>, outer: Part["labels"] | undefined): Part["labels"] {
  // A backslash escapes only a quotation mark or another backslash, since clients leave those of a Windows path bare.
  const disposition = headers.get("content-disposition")?.replace(/\\["\\]?/g, (found) => found.padEnd(2, "\\"));
  const { type, parameters } = parse(disposition ?? "");
  if (type !== "form-data" && !outer) refuseMultipart("a part has no Content-Disposition of form-data");
  const encoding = headers.get("content-transfer-encoding")?.trim().toLowerCase() ?? "binary";
  if (!/^(7bit|8bit|binary)$/.test(encoding)) refuseMultipart(`a part has the Content-Transfer-Encoding ${encoding}`);
  return outer ? { ...parameters, name: outer.name, "name*": outer["name*"] } : parameters;
}

export function refuseMultipart(cause: string): never {
  throw new ErrorBadRequest(`The body is not valid ${MULTIPART}: ${cause}`);
}
