// Turns bytes into text, refusing what other decoders would replace with U+FFFD.
import iconv from "iconv-lite";
import { isUtf8 } from "node:buffer";
import { ErrorBadRequest, HttpError } from "../../errors";

/** UTF-32's little-endian mark starts with UTF-16's, so it comes first. */
const BYTE_ORDER_MARKS = Object.entries({
  utf8: "efbbbf",
  utf32le: "fffe0000",
  utf32be: "0000feff",
  utf16le: "fffe",
  utf16be: "feff",
}).map(([charset, hex]) => ({ charset, mark: Buffer.from(hex, "hex") }));

/** iconv-lite knows these too, but they are ways to spell bytes, or unsafe on the web. */
const NOT_CHARSETS = /^(base64|hex|binary|utf7.*|unicode11utf7)$/;

/** Text bytes without a byte-order mark, and their charset as iconv-lite spells it. */
export interface Encoded {
  readonly bytes: Buffer;
  readonly charset: string;
}

/** As in browsers, a byte-order mark wins over the label, and ISO-8859-1 means windows-1252. */
export function identify(bytes: Buffer, label: string | undefined): Encoded {
  const charset = label ? charsetOf(label) : "utf8";
  const mayBeMarked = bytes[0] >= 0xef || bytes[0] === 0;
  const marked = mayBeMarked && BYTE_ORDER_MARKS.find(({ mark }) => mark.equals(bytes.subarray(0, mark.length)));
  if (marked) return { bytes: bytes.subarray(marked.mark.length), charset: marked.charset };
  if (charset === "utf16" || charset === "utf32") {
    throw new ErrorBadRequest(`The body is ${label} with no byte-order mark. Add one, or say ${label}LE or ${label}BE`);
  }
  return { bytes, charset };
}

function charsetOf(label: string): string {
  const charset = label.toLowerCase().replace(/[^a-z\d]/g, "");
  if (NOT_CHARSETS.test(charset) || !iconv.encodingExists(charset)) {
    throw new HttpError(415, `The charset "${label}" is not supported. Send UTF-8`);
  }
  return /^(iso88591|latin1|l1)$/.test(charset) ? "windows1252" : charset;
}

export function decode({ bytes, charset }: Encoded): string {
  if (charset === "utf8") {
    const text = bytes.toString();
    if (!text.includes("\ufffd") || isUtf8(bytes)) return text;
  } else {
    const text = iconv.decode(bytes, charset, { stripBOM: false });
    // In a Unicode charset U+FFFD may really have been sent, so there the test is whether the text encodes back.
    const isValid = /^(utf|ucs|gb18030)/.test(charset)
      ? !/\p{Surrogate}/u.test(text) && iconv.encode(text, charset).equals(bytes)
      : !text.includes("\ufffd");
    if (isValid) return text;
  }
  const name = charset.replace(/^utf/, "utf-").toUpperCase();
  throw new ErrorBadRequest(`The body has bytes that are not valid ${name}. Name its real charset in Content-Type`);
}
