// Writes a whole reply with the least work that Node allows. It calls Node's own methods, since a gate has nothing to
// record or refuse here.
import { channel } from "node:diagnostics_channel";
import { STATUS_CODES, type ServerResponse } from "node:http";
import { closeUnread } from "../body/unread";
import { end, writeHead } from "../response/gates";
import { hasHeaderStore, setContentHeaders } from "../response/header-store";
import type { Exchange } from "../state/exchange";
import { inBatch } from "./batch";

const requestStarted = channel("http.server.request.start");
const responseFinished = channel("http.server.response.finish");

interface ResponseInternals {
  readonly _expect_continue: boolean;
  _contentLength: number | null;
  /** Completes the head with the date, the connection's fate and the length. */
  _storeHeader(start: string, headers: null): void;
  /** Hands text to the socket, after the head if that has not gone yet. */
  _send(data: string, encoding: BufferEncoding, callback: null): boolean;
}

type Response = ServerResponse & ResponseInternals;

/** By type and status, the status line and the Content-Type. */
const starts = new Map<string, string[]>();

/** Only for a response whose methods nobody has wrapped. */
export function sendDirectly(exchange: Exchange, type: string, body: string): void {
  const { req, res, response } = exchange;
  const length = Buffer.byteLength(body);
  const isWatched = response.isExposed || responseFinished.hasSubscribers;
  if (isWatched) {
    setContentHeaders(res, type, length);
  } else {
    prepareHead(res as ServerResponse as Response, type, length);
    if (!exchange.trace && !requestStarted.hasSubscribers) closeUnread(req);
  }

  inBatch(exchange.socket, length, () => {
    if (req.method === "HEAD") res.end();
    // For ASCII, latin1 is a plain copy.
    else if (!isWatched) endWith(exchange, body, length === body.length ? "latin1" : "utf8");
    // Node encodes the headers along with a string. `res.send` passes bytes from this length on, and so must we.
    else if (body.length >= 1000) res.end(Buffer.from(body));
    else endWith(exchange, body, "utf8");
  });
}

/** `res.end(body)` buffers the body and an empty chunk, which costs Node a sixth of a small request's instructions. */
function endWith({ res, socket }: Exchange, body: string, encoding: BufferEncoding): void {
  // TLS would take the empty chunk as a second write. And a bare `end()` emits "finish" even if nothing could be sent.
  if ("encrypted" in socket || socket.destroyed || res.destroyed || res.strictContentLength) {
    return void end.call(res, body, encoding);
  }
  if (!res.headersSent) writeHead.call(res, res.statusCode);
  (res as ServerResponse as Response)._send(body, encoding, null);
  end.call(res);
}

/** Cheaper than `setHeader`, but `res.getHeader` never learns of these, which a request logger would notice. */
function prepareHead(res: Response, type: string, length: number): void {
  const { statusCode } = res;
  const reason = STATUS_CODES[statusCode];
  const isOrdinary = res.useChunkedEncodingByDefault && res.req.method !== "HEAD" && !res._expect_continue;
  if (!isOrdinary || !reason || statusCode < 200 || res.statusMessage || hasHeaderStore(res)) {
    return void writeHead.call(res, statusCode, ["Content-Type", type, "Content-Length", String(length)]);
  }
  // The rest of `writeHead` would only check that our own constants are valid.
  let known = starts.get(type);
  if (!known) starts.set(type, (known = []));
  res.statusMessage = reason;
  res._contentLength = length;
  res._storeHeader(
    (known[statusCode] ??= ["HTTP/1.1 ", statusCode, " ", reason, "\r\nContent-Type: ", type, "\r\n"].join("")),
    null,
  );
}
