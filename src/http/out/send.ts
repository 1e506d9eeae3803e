// Sends a value that is all there: text, JSON, bytes or nothing.
import { channel } from "node:diagnostics_channel";
import type { HeaderValues } from "../../headers";
import type { Exchange } from "../exchange";
import { addToBatch } from "./batch";
import { declaredEncoding, isEncodedAs } from "./encoding";
import { ungated } from "./gates";
import { addHeaders, dropFalseLength, hasStatus } from "./headers";
import { kindOf } from "./kind";
import { refuseNested, stringify } from "./nested";
import { isConditional, overrideFresh, turnInto304 } from "./preconditions";

const JSON_TYPE = "application/json; charset=utf-8";
const TEXT_TYPE = "text/plain; charset=utf-8";

export const WITHOUT_BODY = [204, 205, 304];

const responseFinished = channel("http.server.response.finish");

/** A longer body gains nothing from waiting for a batch. */
const MAX_BATCHED_BYTES = 16 * 1024;

/** Headers that are set only once the body is certain to be sent. */
export interface Envelope {
  /** Those of `reply()`. */
  readonly headers?: HeaderValues;
  /** The Content-Type, unless there is one. */
  readonly type?: string;
}

/** Throws if the value has no JSON text, or holds something that must not be sent as JSON. */
export function serialise({ runtime }: Exchange, value: unknown): string {
  const text = stringify(value, runtime.app.settings["json replacer"]);
  if (text === undefined) throw new TypeError(`The result, of type ${typeof value}, cannot be sent as JSON`);
  return text;
}

export function applyEnvelope({ res }: Exchange, { headers, type }: Envelope): void {
  if (headers) addHeaders(res, headers);
  if (type && !res.hasHeader("content-type")) res.set("Content-Type", type);
}

/** `json` is the value's text, if it has been serialised already. A string that has it is sent as JSON. */
export function sendValue(exchange: Exchange, value: unknown, json?: string, envelope?: Envelope): void {
  if (!envelope && !exchange.response.isExposed) return writeValue(exchange, value, json);
  const { res, response } = exchange.expose();
  response.takeOver();
  response.write(() => {
    if (envelope) applyEnvelope(exchange, envelope);
    const encoding = value === undefined ? undefined : declaredEncoding(exchange, envelope?.headers);
    // Text and JSON are never compressed.
    if (encoding && !isEncodedAs(encoding, kindOf(value) === "bytes" ? toBuffer(value) : Buffer.alloc(0), true)) {
      res.removeHeader("content-encoding");
    }
    writeValue(exchange, value, json);
  });
}

function writeValue(exchange: Exchange, value: unknown, json: string | undefined): void {
  const { req, res, runtime, response } = exchange;
  const { settings } = runtime.app;
  const kind = json === undefined ? kindOf(value) : "JSON";
  const type = kind === "text" ? TEXT_TYPE : JSON_TYPE;
  const isCompact = !settings["json spaces"] && !settings["json escape"];
  // Whether `res.json` and `res.send` would do nothing but set two headers, and nobody listens in on them.
  const isPlain =
    isCompact &&
    !settings["etag fn"] &&
    !WITHOUT_BODY.includes(res.statusCode) &&
    !isConditional(req) &&
    runtime.gates.isUnwrapped(res) &&
    !(response.isExposed && (res.hasHeader("content-type") || res.hasHeader("transfer-encoding")));
  if (isPlain && kind !== "nothing" && kind !== "bytes") {
    return sendDirectly(exchange, type, kind === "text" ? (value as string) : (json ?? serialise(exchange, value)));
  }

  exchange.expose();
  if (isConditional(req)) overrideFresh(req, res);
  if (kind === "nothing") {
    if (!hasStatus(res)) res.statusCode = 204;
    if (res.statusCode !== 304) turnInto304(req, res);
    // A client would wait for the bytes that it announces. For HEAD and a 304, it describes the body that was left out.
    if (req.method !== "HEAD" && res.statusCode !== 304 && res.hasHeader("content-length"))
      res.set("Content-Length", "0");
    dropFalseLength(res);
    res.end();
  } else if (kind === "bytes") {
    res.send(toBuffer(value));
  } else if (kind === "text" || (json !== undefined && isCompact && runtime.gates.hasPlainJson(res))) {
    // Calling res.json would serialise the value again, after the commit.
    if (!res.hasHeader("content-type")) res.setHeader("Content-Type", type);
    res.send(json ?? value);
  } else {
    // res.json would send an empty body for a function or a symbol.
    if (typeof value === "function" || typeof value === "symbol") serialise(exchange, value);
    if (json === undefined) refuseNested(value);
    res.json(value);
  }
}

function sendDirectly(exchange: Exchange, type: string, text: string): void {
  const { req, res, response, observer } = exchange;
  const length = Buffer.byteLength(text);
  if (res.statusCode > 400 || exchange.hasBody) response.beforeHeaders(res.statusCode);
  if (response.isExposed || observer || responseFinished.hasSubscribers) {
    ungated.setHeader.call(res, "Content-Type", type);
    ungated.setHeader.call(res, "Content-Length", String(length));
    ungated.writeHead.call(res, res.statusCode);
  } else {
    // Cheaper than `setHeader`, but `res.getHeader` never learns of these, which a request logger would notice.
    ungated.writeHead.call(res, res.statusCode, { "Content-Type": type, "Content-Length": String(length) });
  }
  // Node encodes the headers along with a string. `res.send` passes bytes from this length on, and so must we.
  const body = req.method === "HEAD" ? undefined : response.isExposed && text.length >= 1000 ? Buffer.from(text) : text;
  const send = (): void => {
    response.move("end");
    try {
      ungated.end.call(res, body);
    } catch (error) {
      exchange.reportError("REPLY_BROKEN", "failed after its reply had begun", error);
      res.destroy();
    }
  };
  if (!exchange.mayBatch || !res.socket || length > MAX_BATCHED_BYTES) return send();
  response.move("batch");
  addToBatch(send);
}

function toBuffer(bytes: any): Buffer {
  return ArrayBuffer.isView(bytes) ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength) : Buffer.from(bytes);
}
