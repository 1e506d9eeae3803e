import { streamSource, type Source } from "./source";

/** These describe the connection that a response came over, not the one that it leaves by. */
const HOP_BY_HOP = ["connection", "keep-alive", "proxy-connection", "te", "trailer", "transfer-encoding", "upgrade"];
const DECODED_BY_FETCH = /^(\s*(x-gzip|gzip|deflate|br)\s*(,|$))+$/i;

/** Whether it came from another server, rather than from a constructor. */
export function isFetched({ url }: Response): boolean {
  return Boolean(url);
}

export function responseSource(response: Response): Source {
  if (response.bodyUsed) throw new TypeError("The returned Response's body has already been read");
  if (response.status === 0) throw new TypeError("The returned Response is a network error or opaque, with no status");
  const { headers, status, statusText, type } = response;
  const body = response.body ? streamSource(response.body) : undefined;
  const encoding = headers.get("content-encoding") ?? undefined;
  const isDecoded = type !== "default" && DECODED_BY_FETCH.test(encoding ?? "");
  const dropped = [
    ...HOP_BY_HOP,
    ...(headers.get("connection") ?? "").toLowerCase().split(/\s*,\s*/),
    ...(isDecoded ? ["content-encoding", "content-length"] : []),
  ];
  return {
    status,
    encoding: isDecoded ? undefined : encoding,
    next: async () => body?.next() ?? { done: true, value: undefined },
    stop: async () => body?.stop(),
    prepare(res) {
      for (const [name, value] of headers) {
        if (name === "set-cookie") res.append(name, value);
        else if (name === "vary" && value) res.vary(value);
        else if (!dropped.includes(name)) res.setHeader(name, value);
      }
      if (statusText) res.statusMessage = statusText.replace(/[^ -~]/g, "");
    },
  };
}
