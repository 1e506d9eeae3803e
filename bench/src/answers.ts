// Speed counts only if the servers do the same work, so each one's answers are checked before any load.
import assert from "node:assert/strict";
import { once } from "node:events";
import * as http from "node:http";
import * as https from "node:https";
import { text } from "node:stream/consumers";
import type { Call, Expectation, Scenario } from "./scenarios";
import { readKeys } from "./servers/shared";

export async function checkScenario(url: string, scenario: Scenario): Promise<void> {
  await checkAnswer(url, scenario);
  if (scenario.refused) assert.match(String((await send(url, scenario.refused)).status), /^4/);
}

export async function checkAnswer(url: string, { call, answer, answerHeaders }: Expectation): Promise<void> {
  const { status, headers, body } = await send(url, call);
  const summary = `${call.method ?? "GET"} ${call.path} got ${status} ${body}`;
  assert.equal(status, call.status ?? 200, summary);
  if (answer instanceof RegExp) assert.match(body, answer, summary);
  else assert.equal(body, JSON.stringify(answer));
  assert.match(String(headers["content-type"]), /^application\/json(; charset=utf-8)?$/);
  for (const [name, value] of Object.entries({ etag: undefined, ...answerHeaders })) assert.equal(headers[name], value);
}

/** Not by `fetch`, which cannot be told to trust the loopback certificate. */
async function send(url: string, { path, method, headers, body }: Call) {
  const options = { method, headers, agent: false };
  const request = url.startsWith("https:")
    ? https.request(url + path, { ...options, ca: readKeys().cert })
    : http.request(url + path, options);
  const [response] = (await once(request.end(body), "response")) as [http.IncomingMessage];
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}
