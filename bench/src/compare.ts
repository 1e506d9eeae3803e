// A machine's speed drifts, so contestants take short turns, and only turns of one round are compared.
import assert from "node:assert/strict";
import type { Contestant } from "./contestants";
import { launch, load, type Running } from "./processes";
import type { Call, Scenario } from "./scenarios";
import type { Setup } from "./servers/shared";

export interface Result {
  readonly name: string;
  /** One for each round. */
  readonly rates: number[];
  readonly p99s: number[];
  /** One for each launch. */
  readonly peaks: number[];
}

/** Two launches of one program differ by a few percent for as long as they live, so one is not enough. */
const LAUNCHES = Number(process.env.LAUNCHES ?? 5);
const ROUNDS_PER_LAUNCH = 4;
const WARM_UP_SECONDS = 2;

export async function compare(setup: Setup, scenario: Scenario, contestants: readonly Contestant[]): Promise<Result[]> {
  const results = contestants.map(({ name }): Result => ({ name, rates: [], p99s: [], peaks: [] }));
  for (let count = 0; count < LAUNCHES; count++) {
    const turns: { running: Running; call: Call; result: Result }[] = [];
    try {
      for (const [index, { server, env, call = scenario.call }] of contestants.entries()) {
        const running = await launch(server, setup, env);
        turns.push({ running, call, result: results[index] });
        if (!env?.TLS) await checkAnswers(running.url, { ...scenario, call });
        await load(running.url, call, WARM_UP_SECONDS);
      }
      for (let round = 0; round < ROUNDS_PER_LAUNCH; round++) {
        for (const { running, call, result } of turns.reverse()) {
          const { perSecond, p99Ms } = await load(running.url, call, 1);
          result.rates.push(perSecond);
          result.p99s.push(p99Ms);
        }
      }
      for (const { running, result } of turns) result.peaks.push(running.memory("peak"));
    } finally {
      for (const { running } of turns) await running[Symbol.asyncDispose]();
    }
  }
  return results;
}

async function checkAnswers(url: string, { call, answer, answerHeaders, refused }: Scenario): Promise<void> {
  const response = await fetch(url + call.path, call);
  assert.deepEqual([response.status, await response.text()], [200, JSON.stringify(answer)]);
  const headers = { "content-type": "application/json; charset=utf-8", etag: null, ...answerHeaders };
  for (const [name, value] of Object.entries(headers)) assert.equal(response.headers.get(name), value);
  if (refused) assert.match(String((await fetch(url + refused.path, refused)).status), /^4/);
}
