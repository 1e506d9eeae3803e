// What the two programs share. Each prints events for the test, and is told on its standard input when to go on.
import express from "express";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";

export const BODY_LIMIT = 500_000;
export const TIMEOUT = 50;

const cues = new Map();

function cueNamed(name) {
  if (!cues.has(name)) cues.set(name, Promise.withResolvers());
  return cues.get(name);
}

createInterface({ input: process.stdin })
  .on("line", (name) => cueNamed(name).resolve())
  .on("close", () => process.exit());

export const cue = (name) => cueNamed(name).promise;
export const print = (event) => console.log(event);
export const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

export class Teapot extends Error {}

export function stamp(req, res, next) {
  res.set("X-Stamp", "stamped");
  next();
}

export function wrapJson(req, res, next) {
  const { json } = res;
  res.json = (data) => json.call(res, { data });
  next();
}

/** Logs as morgan does, and on request delays, or counts the body's bytes while a parser reads them. */
export function observe(req, res, next) {
  const { log, delay, count } = req.query;
  if (log) res.on("finish", () => print(`${log}: ${res.statusCode} ${res.getHeader("content-length")}`));
  if (count) {
    req.counted = 0;
    req.on("data", (chunk) => (req.counted += chunk.length));
  }
  if (!delay) return next();
  print(`${delay}: delayed`);
  cue(delay).then(() => next());
}

export async function textOf(stream) {
  const chunks = [];
  for await (const chunk of stream) chunks.push(chunk);
  return Buffer.concat(chunks).toString();
}

export function textByEvents(stream) {
  return new Promise((resolve, reject) => {
    let text = "";
    stream.on("data", (chunk) => (text += chunk));
    stream.on("end", () => resolve(text)).on("error", reject);
  });
}

export function verify(req, res, bytes) {
  if (req.get("X-Length") !== String(bytes.length)) throw new Error("Forged");
}

export async function* inTwoParts(name) {
  yield "first,";
  await cue(name);
  yield "second";
}

export async function* breaking(name) {
  yield "first,";
  await cue(name);
  throw new Error("The source broke");
}

export async function* endless(name) {
  try {
    for (;;) yield await nextTurn().then(() => "x".repeat(1000));
  } finally {
    print(`${name}: stopped`);
  }
}

/** One chunk and then silence, so that no failed write can tell the server that the client has left. */
export function silent(name) {
  const stream = new Readable({ read() {} }).on("close", () => print(`${name}: stopped`));
  stream.push("first,");
  return stream;
}

export const large = () => Readable.from(Array.from({ length: 128 }, () => Buffer.alloc(65_536, "x")));

export const webStream = (name) => ReadableStream.from(inTwoParts(name)).pipeThrough(new TextEncoderStream());

export const webResponse = () => new Response("made", { status: 201, headers: { "X-Kind": "web" } });

/** Mounts `app` in a host app, prints where both listen, and calls `close` on cue. */
export async function announce(app, url, close) {
  const host = express()
    .use("/mounted", app)
    .get("/mounted/of-the-host", (req, res) => res.send("host"))
    .listen(0, "127.0.0.1");
  await once(host, "listening");
  print(`listening ${url} http://127.0.0.1:${host.address().port}`);
  await cue("close");
  await close();
  print("closed");
}
