// Servers run on the first core, and wrk on the second.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import type { Call } from "./scenarios";
import { HOST } from "./servers/shared";

export interface Running extends AsyncDisposable {
  readonly url: string;
  /** From the start of the process until it listened. */
  readonly readyMs: number;
  /** Resident memory in MB, now or at its highest. */
  memory(when: "now" | "peak"): number;
}

export interface Load {
  readonly perSecond: number;
  readonly p99Ms: number;
}

export async function launch(server: string, setup = "", env: Record<string, string> = {}): Promise<Running> {
  const child = spawn("taskset", ["-c", "0", process.execPath, join(__dirname, "servers", server), setup], {
    env: { ...process.env, NODE_ENV: "production", ...env },
    stdio: ["ignore", "inherit", "inherit", "ipc"],
  });
  const exit = once(child, "exit");
  const [message] = await Promise.race([once(child, "message"), exit.then(() => [])]);
  if (!message) throw new Error(`The ${server} server ended before it listened`);
  return {
    url: `${env.TLS ? "https" : "http"}://${HOST}:${message.port}`,
    readyMs: message.readyMs,
    memory(when) {
      const field = new RegExp(`${when === "peak" ? "VmHWM" : "VmRSS"}:\\s*(\\d+)`);
      return (Number(field.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))![1]) * 1024) / 1e6;
    },
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await exit;
    },
  };
}

/** Repeats one call over keep-alive connections. Throws if any of them fails. */
export async function load(url: string, call: Call, seconds: number, connections = 64): Promise<Load> {
  const headers = Object.entries(call.headers ?? {}).flatMap(([name, value]) => ["--header", `${name}: ${value}`]);
  const options = ["--threads=1", `--connections=${connections}`, `--duration=${seconds}s`, "--timeout=10s"];
  const script = ["--script", join(__dirname, "../wrk.lua"), url + call.path, "--", call.method ?? "GET"];
  const running = promisify(execFile)("taskset", ["-c", "1", "wrk", ...options, ...headers, ...script]);
  running.child.stdin!.end(call.body);
  const { requests, microseconds, p99, errors } = JSON.parse((await running).stdout.trim().split("\n").at(-1)!);
  if (errors > 0 || requests === 0) throw new Error(`${errors} errors in ${requests} requests to ${url}${call.path}`);
  return { perSecond: (requests / microseconds) * 1e6, p99Ms: p99 / 1000 };
}
