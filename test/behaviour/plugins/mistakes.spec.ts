import { MethodDecorator, Plugin, Route, Validate } from "fuse-http";
import { z } from "zod";
import { expectMistake, injector, route } from "./fixtures";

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
