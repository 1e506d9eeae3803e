// Collects a request's bytes, within a limit, and undoes its Content-Encoding.
import { constants } from "node:buffer";
import type { IncomingMessage } from "node:http";
import { promisify } from "node:util";
import { brotliDecompress, gunzip, inflate, inflateRaw, type Zlib } from "node:zlib";
import { ErrorBadRequest, HttpError } from "../../errors";
import { inviteBody } from "./continue";
import { peek } from "./peek";

export type Outcome = Buffer | HttpError;

type Decompress = (
  bytes: Buffer,
  options: { maxOutputLength: number; info: true },
  done: (error: Error | null, result: Buffer) => void,
) => void;

const DECOMPRESSORS = new Map<string, Decompress>([
  ["gzip", gunzip],
  ["x-gzip", gunzip],
  ["br", brotliDecompress],
  // Some clients leave out the zlib wrapper, whose first two bytes are a multiple of 31 that names method 8.
  [
    "deflate",
    (bytes, ...rest) =>
      ((bytes[0] & 0x0f) === 8 && (bytes[0] * 256 + bytes[1]) % 31 === 0 ? inflate : inflateRaw)(bytes, ...rest),
  ],
]);

export function tooLarge(limit: number): HttpError {
  return new HttpError(413, `The body is larger than the limit of ${limit} bytes`);
}

/** Why the headers alone rule the body out. Nothing has been read then, so another route may still take it. */
export function refuseUnread(req: IncomingMessage, limit: number): HttpError | undefined {
  const coding = codingOf(req);
  if (coding && !DECOMPRESSORS.has(coding)) {
    const message = `The Content-Encoding "${coding}" is not supported. Use gzip, deflate or br`;
    return new HttpError(415, message, undefined, { headers: { "Accept-Encoding": "gzip, deflate, br" } });
  }
  return Number(req.headers["content-length"]) > wireLimit(coding, limit) ? tooLarge(limit) : undefined;
}

/** Calls `done` once, with the bytes or with why they cannot be had. */
export function readBytes(req: IncomingMessage, limit: number, done: (outcome: Outcome) => void): void {
  const coding = codingOf(req);
  inviteBody(req);
  peek(req, wireLimit(coding, limit), (sent) => {
    if (sent === "too large") done(tooLarge(limit));
    else if (sent === "cut off") done(new ErrorBadRequest("The client left before it had sent the whole body"));
    else if (coding) void decompress(sent, coding, limit).then(done);
    else done(sent);
  });
}

function codingOf(req: IncomingMessage): string | undefined {
  const coding = req.headers["content-encoding"]?.toLowerCase();
  return coding === "identity" ? undefined : coding;
}

/** Compressing data that does not shrink makes it a little longer. */
function wireLimit(coding: string | undefined, limit: number): number {
  return coding ? limit * 1.01 + 1024 : limit;
}

async function decompress(bytes: Buffer, coding: string, limit: number): Promise<Outcome> {
  if (bytes.length === 0) return bytes;
  try {
    // zlib stops at maxOutputLength, so a small body cannot expand to fill the memory.
    const maxOutputLength = Math.min(limit + 1, constants.MAX_LENGTH);
    const result = await promisify(DECOMPRESSORS.get(coding)!)(bytes, { maxOutputLength, info: true });
    const { buffer, engine } = result as unknown as { buffer: Buffer; engine: Zlib };
    // zlib stops without a word at the end of the first stream. Padding with zeros loses nothing.
    if (bytes.subarray(engine.bytesWritten).some(Boolean)) throw new Error("more data follows the end of the stream");
    return buffer.length > limit ? tooLarge(limit) : buffer;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    return code === "ERR_BUFFER_TOO_LARGE"
      ? tooLarge(limit)
      : new ErrorBadRequest(`The body is not valid ${coding}: ${message}`);
  }
}
