const ORDERS = `
      @Route("/orders")
      export class Orders { get() { return "orders"; } }`;
const FORGOTTEN = ORDERS.replace('")\n', '") // NOT_IMPORTED\n');
const HOME = `
      @Route("/") class Home { get() {} }`;

export default {
  "a module that nothing imports loses its routes": {
    code: `${HOME}\nexport const logger = console;`,
    files: { "orders.ts": `import { logger } from "./app"; export const log = logger;${FORGOTTEN}` },
    answers: { "GET /orders": "404" },
  },
  "an import for types alone is dropped": {
    code: `
      import { Orders } from "./orders";
      import type { Users } from "./users";
      export { type Items } from "./items";
      let orders: Orders | typeof Orders | Users;
      class Fake implements Orders { get(Orders = "") { return Orders; } }${HOME}`,
    files: {
      "orders.ts": FORGOTTEN,
      "users.ts": FORGOTTEN.replaceAll("Orders", "Users"),
      "items.ts": FORGOTTEN.replaceAll("Orders", "Items"),
    },
    answers: { "GET /orders": "404" },
  },
  "so the injector behind a type is missing": {
    code: `
      import { Store } from "./store";
      @Route("/") class Home { get(store: Store) {} } // UNKNOWN_NAME`,
    files: {
      "store.ts": `
        @Injector("store") // NOT_IMPORTED
        export class Store { inject() { return this; } }`,
    },
    refusal: "UNKNOWN_NAME",
    says: ["store.ts there, for its effect."],
  },
  "a test's import does not count, and its fakes may be partial": {
    code: `
      @Route("/") class Home { get(db: { find(): string; save(): void }) { return db.find(); } }`,
    options: 'provide: { db: { find: () => "a", save() {} } }',
    files: {
      "orders.ts": FORGOTTEN,
      "app.test.ts": 'import "./app"; import "./orders"; new Server({ provide: { db: { find: () => "b" } } });',
    },
    answers: { "GET /orders": "404", "GET /": "200 a" },
  },
  "any import that runs will do": {
    code: `
      import "./barrel";
      import { Used } from "./used";
      import { Base } from "./base";
      require("./required");
      const later = () => import("./later.js");
      const all = { Used };
      class Child extends Base {}`,
    files: {
      "barrel/index.ts": 'export * from "../orders";',
      "orders.ts": ORDERS,
      ...Object.fromEntries(
        ["Used", "Base", "Required", "Later"].map((name) => [
          `${name.toLowerCase()}.ts`,
          ORDERS.replace("Orders", name).replace("/orders", `/${name}`),
        ]),
      ),
    },
    answers: {
      "GET /orders": "200 orders",
      "GET /used": "200 orders",
      "GET /base": "200 orders",
      "GET /required": "200 orders",
    },
  },
  "a program may import the routes, and then a server from elsewhere": {
    code: `
      import "./orders";
      import { make } from "./factory";
      export const server = make();`,
    options: false,
    files: { "orders.ts": ORDERS, "factory.ts": "export const make = () => new Server();" },
    answers: { "GET /orders": "200 orders" },
  },
  "a computed import may load any module": {
    project: "computed",
    code: 'for (const name of ["orders"]) require(`./${name}`);',
    files: { "orders.ts": ORDERS },
    answers: { "GET /orders": "200 orders" },
  },
  "JavaScript, or a package built on fuse-http, may declare any injector": {
    code: `
      import "clock";
      @Route("/") class Home { get(now: number) { return now; } }`,
    files: {
      "node_modules/clock/package.json": '{ "peerDependencies": { "fuse-http": "*" } }',
      "node_modules/clock/index.js": 'require("fuse-http").Injector("now")(class { inject() { return 5; } });',
      "node_modules/clock/index.d.ts": "",
    },
    answers: { "GET /": "200 5" },
  },
  "a fake may be an injector, or lie in a file that supports the tests": {
    code: `
      @Injector("db") class Db { inject() { return { find: () => "a", save() {} }; } }
      @Route("/") export class Home { get(db: { find(): string; save(): void }) { return db.find(); } }`,
    files: {
      "app.test.ts": `
        import { Home } from "./app";
        @Injector("db") class FakeDb { inject() { return { find: () => "b" }; } }
        new Server({ routes: [Home], injectors: [FakeDb] });`,
      "test-utils.ts":
        'import "./app"; export const make = () => new Server({ provide: { db: { find: () => "b" } } });',
    },
    answers: { "GET /": "200 a" },
  },
};
