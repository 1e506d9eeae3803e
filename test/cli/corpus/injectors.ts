export default {
  "an injector gives its awaited result": {
    code: `
      interface User { name: string }
      @Injector("user")
      class CurrentUser { async inject(): Promise<User> { return { name: "ann" }; } }
      @Route("/")
      class Me {
        get(user: User) { return user.name; }
        put(user: Promise<User>) { return user.then(({ name }) => name); } // WRONG_TYPE
        post(user: string) { return user.trim(); } // WRONG_TYPE
        patch({ user }: { user: User & { roles: string[] } }) { return user.roles.length; } // WRONG_TYPE
      }`,
    answers: { "GET /": "200 ann", "PUT /": "500", "POST /": "500", "PATCH /": "500" },
    says: ['Me.post declares "user" as string, but CurrentUser.inject gives User.'],
  },
  "what may be undefined or null must be declared so": {
    code: `
      @Injector("token")
      class Token { inject(req: Injections["req"]) { if (req.query.token) return String(req.query.token); } }
      @Injector("owner")
      class Owner { inject(): string | null { return null; } }
      @Route("/")
      class Me {
        get(token: string) { return token.trim(); } // WRONG_TYPE
        put(token = "none") { return token; }
        post(owner = "none") { return owner.trim(); } // WRONG_TYPE
      }`,
    answers: { "GET /": "500", "PUT /": "200 none", "POST /": "500" },
    says: ["or let the injector throw when it has nothing"],
  },
  "a literal is judged as written, not as widened": {
    code: `
      interface User { role: "admin" | "guest"; active: true; pair: [number, number] }
      @Injector("user")
      class Right { inject() { return { role: "admin", active: true, pair: [1, 2] }; } }
      @Injector("stored")
      class Stored { inject() { const user = { role: "guest", active: true, pair: [1, 2] }; return user; } }
      @Injector("other")
      class Wrong { inject() { return { role: "root", active: true, pair: [1, 2] }; } }
      @Injector("seen")
      class Seen { inject() { return new Set(); } }
      @Route("/")
      class Me {
        get(user: User, stored: User, seen: Set<string>) { return user.role; }
        put(other: User) { return { admin: 1, guest: 0 }[other.role].toFixed(); } // WRONG_TYPE
      }`,
    answers: { "GET /": "200 admin", "PUT /": "500" },
  },
  "what an injector leaves open draws nothing": {
    code: `
      @Injector("a") class A { inject(): unknown { return { name: "a" }; } }
      @Injector("b") class B { inject(): object { return { name: "b" }; } }
      @Injector("c") class C { inject() { return JSON.parse('{ "name": "c" }'); } }
      @Injector("d") class D { inject() { return { ...({ name: "d" } as Record<string, string>), id: 1 }; } }
      interface Named { name: string }
      @Route("/")
      class Me { get(a: Named, b: Named, c: Named, d: Named) { return a.name + b.name + c.name + d.name; } }`,
    answers: { "GET /": "200 abcd" },
  },
  "maps, functions and classes are told apart": {
    code: `
      class Users { list() { return []; } }
      class Orders { count() { return 0; } }
      @Injector("prices") class Prices { inject() { return new Map([["tea", 2]]); } }
      @Injector("now") class Clock { inject() { return () => 5; } }
      @Injector("users") class Store { inject() { return new Users(); } }
      @Route("/")
      class Shop {
        get(prices: Map<string, string>) { return prices.get("tea")!.trim(); } // WRONG_TYPE
        put(now: () => Date) { return now().getTime(); } // WRONG_TYPE
        post(users: Orders) { return users.count(); } // WRONG_TYPE
        patch(prices: ReadonlyMap<string, number>, now: () => number, users: Pick<Users, "list">) { return now(); }
      }`,
    answers: { "GET /": "500", "PUT /": "500", "POST /": "500", "PATCH /": "200 5" },
  },
  "an injector that two methods share is judged for each": {
    code: `
      @Injector("following")
      class Following {
        inject(id: number) { return id + 1; } // WRONG_TYPE
      }
      @Route("/:id")
      class Orders {
        @Validate({ params: z.object({ id: z.int() }) })
        get(following: number) { return { following }; }
        put(following: number) { return { following }; }
      }`,
    answers: { "GET /7": '200 {"following":8}', "PUT /7": '200 {"following":"71"}' },
    says: ['Orders.put → following: Following.inject declares "id" as number'],
  },
  "an injector that nothing asks for yet is checked, as at start-up": {
    code: `
      @Injector("order")
      class Order { inject(id: string, databse: object) {} } // UNKNOWN_NAME
      @Route("/:id")
      class Orders { get() {} }`,
    options: "provide: { database: {} }",
    refusal: "UNKNOWN_NAME",
    says: ['Did you mean "database"?'],
  },
  "a provided value has its type, and wins over an injector": {
    code: `
      @Injector("limit")
      class Limit { inject() { return "ten"; } }
      const base = { mode: "live", port: 80 };
      @Route("/")
      class Settings {
        get(limit: number, mode: "live" | "test") { return limit + mode; }
        put(port: string) { return port.trim(); } // WRONG_TYPE
        post(limit: string) { return limit.trim(); } // WRONG_TYPE
      }`,
    options: "provide: { ...base, limit: 10 }",
    answers: { "GET /": "200 10live", "PUT /": "500", "POST /": "500" },
  },
  "options that are filled in later may provide any name": {
    code: `
      const options = { provide: {} };
      Object.assign(options.provide, { late: "here" });
      @Route("/")
      class Late { get(late: string) { return late; } }`,
    options: "...options",
    answers: { "GET /": "200 here" },
  },
  "options that a factory is given may provide any name": {
    code: `
      const make = (more: import("fuse-http").ServerOptions) => new Server({ logger: false, ...more });
      @Route("/")
      class Late { get(late: string) { return late; } }
      export const server = make({ provide: { late: "here" } });`,
    options: false,
    answers: { "GET /": "200 here" },
  },
  "so may options whose type says nothing": {
    code: `
      const make = (more = {}) => new Server({ logger: false, ...more });
      @Route("/")
      class Late { get(late: string) { return late; } }
      export const server = make({ provide: { late: "here" } });`,
    options: false,
    answers: { "GET /": "200 here" },
  },
  "options that depend on a condition provide no more than they say": {
    code: `
      @Route("/")
      class Late { get(late: string) {} } // UNKNOWN_NAME`,
    options: "...(process.env.QUICK ? { timeout: 100 } : {})",
    refusal: "UNKNOWN_NAME",
  },
  "a list of routes that cannot be read may leave any out": {
    code: `
      @Route("/a") class Served { get() {} }
      @Route("/b") class Unlisted { get(db: object) {} }`,
    options: "routes: [Served].filter(Boolean)",
    answers: { "GET /a": "204" },
  },
  "an injector may be declared through a wrapper, or by hand": {
    code: `
      const Singleton = (name: string) => Injector(name, { scope: "singleton" });
      @Singleton("first")
      class First { inject() { return "a"; } }
      Injector("second")(class { inject() { return "b"; } });
      @Route("/")
      class Both { get(first: string, second: string) { return first + second; } }`,
    answers: { "GET /": "200 ab" },
  },
  "a server that lists its injectors has no others": {
    code: `
      @Injector("first") class First { inject() { return "a"; } }
      @Injector("second") class Second { inject() { return "b"; } }
      @Route("/")
      class Both { get(first: string, second: string) {} } // UNKNOWN_NAME`,
    options: "injectors: [First]",
    refusal: "UNKNOWN_NAME",
    says: ['List Second in its option "injectors".'],
  },
  "@Inject names the parameters": {
    code: `
      @Route("/:id")
      class Orders {
        @Inject("id")
        get(key: string) { return key; }
        @Inject("id")
        put(key: number) { return { next: key + 1 }; } // WRONG_TYPE
        @Inject("id")
        post(key: string, forgotten: string, spare?: string) { return forgotten.trim(); } // WRONG_TYPE
        @Inject("id", "query")
        patch(...all: unknown[]) { return all.length; }
      }`,
    answers: { "GET /7": "200 7", "PUT /7": '200 {"next":"71"}', "POST /7": "500", "PATCH /7": "200 2" },
  },
  "a key, a name in @Inject and args can be unknown": {
    code: `
      @Route("/")
      class Orders {
        get({ db: database }: any) {} // UNKNOWN_NAME
        @Inject("db") // UNKNOWN_NAME
        put(database: object) {}
        post(args: string[]) {} // UNKNOWN_NAME
        patch(limit = 10) {} // UNKNOWN_NAME
      }`,
    refusal: "UNKNOWN_NAME",
  },
  "an error handler's names and its error are checked": {
    code: `
      @ErrorHandler(RangeError)
      class Ranges {
        test(error: Error & { code?: string }, id: number) { return { next: id + 1 }; } // WRONG_TYPE
      }
      @ErrorHandler(TypeError)
      class Types {
        test(error: HttpError, res: Injections["res"]) { res.status(200); return { status: typeof error.status }; } // WRONG_TYPE
      }
      @ErrorHandler()
      class Others { test(error: HttpError, query: { page: number }, id: string) {} }
      @Route("/:id")
      class Orders {
        get() { throw Object.assign(new RangeError(), { status: 400 }); }
        put() { throw new TypeError(); }
      }`,
    answers: { "GET /7": "400", "PUT /7": '200 {"status":"undefined"}' },
  },
  "an iterable has the type of its items, and a function that of its parameters": {
    code: `
      @Injector("ticks") class Ticks { async *inject() { yield 1; } }
      @Injector("tags") class Tags { inject() { return ["a"]; } }
      @Injector("mail") class Mail { inject() { return { send: (to: string, copies = 1) => to.trim() }; } }
      @Route("/")
      class Home {
        get(ticks: AsyncIterable<number>, tags: Iterable<string>, mail: { send(to: "a" | "b"): string }) { return mail.send("a"); }
        async put(ticks: AsyncIterable<string>) { for await (const tick of ticks) tick.trim(); } // WRONG_TYPE
        post(ticks: Iterable<number>) { return [...ticks]; } // WRONG_TYPE
        patch(tags: Iterable<number>) { return [...tags][0].toFixed(); } // WRONG_TYPE
        delete(mail: { send(to: number): string }) { return mail.send(1); } // WRONG_TYPE
      }`,
    answers: { "GET /": "200 a", "PUT /": "500", "POST /": "500", "PATCH /": "500", "DELETE /": "500" },
  },
};
