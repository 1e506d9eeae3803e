export default {
  "a guard is judged wherever it applies": {
    code: `
      const Own = MethodDecorator(class Own {
        allow(id: number) { return id === 7; } // WRONG_TYPE
      });
      const OfGroup = MethodDecorator(class OfGroup {
        allow(id: number) { return id === 7; } // WRONG_TYPE
      });
      @Route("/a/:id")
      class Orders {
        @Own() @Validate({ params: z.object({ id: z.int() }) })
        get() {}
        @Own()
        put() {}
      }
      const Group = Route.group("/b", OfGroup());
      @Group("/:id") class Grouped { get() {} }`,
    answers: { "GET /a/7": "204", "PUT /a/7": "403", "GET /b/7": "403" },
    says: ['Orders.put: Own.allow declares "id"'],
  },
  "the server's guards apply to every route": {
    code: `
      const Tenant = MethodDecorator(class Tenant {
        init(tenant: string) {} // UNKNOWN_NAME
      });
      @Route("/:tenant") class Home { get() {} }
      @Route("/") class Health { get() {} }`,
    options: "guards: [Tenant()]",
    refusal: "UNKNOWN_NAME",
    says: ["Health.get: Tenant.init"],
  },
  "a skipped guard asks for nothing": {
    code: `
      const Tenant = MethodDecorator(class Tenant { init(tenant: string) {} });
      const Public = () => Skip(Tenant);
      @Route("/t/:tenant") class Home { get() {} }
      @Route("/a") @Skip(Tenant) class ByClass { get() {} }
      @Route("/b") class ByMethod { @Skip(Tenant) get() {} }
      @Route("/c") class ByWrapper { @Public() get() {} }`,
    options: "guards: [Tenant()]",
    answers: { "GET /a": "204", "GET /b": "204", "GET /c": "204" },
  },
  "a guard that only a wrapper applies still has its types checked": {
    code: `
      const Key = MethodDecorator(class Key {
        allow(key: string, id: string) { return key.trim() === id; } // WRONG_TYPE
      });
      const Locked = () => Key();
      @Route("/:id") class Orders { @Locked() get() {} }`,
    options: "provide: { key: 7 }",
    answers: { "GET /7": "500" },
  },
  "arguments must fit args": {
    code: `
      const Role = MethodDecorator(class Role {
        allow(args: ("admin" | "editor")[]) { return args.includes("admin"); }
      });
      const Limit = MethodDecorator(class Limit {
        allow({ args }: { args: [count: number, unit?: string] }) { return args[0].toFixed() === "5"; }
      });
      const roles = ["admin"];
      @Route("/")
      class Orders {
        @Role("admin", "editor") @Role(...roles) @Limit(5) @Limit(5, "s")
        get() {}
        @Role("admn") // WRONG_ARGS
        put() {}
        @Limit("5") // WRONG_ARGS
        post() {}
        @Limit() // WRONG_ARGS
        patch() {}
      }
      const Group = Route.group("/group", Role(1)); // WRONG_ARGS
      @Group("/") class Grouped { get() {} }`,
    answers: { "GET /": "204", "PUT /": "403", "POST /": "500", "PATCH /": "500", "GET /group": "403" },
    says: ['but is given ["admn"]'],
  },
  "the server's guards have their arguments checked": {
    code: `
      const Limit = MethodDecorator(class Limit { allow(args: number[]) { return args[0].toFixed() === "5"; } });
      const guards = [Limit("5")]; // WRONG_ARGS
      @Route("/") class Orders { get() {} }`,
    options: "guards",
    answers: { "GET /": "500" },
  },
  "an init that returns a test lets strangers in": {
    code: `
      interface User { isAdmin: boolean; roles: string[] }
      @Injector("user") class Nobody { inject(): User | undefined { return undefined; } }
      const Chain = MethodDecorator(class Chain {
        init(user?: User) { return user?.isAdmin; } // UNDEFINED_PASSES
      });
      const And = MethodDecorator(class And {
        async init(user?: User) { return user && user.isAdmin; } // UNDEFINED_PASSES
      });
      const Find = MethodDecorator(class Find {
        init(args: string[]) { return args.find((role) => role === "admin"); } // UNDEFINED_PASSES
      });
      const Untyped = MethodDecorator(class Untyped {
        init(body: any) { return body?.isAdmin; } // UNDEFINED_PASSES
      });
      @Route("/") class Secrets { @Chain() @And() @Find() @Untyped() get() { return "secret"; } }`,
    answers: { "GET /": "200 secret" },
  },
  "other ways to write a guard are sound": {
    code: `
      interface User { isAdmin: boolean }
      @Injector("user") class Nobody { inject(): User | undefined { return undefined; } }
      const Allow = MethodDecorator(class Allow { allow(user?: User) { return user?.isAdmin; } });
      const Strict = MethodDecorator(class Strict { init(user?: User) { return user?.isAdmin === true; } });
      const fault = (user?: User): Error | undefined => (user ? undefined : new ErrorForbidden());
      const Errors = MethodDecorator(class Errors { init(user?: User) { return fault(user); } });
      const Early = MethodDecorator(class Early {
        private pending?: Promise<boolean>;
        async init(next: () => void, user?: User) {
          if (this.pending) return;
          if (!(await Promise.resolve(user))) return false;
          return user ? next() : undefined;
        }
      });
      @Route("/")
      class Secrets {
        @Allow() get() {}
        @Strict() put() {}
        @Errors() post() {}
        @Early() patch() {}
      }`,
    answers: { "GET /": "403", "PUT /": "403", "POST /": "403", "PATCH /": "403" },
  },
  "a promise as a condition lets everyone in": {
    code: `
      const mayEnter = async (name?: string) => false;
      const Not = MethodDecorator(class Not {
        init() { if (!mayEnter()) throw new ErrorForbidden(); } // PROMISE_AS_CONDITION
      });
      const And = MethodDecorator(class And {
        allow(req: Injections["req"]) { const answer: PromiseLike<boolean> = mayEnter(); return !!answer && req.method === "GET"; } // PROMISE_AS_CONDITION
      });
      const Some = MethodDecorator(class Some {
        allow() { return ["ann"].some((name) => mayEnter(name)); } // PROMISE_AS_CONDITION
      });
      const Awaited = MethodDecorator(class Awaited {
        allow(req: Injections["req"]) { return req.method === "PUT" && mayEnter(); }
      });
      @Route("/")
      class Secrets {
        @Not() @And() @Some() get() { return "secret"; }
        @Awaited() put() {}
      }`,
    answers: { "GET /": "200 secret", "PUT /": "403" },
  },
  "an interceptor is injected after its first parameter": {
    code: `
      const Shifted = Interceptor(class Shifted {
        async around(go: () => Promise<unknown>, id: number, args: number[]) { return { next: id + args[0], was: await go() }; } // WRONG_TYPE
      });
      const Rounded = Interceptor(class Rounded {
        around(proceed: () => Promise<unknown>, args: number[]) { return args[0].toFixed(); }
      });
      @Route("/:id")
      class Orders {
        @Shifted(1)
        get() { return 0; }
        @Rounded("1") // WRONG_ARGS
        put() {}
      }`,
    answers: { "GET /7": '200 {"next":"71","was":0}', "PUT /7": "500" },
  },
  "a cache of promises may be tested, and a helper may give false or nothing": {
    code: `
      const mayEnter = async () => false;
      const byKey: Record<string, Promise<boolean>> = {};
      const byName = new Map<string, Promise<boolean>>([["ann", mayEnter()]]);
      let answer: Promise<boolean>;
      const Cached = MethodDecorator(class Cached {
        static first: Promise<boolean>;
        allow() {
          if (!byKey["ann"] || !byKey.ann) byKey.ann = mayEnter();
          if (!answer) answer = mayEnter();
          if (!Cached.first) Cached.first = mayEnter();
          const hit = byKey["ann"];
          const known = byName.get("ann")!;
          return !hit || !known ? answer : hit;
        }
      });
      const refusal = (name?: string) => (name ? undefined : false);
      const Helped = MethodDecorator(class Helped { init() { return refusal(); } });
      const Kept = MethodDecorator(class {
        allow() { let verdict = mayEnter(); return !verdict ? false : true; } // PROMISE_AS_CONDITION
      });
      @Route("/")
      class Secrets {
        @Cached() get() {}
        @Helped() put() {}
        @Kept() post() { return "secret"; }
      }`,
    answers: { "GET /": "403", "PUT /": "403", "POST /": "200 secret" },
    says: ["Kept uses a promise"],
  },
};
