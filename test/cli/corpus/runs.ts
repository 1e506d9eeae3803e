export default {
  "run and closing have their types": {
    code: `
      import type { Run } from "fuse-http";
      @Route("/")
      class Jobs {
        get(run: Run, closing: AbortSignal) { return run(() => ({ isClosing: closing.aborted })); }
        patch({ run }: { run: (fn: () => string) => Promise<string> }) { return run(() => "narrow"); }
        put(run: string) { return run.trim(); } // WRONG_TYPE
        post(closing: boolean[]) { return closing.at(0); } // WRONG_TYPE
      }`,
    answers: { "GET /": '200 {"isClosing":false}', "PATCH /": "200 narrow", "PUT /": "500", "POST /": "500" },
    says: ['Jobs.put declares "run" as string, but it is Run.'],
  },
  "they yield to an injector and a provided value": {
    code: `
      import type { Run } from "fuse-http";
      @Injector("run") class Lap { inject() { return 7; } }
      @Route("/")
      class Races {
        get(run: number, closing: string) { return run + closing; }
        put(run: Run) { return run(() => 1); } // WRONG_TYPE
      }`,
    options: `provide: { closing: "pm" }`,
    answers: { "GET /": "200 7pm", "PUT /": "500" },
  },
  "they yield to a parameter of the endpoint's own path, but not in a singleton": {
    code: `
      import type { Run } from "fuse-http";
      @Injector("worker", { scope: "singleton" })
      class Worker { inject(run: Run) { return () => run(() => "worked"); } }
      @Injector("confused", { scope: "singleton" })
      class Confused { inject(run: string) { return () => run.trim(); } } // WRONG_TYPE
      @Injector("step") class Step { inject(run: Run) { return run(() => "stepped"); } }
      @Route("/runs/:run")
      class Runs {
        async get(run: string, worker: () => Promise<string>) { return run + (await worker()); }
        put(run: Run) { return run(() => 1); } // WRONG_TYPE
        post(confused: () => string) { return confused(); }
      }
      @Route("/other")
      class Other { get(run: Run, step: string) { return run(() => step); } }`,
    answers: { "GET /runs/7": "200 7worked", "PUT /runs/7": "500", "POST /runs/7": "500", "GET /other": "200 stepped" },
  },
  "a path or a scope that cannot be read may give them another meaning": {
    code: `
      import type { Run } from "fuse-http";
      const scope = "SINGLETON".toLowerCase() as "singleton" | "request";
      @Injector("worker", { scope })
      class Worker { inject(run: Run) { return () => run(() => "worked"); } }
      @Route(["/a", ":closing"].join("/"))
      class Computed { get(closing: string) { return closing; } }
      @Route("/b/:run")
      class Runs { get(worker: () => Promise<string>) { return worker(); } }`,
    answers: { "GET /a/soon": "200 soon", "GET /b/7": "200 worked" },
  },
  "options that cannot be read may provide them": {
    code: `
      @Route("/")
      class Races { get(run: string) { return run; } }`,
    options: `provide: JSON.parse('{ "run": "far" }')`,
    answers: { "GET /": "200 far" },
  },
  "what only a run asks for draws nothing": {
    code: `
      import type { Run } from "fuse-http";
      import "./ledger";
      @Route("/")
      class Jobs {
        get(run: Run) {
          return run(({ ledger, extra }: { ledger: string; extra: string }) => ledger + extra, { provide: { extra: "!" } });
        }
      }`,
    files: { "ledger.ts": `@Injector("ledger") class Ledger { inject() { return "kept"; } }` },
    answers: { "GET /": "200 kept!" },
  },
};
