import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterTest } from "./hooks";
import { until } from "./time";

export const ROOT = join(__dirname, "../..");

/** Runs a program of test/programs in a process of its own. */
export function runProgram(name, env = {}) {
  return startNode(["-r", join(__dirname, "typescript.js"), join(ROOT, "test/programs", name)], { env });
}

export function startNode(args, options) {
  return start(process.execPath, args, options);
}

/** Starts a process. It is killed after the test, along with any that it has started. */
export function start(command, args, { env, cwd } = {}) {
  const child = spawn(command, args, { env: { ...process.env, ...env }, cwd, detached: true });
  const program = { child, stdout: "", stderr: "", hasEnded: false };
  program.exit = once(child, "close").then(([code, signal]) => ((program.hasEnded = true), code ?? signal));
  afterTest(() => program.hasEnded || (process.kill(-child.pid, "SIGKILL"), program.exit));
  child.stdout.on("data", (chunk) => (program.stdout += chunk));
  child.stderr.on("data", (chunk) => (program.stderr += chunk));

  /** The URL that the program prints, or nothing if it ends first. */
  program.url = async () => {
    const printed = () => /http:\S+(?=\s)/.exec(program.stdout)?.[0];
    await until(() => printed() || program.hasEnded);
    return printed();
  };
  /** Waits for a program that prints nothing to answer at `url`. */
  program.serves = async (url) => {
    await until(
      () =>
        program.hasEnded ||
        fetch(url).then(
          ({ body }) => (body?.cancel(), true),
          () => false,
        ),
    );
    if (program.hasEnded) throw new Error(`The program ended:\n${program.stdout}${program.stderr}`);
  };
  return program;
}

/** Runs a command to its end, and resolves to what it printed. A failure's message has all the output. */
export async function run(cwd, command, ...args) {
  try {
    return (await promisify(execFile)(command, args, { cwd })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}
