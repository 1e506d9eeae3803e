import { execFileSync, spawnSync } from "node:child_process";
import { availableParallelism, cpus } from "node:os";
import { check } from "./check";
import { client } from "./client";
import { heap, stream } from "./memory";
import { broadcast, checkedEcho } from "./messages";
import { overload } from "./overload";
import { SERVER_NODE } from "./processes";
import { bodySize, startUp } from "./scaling";
import { SCENARIOS } from "./scenarios";
import type { Setup } from "./servers/shared";
import { service } from "./service";
import { throughput, variations } from "./throughput";
import { websocket } from "./websocket";

const PARTS: Record<string, () => Promise<void>> = {
  service,
  ...Object.fromEntries(Object.keys(SCENARIOS).map((setup) => [setup, () => throughput(setup as Setup)])),
  variations,
  overload,
  "start-up": startUp,
  "body-size": bodySize,
  heap,
  stream,
  websocket,
  "checked-echo": checkedEcho,
  broadcast,
  check,
  client,
};

async function main(names: string[]): Promise<void> {
  const unknown = names.find((name) => !Object.hasOwn(PARTS, name));
  if (unknown) throw new Error(`There is no part "${unknown}". Choose from: ${Object.keys(PARTS).join(", ")}`);
  if (["wrk", "taskset"].some((tool) => spawnSync(tool, ["--version"]).error) || availableParallelism() < 2) {
    throw new Error("The benchmark needs Linux, two cores, taskset and wrk (apt-get install wrk)");
  }
  const version = execFileSync(SERVER_NODE, ["--version"], { encoding: "utf8" }).trim();
  console.log(`Node ${version}, ${availableParallelism()} cores of ${cpus()[0].model}`);
  for (const name of names.length > 0 ? names : Object.keys(PARTS)) await PARTS[name]();
}

void main(process.argv.slice(2));
