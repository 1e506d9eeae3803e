const js = require("@eslint/js");
const { defineConfig } = require("eslint/config");
const { importX } = require("eslint-plugin-import-x");
const { createTypeScriptImportResolver } = require("eslint-import-resolver-typescript");
const globals = require("globals");
const typescript = require("typescript-eslint");

/** A folder of src may import only from those after it. `plugins` imports the index, so to import it would be a circle. */
const LAYERS = [
  "index",
  "cli",
  "server",
  "messages",
  "websocket",
  "openapi",
  "tracing",
  "http",
  "scope",
  "routing",
  "wiring",
  "schema",
  "decorators",
];

/** An underscored member, one of Node's that is not documented, or a search for a hidden symbol. */
const PRIVATE =
  "/^(_[a-zA-Z]\\w*|shouldKeepAlive|(useC|c)hunkedEncoding\\w*|readableBuffer|getOwnPropertySymbols|ownKeys)$/";
const PRIVATE_NAMES = [
  `MemberExpression > Identifier.property[name=${PRIVATE}]`,
  `:matches(Property, PropertyDefinition, MethodDefinition) > Identifier.key[name=${PRIVATE}]`,
  `:matches(MemberExpression, CallExpression) > Literal[value=${PRIVATE}]`,
];
const PRIVATE_RULES = PRIVATE_NAMES.map((selector) => ({ selector, message: "Use only the documented API of Node." }));

/** V8 puts such a function straight into its old generation, where it keeps all that it refers to until a full collection. */
const LONG_LIVED_CLOSURE = {
  selector: "AssignmentExpression[left.type='MemberExpression'] > :function.right",
  message: "Name the function first. Assigned in place, it keeps its request in memory long after the reply.",
};

const importOnlyFrom = (files, forbidden) => ({
  files,
  rules: {
    "no-restricted-imports": [
      "error",
      { patterns: [{ regex: `^(\\.\\.?/)+(${forbidden.join("|")})(/|$)`, message: "See docs/architecture.md." }] },
    ],
  },
});

module.exports = defineConfig(
  { ignores: ["**/dist", "coverage", "**/.data", "example/conduit/web/api.ts"] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: "error",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
    },
  },
  {
    files: ["bench/**", "example/**", "template/**"],
    // A class is put to use by its decorator.
    rules: { "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", varsIgnorePattern: "^[A-Z]" }] },
  },
  { files: ["**/*.js", "bench/src/servers/**"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  {
    files: ["src/**/*.ts"],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { "import-x": importX },
    settings: {
      "import-x/extensions": [".ts"],
      "import-x/parsers": { "@typescript-eslint/parser": [".ts"] },
      "import-x/resolver-next": [createTypeScriptImportResolver()],
    },
    rules: {
      "import-x/no-cycle": ["error", { ignoreExternal: true }],
      "@typescript-eslint/no-floating-promises": "error",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      // The framework handles classes and values whose types only the user knows.
      "@typescript-eslint/no-explicit-any": "off",
      "@typescript-eslint/no-unsafe-function-type": "off",
    },
  },
  {
    files: ["src/**/*.ts"],
    // These read the definitions that schema libraries document for tools, such as zod's `_zod`.
    ignores: ["src/schema/libraries/**"],
    rules: { "no-restricted-syntax": ["error", ...PRIVATE_RULES] },
  },
  {
    files: ["src/{http,scope}/**/*.ts"],
    rules: { "no-restricted-syntax": ["error", ...PRIVATE_RULES, LONG_LIVED_CLOSURE] },
  },
  LAYERS.slice(1).map((layer, index) => importOnlyFrom([`src/${layer}/**`], LAYERS.slice(0, index + 1))),
  importOnlyFrom(["src/{errors,headers,log,peers,thenable,values}.ts"], LAYERS),
  {
    files: ["src/plugins/**"],
    rules: {
      "no-restricted-imports": [
        "error",
        {
          patterns: [{ regex: "^(?!node:|\\./[\\w-]+$|\\.\\./index$)", message: "Use only what the package exports." }],
        },
      ],
    },
  },
  {
    files: ["test/**"],
    languageOptions: { globals: globals.mocha },
    // Parameters are under test for their names, and chai asserts through properties.
    rules: {
      "@typescript-eslint/no-unused-vars": ["error", { args: "none", varsIgnorePattern: "^[A-Z]" }],
      "@typescript-eslint/no-unused-expressions": "off",
      "no-unused-private-class-members": "off",
    },
  },
);
