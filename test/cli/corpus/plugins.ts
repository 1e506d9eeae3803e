export default {
  "each part has its own names, with their types": {
    complete: true,
    code: `
      @Injector("ledger") class Ledger { inject(client: number, currency: string) { return { total: client + currency }; } }
      const Paid = MethodDecorator(class Paid { allow(client: number) { return client > 0; } });
      @Route("/balance")
      class Balance {
        get(client: number, team: string) { return client + team; }
        put(client: string) { return client.trim(); } // WRONG_TYPE
        post(currency: number) { return currency.toFixed(); } // WRONG_TYPE
      }
      const Billing = Plugin({
        name: "billing", routes: [Balance], injectors: [Ledger], decorators: [Paid], needs: ["currency"], exports: ["ledger"],
        setup: (options: { client: number }) => ({ provide: { client: options.client } }),
      });
      @Route("/report")
      class Report {
        @Paid() get(ledger: { total: string }, client: string) { return ledger.total + client; }
        put(ledger: { total: number }) { return ledger.total.toFixed(); } // WRONG_TYPE
      }`,
    options: `plugins: [Billing({ client: 7 }).at("/:team")], provide: { currency: "EUR", client: "Ann" }`,
    answers: {
      "GET /a/balance": "200 7a",
      "PUT /a/balance": "500",
      "POST /a/balance": "500",
      "GET /report": "200 7EURAnn",
      "PUT /report": "500",
    },
    says: ['the plugin "billing" gives "client" as a number'],
  },
  "a name does not cross the border unless it is needed or exported": {
    code: `
      @Injector("stripe") class Stripe { inject(db: string) { return db; } } // UNDECLARED_NEED
      const Billing = Plugin({ name: "billing", injectors: [Stripe], needs: ["user"] });
      @Route("/") class Home { get(stripe: string) { return stripe; } } // PRIVATE_NAME
      const plugins = [Billing()]; // UNMET_NEED`,
    options: `plugins, provide: { db: "pg" }`,
    refusal: ["UNMET_NEED", "PRIVATE_NAME", "UNDECLARED_NEED"],
    says: ['is private to the plugin "billing"', 'Add "db" to its needs.', 'needs "user", which nothing provides'],
  },
  "two plugins cannot export one name, nor one a name that it lacks": {
    code: `
      const Mail = Plugin({ name: "mail", exports: ["send"], setup: () => ({ provide: { send: 1 } }) });
      const Sms = Plugin({ name: "sms", exports: ["send", "sent"], setup: () => ({ provide: { send: 2 } }) }); // INVALID_OPTION
      @Route("/") class Home { get(send: number) { return send; } }
      const plugins = [
        Mail(),
        Sms(), // EXPORT_CLASH
      ];`,
    options: "plugins",
    refusal: ["EXPORT_CLASH", "INVALID_OPTION"],
  },
  "plugins that a condition chooses between may export one name, and the host may replace it": {
    code: `
      const Mail = Plugin({ name: "mail", exports: ["send", "from"], setup: () => ({ provide: { send: 1, from: 1 } }) });
      const Console = Plugin({ name: "console", exports: ["send"], setup: () => ({ provide: { send: 2 } }) });
      @Route("/")
      class Home {
        get(send: number, from: string) { return from + send; }
        put(from: number) { return from.toFixed(); } // WRONG_TYPE
      }`,
    options: `plugins: [Date.now() > 0 ? Mail() : Console()], provide: { from: "me" }`,
    answers: { "GET /": "200 me1", "PUT /": "500" },
  },
  "a plugin's guard needs its plugin": {
    code: `
      const Paid = MethodDecorator(class Paid { allow(plans: string[]) { return plans.length > 0; } });
      const Plans = Plugin({ name: "plans", decorators: [Paid], setup: () => ({ provide: { plans: ["a"] } }) });
      @Route("/")
      class Home {
        @Paid() // PLUGIN_NOT_LISTED
        get() {}
      }`,
    refusal: "PLUGIN_NOT_LISTED",
  },
  "a class or a name is listed once": {
    code: `
      @Route("/") class Home { get() {} }
      const One = Plugin({ name: "one", routes: [Home] });
      const Two = Plugin({ name: "two", routes: [Home] }); // LISTED_TWICE
      const plugins = [One(), Two(),
        Plugin({ name: "one" })(), // DUPLICATE_PLUGIN
      ];`,
    options: "plugins",
    refusal: ["DUPLICATE_PLUGIN", "LISTED_TWICE"],
  },
  "a plugin's route without its plugin has no guards": {
    code: `import "./invoices";`,
    files: {
      "invoices.ts": `
        @Route("/invoices") // PLUGIN_NOT_IMPORTED
        export class Invoices { get() { return "secret"; } }`,
      "billing.ts": `
        import { Invoices } from "./invoices";
        const Nobody = MethodDecorator(class Nobody { allow() { return false; } });
        export const billing = Plugin({ name: "billing", routes: [Invoices] })().at("/", Nobody());`,
    },
    answers: { "GET /invoices": "200 secret" },
  },
  "the guards and interceptors of a setup apply to every route": {
    code: `
      const Even = MethodDecorator(class Even { allow(id: number) { return id === 2; } }); // WRONG_TYPE
      const Strict = Plugin({ name: "strict", setup: () => ({ guards: [Even()] }) });
      @Route("/:id") class Home { get() {} }`,
    options: "plugins: [Strict()]",
    answers: { "GET /2": "403" },
  },
  "middleware by name is a singleton or a value, and a function": {
    code: `
      import type { Middleware } from "fuse-http";
      const pass: Middleware = (req, res, next) => next();
      @Injector("sessions", { scope: "singleton" }) class Sessions { inject() { return pass; } }
      @Injector("perRequest") class PerRequest { inject() { return pass; } }
      @Route("/")
      class Home {
        @Use("sessions", "limiter") get() {}
        @Use("session") put() {} // UNKNOWN_NAME
        @Use("perRequest") post() {} // INVALID_OPTION
        @Use("limit") patch() {} // INVALID_OPTION
      }`,
    options: `middleware: ["sessions"], provide: { limiter: pass, limit: 3 }`,
    refusal: ["UNKNOWN_NAME", "INVALID_OPTION"],
    says: ['Did you mean "sessions"?'],
  },
  "a name is still unknown beside our own plugins": {
    code: `
      import { Health } from "fuse-http/plugins";
      @Route("/") class Home { get(db: string) {} } // UNKNOWN_NAME`,
    options: "plugins: [Health()]",
    refusal: "UNKNOWN_NAME",
  },
  "our own plugins hide nothing": {
    complete: true,
    code: `
      import { Health, Overload, SameOrigin } from "fuse-http/plugins";
      @Route("/:id")
      class Home {
        @Returns(200, z.string()) get(id: string) { return id; }
        put(id: number) { return id.toFixed(); } // WRONG_TYPE
      }
      const check = ({ db }: { db: number }) => db.toFixed(); // WRONG_TYPE`,
    options: `plugins: [Health({ check }), Overload({ maxDelay: 1e6 })], guards: [SameOrigin()], provide: { db: "pg" }`,
    answers: { "GET /7": "200 7", "PUT /7": "500", "GET /ready": "503" },
  },
};
