import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { afterTest } from "./hooks";
import { until } from "./time";

/** Runs a program of test/programs in a process of its own. */
export function runProgram(name, env = {}) {
  const args = ["-r", join(__dirname, "typescript.js"), join(__dirname, "../programs", name)];
  const child = spawn(process.execPath, args, { env: { ...process.env, ...env } });
  afterTest(() => child.kill("SIGKILL"));
  const program = {
    child,
    stdout: "",
    stderr: "",
    exit: once(child, "close").then(([code, signal]) => code ?? signal),
  };
  child.stdout.on("data", (chunk) => (program.stdout += chunk));
  child.stderr.on("data", (chunk) => (program.stderr += chunk));
  program.url = async () => {
    await until(() => /http:\S+\s/.test(program.stdout));
    return /http:\S+/.exec(program.stdout)[0];
  };
  return program;
}
