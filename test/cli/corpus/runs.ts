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
  "a function that is given to run has its names and their types checked": {
    complete: true,
    code: `
      import type { Run } from "fuse-http";
      @Injector("user") class User { inject(req: Injections["req"]) { return req.path; } }
      @Injector("tx") class Tx { inject(user: string) { return { user }; } }
      const save = ({ tx }: { tx: number }) => tx.toFixed(); // WRONG_TYPE
      @Route("/:id")
      class Jobs {
        get(run: Run) { return run(({ tx, id }: { tx: { user: string }; id: string }) => tx.user + id); }
        put(run: Run) { return run(save); }
        post(run: Run) { return run(({ txn }: { txn: string }) => txn); } // UNKNOWN_NAME
        patch(run: Run) { return run(({ res }: Injections) => res.end()); } // RUN_NEEDS_REQUEST
        delete(run: Run) { return run(({ n }: { n: string }) => n.trim(), { provide: { n: 1 } }); } // WRONG_TYPE
      }`,
    answers: { "GET /7": "200 /77", "PUT /7": "500", "POST /7": "500", "PATCH /7": "500", "DELETE /7": "500" },
  },
  "a job has no request, and may replace only a request injector": {
    code: `
      import type { Run } from "fuse-http";
      @Injector("user") class User { inject(req: Injections["req"]) { return req.path; } } // RUN_NEEDS_REQUEST
      class Queue {
        constructor(private readonly run: Run) {}
        right() { return this.run(({ user }: { user: string }) => user, { provide: { user: "job" } }); }
        anonymous() { return this.run(({ user }: { user: string }) => user); }
        greedy() { return this.run(() => 1, { provide: { db: "other" } }); } // RESERVED_NAME
      }
      @Injector("queue", { scope: "singleton" }) class Queues { inject(run: Run) { return new Queue(run); } }
      @Route("/")
      class Jobs {
        get(queue: Queue) { return queue.right(); }
        put(queue: Queue) { return queue.anonymous(); }
        post(queue: Queue) { return queue.greedy(); }
      }`,
    options: `provide: { db: "pg" }`,
    answers: { "GET /": "200 job", "PUT /": "500", "POST /": "500" },
  },
  "a script's run is checked, and a parameter that shadows an outer name draws a warning": {
    code: `
      import type { Run } from "fuse-http";
      export async function script() {
        const run = await server.resolve<Run>("run");
        await run(({ db }: { db: number }) => db.toFixed()); // WRONG_TYPE
      }
      @Route("/")
      class Jobs {
        get(run: Run, db: string) { return run((db: string) => db); } // SHADOWED_NAME
        put(run: Run, db: string) { return run(({ db }: { db: string }) => db); }
        patch(run: Run) { return run((db: string) => db); }
        post() { return script(); }
      }`,
    options: `provide: { db: "pg" }`,
    answers: { "PUT /": "200 pg", "PATCH /": "200 pg", "POST /": "500" },
  },
};
