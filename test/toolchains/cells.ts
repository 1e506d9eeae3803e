// Each cell builds the program in a folder, and resolves to the arguments that make Node run it.
import { createRequire } from "node:module";
import { join } from "node:path";
import { writeFiles } from "../support/folders";
import { TOOLS, TSC } from "../support/outside";
import { ROOT, run } from "../support/programs";

const tool = createRequire(join(TOOLS, "index.js"));
const FILES = ["index", "guards", "injectors"];

export function compilerOptions(isLegacy) {
  return { target: "ES2022", module: "nodenext", strict: false, skipLibCheck: true, experimentalDecorators: isLegacy };
}

const tsc = (path) => async (folder) => (await run(folder, "node", path), ["index.js"]);

const esbuild = (options) => async (folder) => {
  const common = { absWorkingDir: folder, entryPoints: ["index.ts"], outfile: "out.js", logLevel: "error" };
  // The framework and Express are in the bundle too.
  await tool("esbuild").build({ ...common, bundle: true, platform: "node", target: "es2022", ...options });
  return ["out.js"];
};

const eachFile = (transform) => async (folder, isLegacy) => {
  for (const name of FILES)
    writeFiles(folder, { [`${name}.js`]: (await transform(join(folder, `${name}.ts`), isLegacy)).code });
  return ["index.js"];
};

const swc = eachFile((file, isLegacy) =>
  tool("@swc/core").transformFile(file, {
    module: { type: "commonjs" },
    jsc: {
      target: "es2022",
      parser: { syntax: "typescript", decorators: true },
      transform: isLegacy ? { legacyDecorator: true } : { decoratorVersion: "2023-11" },
    },
  }),
);

const babel = eachFile((file, isLegacy) =>
  tool("@babel/core").transformFileAsync(file, {
    cwd: join(TOOLS, ".."),
    presets: ["@babel/preset-typescript"],
    plugins: [
      ["@babel/plugin-proposal-decorators", { version: isLegacy ? "legacy" : "2023-11" }],
      "@babel/plugin-transform-modules-commonjs",
    ],
  }),
);

const fuseBox = (modules, options) => async (folder, isLegacy) => {
  writeFiles(folder, {
    "tsconfig.json": { compilerOptions: { module: "commonjs", experimentalDecorators: isLegacy, ...options } },
    "fuse.js": `
      const { FuseBox } = require(${JSON.stringify(join(modules, "fuse-box"))});
      const fuse = FuseBox.init({ homeDir: ".", output: "out/$name.js", target: "server@esnext", cache: false, log: false });
      fuse.bundle("app").instructions(">[index.ts]");
      fuse.run();`,
  });
  await run(folder, "node", "fuse.js");
  return ["out/app.js"];
};

const BOTH = ["legacy", "standard"];

/** By the row's name in docs/toolchains.md. */
export const CELLS = {
  "tsc 5.9": [BOTH, tsc(join(TOOLS, "typescript/bin/tsc"))],
  "tsc 6": [BOTH, tsc(TSC)],
  "tsc 7": [BOTH, tsc(join(TOOLS, "typescript-7/bin/tsc"))],
  "ts-node": [BOTH, () => [join(ROOT, "node_modules/ts-node/dist/bin.js"), "index.ts"]],
  tsx: [BOTH, () => [join(TOOLS, ".bin/tsx"), "index.ts"]],
  "esbuild, bundled": [BOTH, esbuild({})],
  "esbuild, minified": [BOTH, esbuild({ minify: true })],
  swc: [BOTH, swc],
  "Babel 7": [BOTH, babel],
  "FuseBox 3.7, TypeScript 3.9": [["legacy"], fuseBox(join(TOOLS, "../typescript-3/node_modules"), {})],
  "FuseBox 3.7, TypeScript 5.9": [["legacy"], fuseBox(TOOLS, { useDefineForClassFields: false })],
};
