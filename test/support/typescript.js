// Loads the tests, which are not type-checked, with the kind of decorators that this pass is about.
require("ts-node").register({
  transpileOnly: true,
  skipProject: true,
  compilerOptions: {
    target: "ES2022",
    module: "commonjs",
    moduleResolution: "bundler",
    esModuleInterop: true,
    experimentalDecorators: process.env.TEST_PASS !== "second",
  },
});
