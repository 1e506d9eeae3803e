import { streamSource, type Source } from "./source";

/** These describe the connection that a response came over, not the one that it leaves by. */
const HOP_BY_HOP = ["connection", "keep-alive", "proxy-connection", "te", "trailer", "transfer-encoding", "upgrade"];
const DECODED_BY_FETCH = /^(\s*(x-gzip|gzip|deflate|br)\s*(,|$))+$/;
const MAGIC_BYTE: Record<string, number | undefined> = { gzip: 0x1f, zstd: 0x28 };

/** By tag: the first mention of the global `Response` loads all of fetch, and other libraries have their own. */
export function isWebResponse(value: unknown): value is Response {
  return (value as { [Symbol.toStringTag]?: string } | null | undefined)?.[Symbol.toStringTag] === "Response";
}

/** Whether it came from another server, rather than from a constructor. */
export function isFetched({ url }: Response): boolean {
  return Boolean(url);
}

export function responseSource(response: Response): Source {
  if (response.bodyUsed) throw new TypeError("The returned Response's body has already been read");
  if (response.status === 0) throw new TypeError("The returned Response is a network error or opaque, with no status");
  const body = response.body ? streamSource(response.body)! : undefined;
  return {
    status: response.status,
    next: async () => body?.next() ?? { done: true, value: undefined },
    stop: async () => body?.stop(),
    prepare(res, first) {
      const { headers } = response;
      const dropped = [
        ...HOP_BY_HOP,
        ...(headers
          .get("connection")
          ?.toLowerCase()
          .split(/\s*,\s*/) ?? []),
        ...(isDecoded(response, first) ? ["content-encoding", "content-length"] : []),
      ];
      for (const [name, value] of headers) {
        if (name === "set-cookie") res.append(name, value);
        else if (name === "vary" && value) res.vary(value);
        else if (!dropped.includes(name)) res.setHeader(name, value);
      }
      if (response.statusText) res.statusMessage = response.statusText.replace(/[^ -~]/g, "");
    },
  };
}

/** `fetch` decompresses a body, but leaves the headers that describe the compressed one. */
function isDecoded({ headers, type }: Response, first: Buffer | undefined): boolean {
  const coding = headers.get("content-encoding")?.toLowerCase() ?? "";
  if (type !== "default" && DECODED_BY_FETCH.test(coding)) return true;
  // For `new Response(fetched.body, fetched)`, and for zstd, which only newer Nodes decode, the bytes have to tell.
  const magic = MAGIC_BYTE[coding];
  return typeof magic === "number" && first?.[0] !== undefined && first[0] !== magic;
}
