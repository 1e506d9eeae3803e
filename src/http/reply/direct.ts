// Writes a whole reply with the least work that Node allows. It calls Node's own methods, since a gate has nothing to
// record or refuse here.
import { channel } from "node:diagnostics_channel";
import type { IncomingMessage, ServerResponse } from "node:http";
import { hasBody } from "../body/media";
import { end, setHeader, writeHead } from "../response/gates";
import type { Exchange } from "../state/exchange";

const requestStarted = channel("http.server.request.start");
const responseFinished = channel("http.server.response.finish");

interface RequestInternals {
  readonly _eventsCount: number;
  readonly _readableState: Record<"ended" | "endEmitted" | "destroyed" | "closed" | "closeEmitted", boolean>;
  _dumped: boolean;
}

interface ResponseInternals {
  /** Hands text to the socket, after the headers if those have not gone yet. */
  _send(data: string, encoding: BufferEncoding, callback: null): boolean;
}

/** Only for a response whose methods nobody has wrapped. */
export function sendDirectly(exchange: Exchange, type: string, body: string): void {
  const { req, res, response } = exchange;
  const length = Buffer.byteLength(body);
  const isWatched = response.isExposed || responseFinished.hasSubscribers;
  if (isWatched) {
    setHeader.call(res, "Content-Type", type);
    setHeader.call(res, "Content-Length", String(length));
  } else {
    // Cheaper, but `res.getHeader` never learns of these, which a request logger would notice.
    writeHead.call(res, res.statusCode, ["Content-Type", type, "Content-Length", String(length)]);
    if (!exchange.trace && !requestStarted.hasSubscribers) closeUnread(req);
  }

  if (req.method === "HEAD") res.end();
  // For ASCII, latin1 is a plain copy.
  else if (!isWatched) endWith(exchange, body, length === body.length ? "latin1" : "utf8");
  // Node encodes the headers along with a string. `res.send` passes bytes from this length on, and so must we.
  else if (body.length >= 1000) res.end(Buffer.from(body));
  else endWith(exchange, body, "utf8");
}

/** `res.end(body)` buffers the body and an empty chunk, which costs Node a sixth of a small request's instructions. */
function endWith({ res, socket }: Exchange, body: string, encoding: BufferEncoding): void {
  // TLS would take the empty chunk as a second write. And a bare `end()` emits "finish" even if nothing could be sent.
  if ("encrypted" in socket || socket.destroyed || res.destroyed || res.strictContentLength) {
    return void end.call(res, body, encoding);
  }
  if (!res.headersSent) writeHead.call(res, res.statusCode);
  (res as ServerResponse as ServerResponse & ResponseInternals)._send(body, encoding, null);
  end.call(res);
}

/**
 * After the reply, Node lets the request's stream run out, which takes five turns of the queue of ticks. If nobody
 * listens and no byte is still to come, it is put in its last state at once, as by Node 24's `optimizeEmptyRequests`.
 */
function closeUnread(req: IncomingMessage): void {
  const internals = req as IncomingMessage & RequestInternals;
  if (internals._eventsCount > 0 || (!req.complete && hasBody(req))) return;
  const state = internals._readableState;
  internals._dumped = state.ended = state.endEmitted = state.destroyed = state.closed = state.closeEmitted = true;
}
