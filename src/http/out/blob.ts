// Sends a Blob or File. Its size is known and it can be sliced, so a client may ask for a range of it.
import type { Request } from "express";
import { HttpError } from "../../errors";
import { hasChanged, isFresh, mayResume, type HeaderOf } from "./preconditions";
import { streamSource, type Source } from "./source";

/** A request for several ranges gets the whole, as RFC 9110 allows. */
const ONE_RANGE = /^bytes=\s*(?:(\d+)-(\d*)|-(\d+))$/i;

export function blobSource(blob: Blob): Source {
  let selected = blob;
  let body: Source | undefined;
  return {
    next: () => (body ??= streamSource(selected.stream())).next(),
    stop: async () => body?.stop(),
    type: blob.type,
    select(req, status, headerOf) {
      const isDownload = status === 200 && (req.method === "GET" || req.method === "HEAD");
      if (isDownload && hasChanged(req, headerOf)) throw new HttpError(412);
      const takesRanges =
        isDownload &&
        headerOf("accept-ranges") !== "none" &&
        headerOf("content-range") === undefined &&
        // Whether the bytes really have that encoding shows only at their start.
        headerOf("content-encoding") === undefined;
      const range = takesRanges ? rangeOf(req, blob.size, headerOf) : undefined;
      if (range) selected = blob.slice(range.first, range.last + 1);
      const headers = {
        "Content-Length": selected.size,
        ...(takesRanges && { "Accept-Ranges": "bytes" }),
        ...(range && { "Content-Range": `bytes ${range.first}-${range.last}/${blob.size}` }),
      };
      return { status: range && 206, headers };
    },
  };
}

/** Nothing if the whole is to be sent. */
function rangeOf(req: Request, size: number, headerOf: HeaderOf): { first: number; last: number } | undefined {
  const [asked, from, to, suffix] = ONE_RANGE.exec(req.headers.range ?? "") ?? [];
  if (!asked || req.method !== "GET" || size === 0 || (to && Number(to) < Number(from))) return undefined;
  if (isFresh(req, 200, headerOf) || !mayResume(req, headerOf)) return undefined;
  const first = suffix ? Math.max(size - Number(suffix), 0) : Number(from);
  if (first < size) return { first, last: Math.min(to ? Number(to) : Infinity, size - 1) };
  const headers = { "Content-Range": `bytes */${size}` };
  throw new HttpError(416, `The range lies outside the ${size} bytes that there are`, undefined, { headers });
}
