// `fetch` decompresses a body, but leaves the headers that describe the compressed one. Only the bytes tell which is sent.
import { isUtf8 } from "node:buffer";
import { brotliDecompressSync, constants, inflateRawSync, inflateSync } from "node:zlib";
import type { HeaderValues } from "../../headers";
import type { Exchange } from "../exchange";
import { headerIn } from "./headers";

/** Neither reading ahead nor decompressing goes further than this. */
const MAX_BYTES = 64 * 1024;

const SIGNATURES = new Map(Object.entries({ gzip: "1f8b", "x-gzip": "1f8b", zstd: "28b52ffd" }));
const DECODERS = new Map([
  ["br", { decoders: [brotliDecompressSync], flush: constants.BROTLI_OPERATION_FLUSH }],
  ["deflate", { decoders: [inflateSync, inflateRawSync], flush: constants.Z_SYNC_FLUSH }],
]);

/**
 * Whether a body that begins with `start` has the encoding that `header` declares. It is `undefined` if more bytes are
 * needed to tell. An encoding that `fetch` does not undo is taken on trust.
 */
export function isEncodedAs(header: unknown, start: Buffer, isWhole: boolean): boolean | undefined {
  const coding = String(header).toLowerCase().split(",").at(-1)!.trim();
  const signature = SIGNATURES.get(coding);
  if (signature) {
    const hex = start.toString("hex", 0, signature.length / 2);
    return hex === signature || (signature.startsWith(hex) && !isWhole ? undefined : false);
  }
  const { decoders, flush } = DECODERS.get(coding) ?? {};
  if (!decoders) return true;
  if (!decoders.some((decode) => decodes(decode, start, isWhole ? undefined : flush))) return false;
  // These two have no signature, and the start of a text may happen to decode.
  return isWhole || !isUtf8(start) || (start.length < MAX_BYTES ? undefined : false);
}

/** What a result is said to be encoded as. Middleware that has wrapped `res` may have set the header for its own work. */
export function declaredEncoding({ res, runtime }: Exchange, headers: HeaderValues | undefined, own?: string): unknown {
  const name = "content-encoding";
  return (
    headerIn(headers, name) ??
    own ??
    (res.hasHeader(name) && runtime.gates.isUnwrapped(res) ? res.getHeader(name) : undefined)
  );
}

function decodes(decode: Function, bytes: Buffer, finishFlush: number | undefined): boolean {
  try {
    // A decoder stops without a word at the end of its stream, though more bytes follow.
    return decode(bytes, { finishFlush, maxOutputLength: MAX_BYTES, info: true }).engine.bytesWritten === bytes.length;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE";
  }
}
