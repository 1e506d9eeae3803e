// Preloaded, it makes "ws" the oldest version that the manual names, for the framework and for the tests.
const Module = require("node:module");
const { join } = require("node:path");

const OLDEST = join(__dirname, "../tools/node_modules/ws-oldest");
const resolve = Module._resolveFilename;

Module._resolveFilename = (request, ...rest) => resolve(request.replace(/^ws(?=\/|$)/, OLDEST), ...rest);

process.on("exit", () => {
  const loaded = Object.keys(require.cache).filter((path) => /node_modules.ws(-oldest)?.index\.js$/.test(path));
  console.log(`Loaded ws ${loaded.map((path) => require(join(path, "../package.json")).version)}.`);
});
