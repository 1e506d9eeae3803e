import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";

/** Runs the built application in a process of its own. `url` resolves to nothing if it ends before it listens. */
export function startInstance(env) {
  const clean = { ...process.env, PORT: "0", LOG_LEVEL: "info", DATABASE_URL: "", JWT_SECRET: "" };
  const child = spawn(process.execPath, [join(__dirname, "../dist/main.js")], { env: { ...clean, ...env } });
  const instance = { stderr: "", exit: once(child, "close").then(([code, signal]) => code ?? signal) };
  child.stderr.on("data", (chunk) => (instance.stderr += chunk));
  const printed = new Promise((resolve) =>
    child.stdout.on("data", (chunk) => {
      const url = /API is at (\S+),/.exec(chunk)?.[1];
      if (url) resolve(url);
    }),
  );
  instance.url = Promise.race([printed, instance.exit.then(() => undefined)]);
  instance.stop = (signal = "SIGTERM") => (child.kill(signal), instance.exit);
  return instance;
}
