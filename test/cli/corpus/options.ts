const LISTEN = `port: 0, host: "127.0.0.1", logger: false as const`;

export default {
  "options are followed through a function, so a name that they lack is unknown": {
    code: `
      @Route("/") class Home { get(database: string) { return database; } } // UNKNOWN_NAME
      function makeOptions(config: { url: string }) { return { ${LISTEN}, provide: { db: config.url } }; }
      export const server = new Server(makeOptions({ url: "pg" }));`,
    options: false,
    refusal: "UNKNOWN_NAME",
  },
  "provided values keep their types through a function that is declared to give any options": {
    code: `
      import type { ServerOptions } from "fuse-http";
      import { makeOptions } from "./options";
      @Route("/")
      class Home {
        get(limit: number, config: { name: string }, greeting: string) { return greeting + config.name + limit; }
        put(limit: string) { return limit.trim(); } // WRONG_TYPE
        post(config: { name: number }) { return config.name.toFixed(); } // WRONG_TYPE
        patch(greeting: number) { return greeting.toFixed(); } // WRONG_TYPE
      }
      const options: ServerOptions = { ...makeOptions({ name: "a", limit: 3 }), bodyLimit: 1000 };
      export const server = new Server(options);`,
    files: {
      "options.ts": `
        import type { ServerOptions } from "fuse-http";
        interface Config { name: string; limit: number }
        const values = ({ limit }: Config): Record<string, unknown> => ({ limit });
        export const makeOptions = (config: Config, greeting = "hi "): ServerOptions => {
          const provide = { config, greeting, ...values(config) };
          return { ${LISTEN}, provide };
        };`,
    },
    options: false,
    answers: { "GET /": "200 hi a3", "PUT /": "500", "POST /": "500", "PATCH /": "500" },
  },
  "a function that makes the server is judged by its callers": {
    code: `
      import type { ServerOptions } from "fuse-http";
      @Route("/")
      class Home {
        get(db: string, tenant: string, extra: boolean) { return db + tenant + extra; }
        put(extra: string) { return extra.trim(); } // WRONG_TYPE
      }
      function createServer(prefix: string, more: Partial<ServerOptions> = {}) {
        return new Server({ ${LISTEN}, prefix: \`\${prefix}/:tenant\`, ...more, provide: { db: "pg", ...more.provide } });
      }
      export const server = createServer("/api", { provide: { extra: true } });`,
    options: false,
    answers: { "GET /api/acme": "200 pgacmetrue", "PUT /api/acme": "500" },
  },
  "a condition gives either value, and either list": {
    code: `
      const isFast = Date.now() > 0;
      const Counted = MethodDecorator(class Counted { allow(limit: boolean[]) { return limit.at(0); } }); // WRONG_TYPE
      @Route("/")
      class Home {
        get(limit: number | string, debug: boolean) { return limit; }
        put(limit: string) { return limit.trim(); } // WRONG_TYPE
      }
      const guards = isFast ? [] : [Counted()];`,
    options: `guards, provide: { ...(isFast ? { limit: 3 } : { limit: "none" }), ...(isFast && { debug: true }) }`,
    answers: { "GET /": "200 3", "PUT /": "500" },
  },
  "options may be built step by step": {
    code: `
      import type { ServerOptions } from "fuse-http";
      @Route("/") class Home { get(db: string, late: number, later: number) { return db + late + later; } }
      function build() {
        const provide: Record<string, unknown> = { db: "pg" };
        provide.late = 1;
        const options: ServerOptions = { ${LISTEN}, provide };
        Object.assign(provide, { later: 2 });
        return options;
      }
      export const server = new Server(build());`,
    options: false,
    answers: { "GET /": "200 pg12" },
  },
  "a key or a variable that is set later is followed": {
    code: `
      import type { ServerOptions } from "fuse-http";
      @Route("/")
      class Home {
        get(db: string, debug: boolean, limit: number) { return db; }
        put(debug: string) { return debug; } // WRONG_TYPE
        post(cache: string) { return cache; } // UNKNOWN_NAME
      }
      function build(isLocal: boolean) {
        let limits;
        if (isLocal) limits = { limit: 1 };
        else limits = { limit: 2 };
        const provide: Record<string, unknown> = { db: null, ...limits };
        provide.db = "pg";
        if (isLocal) provide.debug = true;
        const options: ServerOptions = { ${LISTEN} };
        options.provide = provide;
        if (!isLocal) options.timeout = 1000;
        return options;
      }
      export const server = new Server(build(Date.now() > 0));`,
    options: false,
    refusal: "UNKNOWN_NAME",
  },
  "options may be merged, or come from a class": {
    code: `
      @Route("/")
      class Home {
        get(db: string) { return db; }
        put(db: number) { return db.toFixed(); } // WRONG_TYPE
        post(cache: string) { return cache; } // UNKNOWN_NAME
      }
      class Settings { static values() { return Object.assign({}, { db: "pg" }); } }
      export const server = new Server(Object.assign({}, { ${LISTEN} }, { provide: Settings.values() }));`,
    options: false,
    refusal: "UNKNOWN_NAME",
  },
  "options may come from a method, a table or an overload, and choose their prefix": {
    code: `
      import type { PluginInstance, ServerOptions } from "fuse-http";
      @Route("/")
      class Home {
        get(db: string, zone: string, rate: number) { return db; }
        put(db: number) { return db; } // WRONG_TYPE
        patch(rate: string) { return rate; } // WRONG_TYPE
        post(cache: string) { return cache; } // UNKNOWN_NAME
      }
      const Rates = Plugin({ name: "rates", exports: ["rate"], setup: () => ({ provide: { rate: 1 } }) });
      function plugins(): PluginInstance[];
      function plugins(more: PluginInstance[] = []) { return more.concat([Rates()]).filter((one) => one !== undefined); }
      const zones = { eu: { prefix: "/eu", provide: { zone: "eu" } }, us: { provide: { zone: "us" } } };
      class App {
        constructor(private readonly db: string) {}
        get zone() { return zones[Date.now() ? "eu" : "us"]; }
        options(): ServerOptions { return { ${LISTEN}, ...this.zone, plugins: plugins(), provide: { db: this.db, ...this.zone.provide } }; }
      }
      export const server = new Server(new App("pg").options());`,
    options: false,
    refusal: "UNKNOWN_NAME",
  },
  "a group that a function makes has that call's prefix and guards": {
    code: `
      const Owner = MethodDecorator(class Owner { allow(teamId: number) { return teamId === 7; } }); // WRONG_TYPE
      const area = (name: string) => Route.group(\`/\${name}/:teamId\`, Owner());
      const Teams = area("teams");
      @Teams("/") class Team { get(teamId: string) { return teamId; } }`,
    answers: { "GET /teams/7": "403" },
  },
};
