// Reads multipart/form-data that is all in memory. busboy parses it, but skips a part that it cannot read and replaces
// bytes that it cannot decode. So the parts are also found here, to count them and to decode the text strictly.
import { parse } from "content-type";
import { File, isUtf8 } from "node:buffer";
import { ErrorBadRequest, HttpError } from "../../errors";
import { decode, identify } from "./charset";
import { groupFields } from "./form";

export const MULTIPART = "multipart/form-data";

const MAX_PARTS = 1000;

/** What busboy makes of a part's headers. */
interface Label {
  readonly name: string | undefined;
  readonly encoding: string;
  readonly file?: { readonly name: string | undefined; readonly type: string };
}

/** A name that is repeated gives a list. `charset` is for the fields that name none of their own. */
export async function parseMultipart(
  bytes: Buffer,
  contentType: string,
  charset: string | undefined,
): Promise<Record<string, unknown>> {
  const { boundary } = parse(contentType).parameters;
  if (!boundary) refuse("its Content-Type has no boundary. Let the client set that header itself");
  const parts = findParts(bytes, boundary);
  const labels = await readLabels(bytes, contentType);
  if (labels.length !== parts.length) refuse("a part has no Content-Disposition of form-data");

  const fields: [string, unknown][] = [];
  for (const [index, { name, encoding, file }] of labels.entries()) {
    const end = parts[index].indexOf("\r\n\r\n");
    const [head, content] = [parts[index].subarray(0, end), parts[index].subarray(end + 4)];
    if (name === undefined) refuse("a part has no name");
    if (!isUtf8(head)) refuse("the name of a part or file is not UTF-8");
    if (!/^(7bit|8bit|binary)$/.test(encoding)) refuse(`"${name}" has the Content-Transfer-Encoding ${encoding}`);

    if (!file) {
      const type = /^content-type:(.*)/im.exec(head.toString())?.[1].trim();
      fields.push([unquote(name), decode(identify(content, (type && parse(type).parameters.charset) || charset))]);
    } else if (file.name || content.length > 0) {
      // With neither, it is what a browser sends for a file input that was left empty.
      fields.push([
        unquote(name),
        new File([content as Uint8Array<ArrayBuffer>], unquote(file.name ?? ""), { type: file.type }),
      ]);
    }
  }
  return groupFields(fields);
}

/** Each part's headers and content, up to the closing delimiter. */
function findParts(bytes: Buffer, boundary: string): Buffer[] {
  const delimiter = Buffer.from(`\r\n--${boundary}`, "latin1");
  const parts: Buffer[] = [];
  // The first delimiter needs no line break before it.
  let at = bytes.subarray(0, delimiter.length - 2).equals(delimiter.subarray(2)) ? -2 : bytes.indexOf(delimiter);
  // All before the first delimiter is a preamble, so a stray byte in front of that one would cost the first part.
  if (bytes.indexOf(delimiter.subarray(2)) !== at + 2 && at !== -1) refuse("its first boundary does not start a line");
  while (at !== -1) {
    const start = at + delimiter.length;
    if (bytes.toString("latin1", start, start + 2) === "--") return parts;
    if (start + 2 <= bytes.length && bytes.toString("latin1", start, start + 2) !== "\r\n") {
      refuse("a boundary is not followed by CR LF");
    }
    if (parts.length === MAX_PARTS) throw new HttpError(413, `The form has more than ${MAX_PARTS} parts`);
    at = bytes.indexOf(delimiter, start);
    parts.push(bytes.subarray(start, at));
  }
  return refuse("it ends before its closing boundary");
}

async function readLabels(bytes: Buffer, contentType: string): Promise<Label[]> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- Loaded on first use, where `import()` fails under Jest.
  const busboy = require("busboy") as typeof import("busboy");
  const labels: Label[] = [];
  try {
    await new Promise((resolve, reject) => {
      busboy({ headers: { "content-type": contentType }, defParamCharset: "utf8", limits: { fieldSize: 1 } })
        .on("field", (name, _value, { encoding }) => labels.push({ name, encoding }))
        .on("file", (name, stream, { encoding, filename, mimeType }) => {
          labels.push({ name, encoding, file: { name: filename, type: mimeType } });
          stream.on("error", reject).resume();
        })
        .on("error", reject)
        .on("close", resolve)
        .end(bytes);
    });
  } catch (error) {
    refuse((error as Error).message.toLowerCase());
  }
  return labels;
}

/** Browsers and curl write a quotation mark in a name as %22, and leave every other percent sign as it is. */
function unquote(name: string): string {
  return name.replaceAll("%22", '"');
}

function refuse(cause: string): never {
  throw new ErrorBadRequest(`The body is not valid ${MULTIPART}: ${cause}`);
}
