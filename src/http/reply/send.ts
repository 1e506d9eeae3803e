// Sends a value that is all there: text, JSON, bytes or nothing.
import type { HeaderValues } from "../../headers";
import { addHeaders, hasStatus } from "../response/headers";
import type { Exchange } from "../state/exchange";
import { sendDirectly } from "./direct";

const JSON_TYPE = "application/json; charset=utf-8";
const TEXT_TYPE = "text/plain; charset=utf-8";

/** Headers that are set only once the body is certain to be sent. */
export interface Envelope {
  /** Those of `reply()`. */
  readonly headers?: HeaderValues;
  /** The Content-Type, unless there is one. */
  readonly type?: string;
}

export interface Content extends Envelope {
  readonly value: unknown;
  /** What `serialise` made of the value, if it has been asked already. A string that has this is sent as JSON. */
  readonly json?: string;
}

export function isSentAsJson(value: unknown): boolean {
  return value !== undefined && typeof value !== "string" && !isBytes(value);
}

/** Throws if the value has no JSON text. */
export function serialise({ runtime }: Exchange, value: unknown): string {
  const replacer = runtime.app.settings["json replacer"];
  const text = (replacer ? JSON.stringify(value, replacer) : JSON.stringify(value)) as string | undefined;
  if (text === undefined) throw new TypeError(`The result, of type ${typeof value}, cannot be sent as JSON`);
  return text;
}

export function applyEnvelope(exchange: Exchange, { headers, type }: Envelope): void {
  const { res } = exchange;
  if (headers) addHeaders(exchange.expose().res, headers);
  if (type && !res.hasHeader("content-type")) exchange.expose().res.set("Content-Type", type);
}

export function sendValue(exchange: Exchange, content: Content): void {
  exchange.response.write(() => {
    applyEnvelope(exchange, content);
    exchange.response.beforeHeaders(exchange.res.statusCode);
    writeValue(exchange, content.value, content.json);
  });
}

function writeValue(exchange: Exchange, value: unknown, json: string | undefined): void {
  const { res } = exchange;
  const isText = typeof value === "string" && json === undefined;
  if (value === undefined) {
    if (!hasStatus(res)) res.statusCode = 204;
    res.end();
  } else if (isBytes(value)) {
    const bytes = ArrayBuffer.isView(value)
      ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
      : Buffer.from(value);
    exchange.expose().res.send(bytes);
  } else if (canSendDirectly(exchange)) {
    if (isText) sendDirectly(exchange, TEXT_TYPE, value);
    else sendDirectly(exchange, JSON_TYPE, json ?? serialise(exchange, value));
  } else if (isText) {
    if (!res.hasHeader("content-type")) res.setHeader("Content-Type", TEXT_TYPE);
    exchange.expose().res.send(value);
  } else if (json !== undefined && exchange.runtime.gates.hasPlainJson(res) && isCompact(exchange)) {
    // The rest of what res.json does. Calling it would serialise the value again, after the commit.
    if (!res.hasHeader("content-type")) res.setHeader("Content-Type", JSON_TYPE);
    exchange.expose().res.send(json);
  } else {
    // res.json would send an empty body for these.
    if (typeof value === "function" || typeof value === "symbol") serialise(exchange, value);
    exchange.expose().res.json(value);
  }
}

function isBytes(value: unknown): value is ArrayBufferView | ArrayBuffer {
  return ArrayBuffer.isView(value) || (value as ArrayBuffer | undefined)?.[Symbol.toStringTag] === "ArrayBuffer";
}

/** Whether `res.json` and `res.send` would do nothing but set two headers, and nobody listens in on them. */
function canSendDirectly(exchange: Exchange): boolean {
  const { req, res, runtime, response } = exchange;
  const { headers } = req;
  return (
    runtime.gates.isUnwrapped(res) &&
    allowsBody(res.statusCode) &&
    isCompact(exchange) &&
    !runtime.app.settings["etag fn"] &&
    headers["if-none-match"] === undefined &&
    headers["if-modified-since"] === undefined &&
    !(response.isExposed && (res.hasHeader("content-type") || res.hasHeader("transfer-encoding")))
  );
}

function isCompact({ runtime }: Exchange): boolean {
  const { settings } = runtime.app;
  return !settings["json spaces"] && !settings["json escape"];
}

export function allowsBody(status: number): boolean {
  return status !== 204 && status !== 205 && status !== 304;
}
