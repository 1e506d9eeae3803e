// A tracer patches modules as they load, and cannot be taken out again. So each set-up gets a process of its own.
const { spawnSync } = require("node:child_process");
const { join } = require("node:path");

const RUNS = [
  ["opentelemetry", "http"],
  ["opentelemetry", "express"],
  ["metrics"],
  ["sentry-10", "errors"],
  ["sentry-10", "tracing"],
  ["sentry", "errors"],
  ["sentry", "tracing"],
  ["lambda"],
  ["express-4"],
  ["set-ups"],
  ["runners"],
  ["generators"],
];

for (const [name, INSTRUMENT] of RUNS) {
  const mocha = [require.resolve("mocha/bin/mocha.js"), join(__dirname, `${name}.spec.ts`)];
  const { status } = spawnSync(process.execPath, mocha, { env: { ...process.env, INSTRUMENT }, stdio: "inherit" });
  if (status !== 0) process.exitCode = 1;
}
