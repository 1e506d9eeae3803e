// The headline: one whole service, written for each framework in servers/service.
import { checkAnswer } from "./answers";
import { compare, type Result } from "./compare";
import { chosen, FASTIFY, FUSE, HONO } from "./contestants";
import { median, printTable, ratio, whole } from "./report";
import { CHECKS, MIX, ROWS, type Row } from "./service-rows";

/** About five minutes, for three servers and seven rows. */
const SCHEDULE = { launches: 5, warmUpSeconds: 3, roundsPerLaunch: 2 };

const CONFIGURATIONS = { plain: "Default settings", layered: "With a timeout and one middleware" };

export async function service(): Promise<void> {
  const rows = chosenRows();
  const contestants = chosen([FASTIFY, FUSE, HONO]);
  const names = contestants.map(({ name }) => name);
  const peers = names.includes(FUSE.name) ? names.filter((name) => name !== FUSE.name) : [];
  const speeds: string[][] = [];
  const peaks: string[][] = [];

  for (const setup of new Set(rows.map(({ configuration }) => configuration))) {
    const group = rows.filter(({ configuration }) => configuration === setup);
    const trial = { setup, check, warmUp: MIX, calls: group.map(({ call }) => call) };
    const entries = contestants.map((one) => ({ ...one, ...trial, server: `service/${one.server}` }));
    const results = await compare(entries, SCHEDULE);
    speeds.push(...group.map(({ title }, row) => [title, ...speedCells(results[row], peers)]));
    peaks.push([CONFIGURATIONS[setup], ...results[0].map((result) => whole(median(result.peaks)))]);
  }

  const head = ["Request", ...peers.map((name) => `× ${name}`), ...names.map((name) => `${name}, requests/s`)];
  printTable("A whole service", head, speeds);
  printTable("Peak memory of the whole service", ["Configuration", ...names.map((name) => `${name}, MB`)], peaks);
}

function chosenRows(): Row[] {
  const known = Object.keys(ROWS);
  const wanted = process.env.ROWS?.split(",") ?? known;
  const unknown = wanted.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`There is no row "${unknown}". Choose from: ${known.join(", ")}`);
  return wanted.map((name) => ROWS[name]);
}

async function check(url: string): Promise<void> {
  for (const expectation of CHECKS) await checkAnswer(url, expectation);
}

function speedCells(results: readonly Result[], peers: readonly string[]): string[] {
  const rates = Object.fromEntries(results.map((result) => [result.name, result.rates]));
  const ratios = peers.map((peer) => ratio(rates[FUSE.name], rates[peer]));
  return [...ratios, ...results.map((result) => whole(median(result.rates)))];
}
