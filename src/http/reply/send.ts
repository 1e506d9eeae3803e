// Sends a value that is all there: text, JSON, bytes or nothing.
import express, { type Response } from "express";
import { channel } from "node:diagnostics_channel";
import type { Exchange } from "../exchange";
import { hasStatus } from "../response-state";

const JSON_TYPE = "application/json; charset=utf-8";
const TEXT_TYPE = "text/plain; charset=utf-8";

const { json, send, writeHead, write, end } = express.response;
const responseFinished = channel("http.server.response.finish");

/** The JSON text of a value that is sent as JSON. Throws if it has none. */
export function serialise({ runtime }: Exchange, value: unknown): string | undefined {
  if (value === undefined || typeof value === "string" || isBytes(value)) return undefined;
  const replacer = runtime.app.settings["json replacer"];
  const text = (replacer ? JSON.stringify(value, replacer) : JSON.stringify(value)) as string | undefined;
  if (text === undefined) throw new TypeError(`The result, of type ${typeof value}, cannot be sent as JSON`);
  return text;
}

/** `text` is what `serialise` made of the value, if it has been asked already. */
export function sendValue(exchange: Exchange, value: unknown, text?: string): void {
  const { res } = exchange;
  if (value === undefined) {
    if (!hasStatus(res)) res.statusCode = 204;
    res.end();
  } else if (isBytes(value)) {
    const bytes = ArrayBuffer.isView(value)
      ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
      : Buffer.from(value);
    exchange.expose().res.send(bytes);
  } else if (canSendDirectly(exchange)) {
    if (typeof value === "string") sendDirectly(exchange, TEXT_TYPE, value);
    else sendDirectly(exchange, JSON_TYPE, text ?? serialise(exchange, value)!);
  } else if (typeof value === "string") {
    if (!res.hasHeader("content-type")) res.setHeader("Content-Type", TEXT_TYPE);
    exchange.expose().res.send(value);
  } else if (text !== undefined && res.json === json && isCompact(exchange)) {
    // The rest of what res.json does. Calling it would serialise the value again, after the commit.
    if (!res.hasHeader("content-type")) res.setHeader("Content-Type", JSON_TYPE);
    exchange.expose().res.send(text);
  } else {
    // res.json would send an empty body for these.
    if (typeof value === "function" || typeof value === "symbol") serialise(exchange, value);
    exchange.expose().res.json(value);
  }
}

function isBytes(value: unknown): value is ArrayBufferView | ArrayBuffer {
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer;
}

/** Whether `res.json` and `res.send` would do nothing but set two headers, and nobody listens in on them. */
function canSendDirectly(exchange: Exchange): boolean {
  const { req, res, runtime, observed } = exchange;
  const { headers } = req;
  return (
    isUnwrapped(res) &&
    allowsBody(res.statusCode) &&
    isCompact(exchange) &&
    !runtime.app.settings["etag fn"] &&
    headers["if-none-match"] === undefined &&
    headers["if-modified-since"] === undefined &&
    !(observed && (res.hasHeader("content-type") || res.hasHeader("transfer-encoding")))
  );
}

function isCompact({ runtime }: Exchange): boolean {
  const { settings } = runtime.app;
  return !settings["json spaces"] && !settings["json escape"];
}

export function allowsBody(status: number): boolean {
  return status !== 204 && status !== 205 && status !== 304;
}

function isUnwrapped(res: Response): boolean {
  return (
    res.json === json && res.send === send && res.writeHead === writeHead && res.write === write && res.end === end
  );
}

function sendDirectly({ req, res, observed }: Exchange, type: string, body: string): void {
  const length = Buffer.byteLength(body);
  const isWatched = observed || responseFinished.hasSubscribers;
  if (isWatched) res.setHeader("Content-Type", type).setHeader("Content-Length", String(length));
  // Cheaper, but `res.getHeader` never learns of these, which a request logger would notice.
  else res.writeHead(res.statusCode, ["Content-Type", type, "Content-Length", String(length)]);

  if (req.method === "HEAD") res.end();
  // For ASCII, latin1 is a plain copy.
  else if (!isWatched) endWith(res, body, length === body.length ? "latin1" : "utf8");
  // Node encodes the headers along with a string. `res.send` passes bytes from this length on, and so must we.
  else if (body.length >= 1000) res.end(Buffer.from(body));
  else endWith(res, body, "utf8");
}

/** `res.end(body)` adds an empty chunk, and writing two chunks costs Node a sixth of a small request's instructions. */
function endWith(res: Response, body: string, encoding: BufferEncoding): void {
  const { socket } = res.req;
  // TLS would take the empty chunk as a second write. And a bare `end()` emits "finish" even if nothing could be sent.
  if ("encrypted" in socket || socket.destroyed) return void res.end(body, encoding);
  res.cork();
  res.write(body, encoding);
  res.uncork();
  res.end();
}
