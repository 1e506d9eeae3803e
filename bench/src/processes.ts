// Servers run on the first core, and wrk on the second.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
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
  /** How long all its threads have been on the core. */
  cpuSeconds(): number;
  pause(): void;
  resume(): void;
}

export interface Load {
  readonly requests: number;
  readonly perSecond: number;
  readonly p99Ms: number;
}

/** The Node binary that runs the servers. */
export const SERVER_NODE = process.env.SERVER_NODE || process.execPath;

export async function launch(server: string, setup = "", env: Record<string, string> = {}): Promise<Running> {
  const child = spawn("taskset", ["-c", "0", SERVER_NODE, join(__dirname, "servers", server), setup], {
    env: { ...process.env, NODE_ENV: "production", ...env },
    stdio: ["ignore", "inherit", "inherit", "ipc"],
  });
  const exit = once(child, "exit");
  const [message] = await Promise.race([once(child, "message"), exit.then(() => [])]);
  if (!message) throw new Error(`The ${server} server ended before it listened`);
  let isDisposed = false;
  void exit.then(([code, signal]) => isDisposed || console.error(`The ${server} server ended with ${signal ?? code}`));
  return {
    url: `${env.TLS ? "https" : "http"}://${HOST}:${message.port}`,
    readyMs: message.readyMs,
    memory(when) {
      const field = new RegExp(`${when === "peak" ? "VmHWM" : "VmRSS"}:\\s*(\\d+)`);
      return (Number(field.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))![1]) * 1024) / 1e6;
    },
    cpuSeconds() {
      const threads = `/proc/${child.pid}/task`;
      const times = readdirSync(threads).map((id) => parseInt(readFileSync(`${threads}/${id}/schedstat`, "utf8")));
      return times.reduce((sum, time) => sum + time) / 1e9;
    },
    pause: () => child.kill("SIGSTOP"),
    resume: () => child.kill("SIGCONT"),
    async [Symbol.asyncDispose]() {
      isDisposed = true;
      child.kill("SIGKILL");
      await exit;
    },
  };
}

/** Repeats the calls in turn over keep-alive connections. Throws if one fails, or gets a status that none expects. */
export async function load(url: string, calls: readonly Call[], seconds: number, connections = 64): Promise<Load> {
  const options = ["--threads=1", `--connections=${connections}`, `--duration=${seconds}s`, "--timeout=10s"];
  const script = ["--script", join(__dirname, "../wrk.lua")];
  const running = promisify(execFile)("taskset", ["-c", "1", "wrk", ...options, ...script, url]);
  running.child.stdin!.end(calls.map((call) => scriptEntry(url, call)).join(""));
  const summary = (await running).stdout.trim().split("\n").at(-1)!;
  const { requests, microseconds, p99, failed, unexpected } = JSON.parse(summary);
  if (failed > 0 || unexpected > 0 || requests === 0) {
    const target = calls.length === 1 ? url + calls[0].path : url;
    throw new Error(`${failed} failures and ${unexpected} unexpected statuses in ${requests} requests to ${target}`);
  }
  return { requests, perSecond: (requests / microseconds) * 1e6, p99Ms: p99 / 1000 };
}

/** A call in the form that wrk.lua reads. */
function scriptEntry(url: string, call: Call): string {
  const request = requestText(url, call);
  return `${call.status ?? 200} ${Buffer.byteLength(request)}\n${request}`;
}

export function requestText(url: string, { method = "GET", path, headers, body = "" }: Call): string {
  const fields = { Host: new URL(url).host, ...headers, ...(body && { "Content-Length": Buffer.byteLength(body) }) };
  const lines = Object.entries(fields).map(([name, value]) => `${name}: ${value}`);
  return [`${method} ${path} HTTP/1.1`, ...lines, "", body].join("\r\n");
}
