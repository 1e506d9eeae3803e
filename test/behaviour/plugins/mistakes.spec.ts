import { ErrorHandler, MethodDecorator, Plugin, Route, Validate } from "fuse-http";
import { z } from "zod";
import { returning } from "../../support/routes";
import { expectProblem } from "../../support/serve";
import { expectMistake, guard, injector, route } from "./fixtures";

describe("start-up gives the line, the plugin and the fix for", () => {
  it("a need that nothing meets, once however often it is asked for", async () => {
    const Billing = Plugin({ name: "billing", routes: [route("/a", (db) => db)], needs: ["db"] });
    await expectMistake(
      [],
      { plugins: [Billing()] },
      "UNMET_NEED",
      "Billing()",
      `The plugin "billing" needs "db", which nothing provides.
       Add an injector, a provided value or a plugin that exports it.`,
    );
  });

  it("a name of the host that is not in needs", async () => {
    @Route("/invoices")
    class Invoices {
      get(db) {}
    }
    await expectMistake(
      [],
      { plugins: [Plugin({ name: "billing", routes: [Invoices] })()], provide: { db: 1 } },
      "UNDECLARED_NEED",
      '@Route("/invoices")',
      `Invoices.get asks for "db", which is the host's, and not in the needs of the plugin "billing".
       Add "db" to its needs.`,
    );
  });

  it("a private name that the host asks for", async () => {
    @Route("/orders")
    class Orders {
      get(client) {}
    }
    await expectMistake(
      [Orders],
      { plugins: [Plugin({ name: "billing", injectors: [injector("client", () => 1)] })()] },
      "PRIVATE_NAME",
      '@Route("/orders")',
      `Orders.get asks for "client", which is private to the plugin "billing".
       Add "client" to its exports. Or, if the class that asks is part of that plugin, list it there.`,
    );
  });

  it("a name that two plugins export", async () => {
    const [Billing, Mail] = ["billing", "mail"].map((name) =>
      Plugin({ name, injectors: [injector("client", () => name)], exports: ["client"] }),
    );
    await expectMistake(
      [],
      { plugins: [Billing(), Mail()] },
      "EXPORT_CLASH",
      "Mail()",
      `The plugin "mail" exports "client", and so does the plugin "billing".
       Rename one, or take it out of the exports. To replace it, use the option "provide".`,
    );
  });

  it("a decorator whose plugin is not listed", async () => {
    const PaidPlan = MethodDecorator(
      class PaidPlan {
        allow(client) {}
      },
    );
    Plugin({ name: "billing", decorators: [PaidPlan] });
    await expectMistake(
      [route("/", () => 1, PaidPlan())],
      {},
      "PLUGIN_NOT_LISTED",
      "PaidPlan()",
      `PaidPlan belongs to the plugin "billing" (…), which the server does not list.
       Add the plugin to the option "plugins".`,
    );
  });

  it("a class that two plugins list", async () => {
    const routes = [route("/", () => 1)];
    const Billing = Plugin({ name: "billing", routes });
    const Mail = Plugin({ name: "mail", routes });
    await expectMistake(
      [],
      { plugins: [Billing(), Mail()] },
      "LISTED_TWICE",
      'name: "mail"',
      `The plugins "billing" and "mail" both list Page.
       Take it out of one. If it is an injector, let one export its name and the other need it.`,
    );
  });

  it("two plugins with one name", async () => {
    const Billing = Plugin({ name: "billing" });
    await expectMistake(
      [],
      { plugins: [Billing(), Billing().at("/again")] },
      "DUPLICATE_PLUGIN",
      '"/again"',
      `Two plugins are called "billing". The other is at ….
       List it once, or rename one of them.`,
    );
  });

  it("a setup that returns a promise", async () => {
    const Billing = Plugin({ name: "billing", setup: () => Promise.reject(new Error("unseen")) });
    await expectMistake(
      [],
      { plugins: [Billing()] },
      "PLUGIN_SETUP",
      'name: "billing"',
      `The setup of the plugin "billing" returns a promise.
       Return at once, and leave what takes time to a singleton injector.`,
    );
  });

  it("a setup that throws, but not for the names that it would have provided", async () => {
    const Billing = Plugin({
      name: "billing",
      routes: [route("/", (key) => key)],
      exports: ["key"],
      setup({ key }) {
        if (!key) throw new Error("No key");
        return { provide: { key } };
      },
    });
    await expectMistake(
      [],
      { plugins: [Billing({})] },
      "PLUGIN_SETUP",
      "Billing({})",
      `The setup of the plugin "billing" threw at …: No key
       Check the options that the plugin is given.`,
    );
  });

  const mail = (exports) => Plugin({ name: "mail", injectors: [injector("mailer", () => 1)], exports })();
  const billing = (definition) => Plugin({ name: "billing", ...definition })();
  const asksForMailer = () => ({ routes: [route("/", (mailer) => mailer)] });
  const ledger = () => ({ injectors: [injector("ledger", () => 1)], exports: ["ledger"] });
  const listedByBoth = (kind, cls) => ({ plugins: [billing({ [kind]: [cls] })], [kind]: [cls] });
  const errorHandler = () => {
    @ErrorHandler()
    class Errors {
      test() {}
    }
    return Errors;
  };

  for (const [what, code, options, ...pieces] of [
    [
      "a need that another plugin keeps",
      "UNMET_NEED",
      () => ({ plugins: [mail([]), billing({ needs: ["mailer"] })] }),
      '"mail" has it, but does not export it',
    ],
    [
      "a misspelt need",
      "UNMET_NEED",
      () => ({ plugins: [billing({ needs: ["databse"] })], provide: { database: 1 } }),
      'The host has "database"',
    ],
    [
      "another plugin's export that is not in needs",
      "UNDECLARED_NEED",
      () => ({ plugins: [mail(["mailer"]), billing(asksForMailer())] }),
      'exported by the plugin "mail", and not in the needs of the plugin "billing"',
    ],
    [
      "another plugin's private name",
      "PRIVATE_NAME",
      () => ({ plugins: [mail([]), billing(asksForMailer())] }),
      'exports of "mail", and to the needs of "billing"',
    ],
    [
      "a name that nobody has",
      "UNKNOWN_NAME",
      () => ({ plugins: [billing(asksForMailer())] }),
      'list it in the plugin "billing", or add the name to its needs',
    ],
    [
      "a guard that its plugin has not listed",
      "PRIVATE_NAME",
      () => ({ plugins: [mail([])], routes: [route("/", () => 1, guard((mailer) => true)())] }),
      "list it there",
    ],
    [
      "an export that the host injects too",
      "EXPORT_CLASH",
      () => ({ plugins: [billing(ledger())], injectors: ledger().injectors }),
      '"billing" exports "ledger", and the host has an injector',
    ],
    [
      "an export that does not exist",
      "INVALID_OPTION",
      () => ({ plugins: [billing({ ...ledger(), exports: ["leger"] })] }),
      'Did you mean "ledger"?',
    ],
    [
      "a need that is its own name",
      "INVALID_OPTION",
      () => ({ plugins: [billing({ ...ledger(), needs: ["ledger"] })] }),
      "has that name itself",
    ],
    [
      "a route in the server's options too",
      "LISTED_TWICE",
      () =>
        listedByBoth(
          "routes",
          route("/", () => 1),
        ),
      'in the plugin "billing"',
      "Take it out",
    ],
    [
      "an injector in the server's options too",
      "LISTED_TWICE",
      () =>
        listedByBoth(
          "injectors",
          injector("a", () => 1),
        ),
      'in the plugin "billing"',
    ],
    [
      "an error handler in the server's options too",
      "LISTED_TWICE",
      () => listedByBoth("errorHandlers", errorHandler()),
      'in the plugin "billing"',
    ],
    [
      "a route that is listed in place of its plugin",
      "PLUGIN_NOT_LISTED",
      () => ({
        ...listedByBoth(
          "routes",
          route("/", () => 1),
        ),
        plugins: [],
      }),
      '"billing"',
    ],
    [
      "a class without its decorator",
      "INVALID_OPTION",
      () => ({ plugins: [billing({ routes: [class Bare {}] })] }),
      'Bare is listed in the plugin "billing", but has no @Route',
    ],
    [
      "a plugin that has not been called",
      "INVALID_OPTION",
      () => ({ plugins: [Plugin({ name: "billing" })] }),
      "plugins that have been called",
    ],
    ["a plugin without a name", "INVALID_OPTION", () => ({ plugins: [Plugin({})()] }), "A plugin has no name"],
    [
      "a misspelt field",
      "INVALID_OPTION",
      () => ({ plugins: [billing({ export: [] })] }),
      '"billing"',
      'Did you mean "exports"?',
    ],
    [
      "a decorator that has been called",
      "INVALID_OPTION",
      () => ({ plugins: [billing({ decorators: [guard(() => true)()] })] }),
      "have not been called",
    ],
    [
      "a setup that returns something unknown",
      "INVALID_OPTION",
      () => ({ plugins: [billing({ setup: () => ({ provides: {} }) })] }),
      'setup of the plugin "billing"',
      '"provide"',
    ],
    [
      "a field of setup among the plugin's own",
      "INVALID_OPTION",
      () => ({ plugins: [billing({ middleware: [] })] }),
      "Return it from setup",
    ],
    [
      "a field of the plugin that setup returns",
      "INVALID_OPTION",
      () => ({ plugins: [billing({ setup: () => ({ routes: [] }) })] }),
      "Give it to Plugin() itself",
    ],
    [
      "a setup that returns middleware",
      "PLUGIN_SETUP",
      () => ({ plugins: [billing({ setup: () => (req, res, next) => next() })] }),
      "Return nothing, or an object with any of provide, middleware",
    ],
    [
      "a path parameter among the needs",
      "UNMET_NEED",
      () => ({ plugins: [billing({ needs: ["team"], routes: [route("/", (team) => team)] }).at("/:team")] }),
      "take it out of the needs",
    ],
    [
      "a path parameter that the server's prefix has too",
      "INVALID_PATTERN",
      () => ({ prefix: "/:id", plugins: [billing({ routes: [route("/invoices/:id", (id) => id)] })] }),
      '"id" twice',
    ],
    [
      "a setup that provides a built-in name",
      "RESERVED_NAME",
      () => ({ plugins: [billing({ setup: () => ({ provide: { req: 1 } }) })] }),
      '"billing"',
    ],
    [
      "a setup that reads the routes",
      "PLUGIN_SETUP",
      () => ({ plugins: [billing({ setup: (_, server) => server.routes })] }),
      "not known until every plugin's setup has run",
    ],
    [
      "an invalid prefix",
      "INVALID_PATTERN",
      () => ({ plugins: [billing({ routes: [route("/", () => 1)] }).at(guard(() => true)())] }),
      "Pass a string first",
    ],
    [
      "a path that the host has too",
      "DUPLICATE_ROUTE",
      () => ({ plugins: [billing({ routes: [route("/", () => 1)] })], routes: [returning(() => 2)] }),
      'To move the plugin "billing"',
    ],
  ]) {
    it(what, () => expectProblem([], options(), code, ...pieces));
  }

  it("a decorator that two plugins list, though no route has it", async () => {
    const decorators = [guard(() => true)];
    const plugins = [billing({ decorators }), Plugin({ name: "mail", decorators })()];
    await expectProblem([], { plugins }, "LISTED_TWICE", '"billing" and "mail" both list Guard');
  });

  it("a route that is added after the plugin was made, and so would be served as the host's", async () => {
    const routes = [];
    const plugins = [billing({ routes })];
    routes.push(route("/", () => 1));
    await expectProblem([], { plugins }, "INVALID_OPTION", 'plugin "billing"', "before calling Plugin()");
  });
});

describe("start-up gives the line and the fix for", () => {
  it("schemas that give one name different types", async () => {
    const Charged = MethodDecorator(
      class Charged {
        allow() {}
      },
      { validate: { query: z.object({ account: z.int() }) } },
    );
    @Route("/orders")
    class Orders {
      @Charged()
      @Validate({ query: z.object({ account: z.string() }) })
      get() {}
    }
    await expectMistake(
      [Orders],
      {},
      "SCHEMA_CLASH",
      '@Route("/orders")',
      `The query schemas at Orders.get give "account" different types: Charged declares a number, and Orders.get text.
       Make them agree, or rename one. Each would check another value.`,
    );
  });
});
