// The first pass runs the tests with legacy decorators, on the framework's short cuts. This one runs them all again
// with standard decorators, and with middleware that forces every request through Express's router and res.json.
const { spawnSync } = require("node:child_process");

const env = { ...process.env, TEST_PASS: "second" };
const mocha = [require.resolve("mocha/bin/mocha.js"), ...process.argv.slice(2)];
process.exitCode = spawnSync(process.execPath, mocha, { env, stdio: "inherit" }).status ?? 1;
