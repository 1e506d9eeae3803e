export default {
  "a contract's schemas are for its own class alone": {
    complete: true,
    code: `
      const validate = { params: z.object({ id: z.int() }), query: z.object({ page: z.int() }) };
      const Paged = MethodDecorator(class Paged { allow(id: number, query: { page: number }) { return id === query.page; } }, { validate });
      const Named = MethodDecorator(class Named { allow(id: string) { return id === "7"; } }, { validate }); // WRONG_TYPE
      @Injector("key", { validate: { headers: z.object({ host: z.string().transform((text) => text.length) }) } })
      class Key { inject(headers: { host: string }) { return headers.host.trim(); } } // WRONG_TYPE
      @Route("/:id")
      class Home {
        @Paged() get(id: string) { return id; }
        @Paged() put(id: number) { return id.toFixed(); } // WRONG_TYPE
        @Named() post() {}
        patch(key: string) { return key; }
      }`,
    answers: { "GET /7?page=7": "200 7", "PUT /7?page=7": "500", "POST /7?page=7": "403", "PATCH /7": "500" },
  },
  "a group's schema holds unless a class or a method has its own": {
    complete: true,
    code: `
      const Team = Route.group("/:team", Validate({ params: z.object({ team: z.int() }) }));
      @Team("/")
      class Home {
        get(team: number) { return { team }; }
        put(team: string) { return team.trim(); } // WRONG_TYPE
        @Validate({ params: z.object({ team: z.string() }) }) post(team: string) { return team.trim(); }
      }`,
    answers: { "GET /7": '200 {"team":7}', "PUT /7": "500", "POST /7": "200 7" },
  },
  "a union as the params schema gives each of its kinds": {
    code: `
      const params = z.union([z.object({ id: z.int() }), z.object({ id: z.literal("me") })]);
      const mixed = z.object({ id: z.int() }).and(z.object({}));
      @Route("/:id")
      class Home {
        @Validate({ params }) get(id: number | "me") { return { id }; }
        @Validate({ params }) put(id: number) { return id.toFixed(); } // WRONG_TYPE
        @Validate({ params }) post(params: { id: number }) { return params.id.toFixed(); } // WRONG_TYPE
        @Validate({ params: mixed }) patch(id: string) { return id.trim(); } // WRONG_TYPE
      }`,
    answers: { "GET /me": '200 {"id":"me"}', "PUT /me": "500", "POST /me": "500", "PATCH /7": "500" },
  },
  "a transform may give null": {
    code: `
      const orNull = z.string().transform((text) => (text === "none" ? null : text));
      @Route("/:id")
      class Home {
        @Validate({ params: z.object({ id: orNull }) }) get(id: string | null) { return { id }; }
        @Validate({ params: z.object({ id: orNull }) }) put(id: string) { return id.trim(); } // WRONG_TYPE
        @Validate({ params: z.object({ id: orNull }) }) delete(id = "") { return id.trim(); } // WRONG_TYPE
        @Validate({ query: z.object({ q: orNull }) }) post(query: { q?: string }) { return query.q!.trim(); } // WRONG_TYPE
        @Validate({ body: z.object({}).transform(() => (Date.now() ? null : { a: 1 })) })
        patch(body: { a: number }) { return body.a; } // WRONG_TYPE
      }`,
    answers: {
      "GET /none": '200 {"id":null}',
      "PUT /none": "500",
      "DELETE /none": "500",
      "POST /a?q=none": "500",
      "PATCH /a {}": "500",
    },
  },
  "a readonly list may stand in a union": {
    complete: true,
    code: `
      const tags = z.array(z.string()).readonly();
      const Change = z.discriminatedUnion("kind", [z.object({ kind: z.literal("tag"), tags }), z.object({ kind: z.literal("clear") })]);
      type Change = { kind: "tag"; tags: string[] } | { kind: "clear" };
      const kept: readonly string[] = ["a"];
      @Route("/")
      class Home {
        @Validate({ body: Change }) post(body: Change) { return body.kind; }
        @Validate({ body: z.union([tags, z.object({ all: z.boolean() })]) }) put(body: string[] | { all: boolean }) { return body; }
        @Returns(200, z.union([z.array(z.string()), z.object({ all: z.boolean() })])) get() { return kept; }
        @Validate({ body: Change })
        patch(body: { kind: "tag"; tags: number[] } | { kind: "clear" }) { return body.kind === "tag" && body.tags[0].toFixed(); } // WRONG_TYPE
      }`,
    answers: {
      'POST / {"kind":"tag","tags":[]}': "200 tag",
      'PUT / ["a"]': '200 ["a"]',
      "GET /": '200 ["a"]',
      'PATCH / {"kind":"tag","tags":["a"]}': "500",
    },
  },
  "a guard that needs an argument is given one": {
    code: `
      const Role = MethodDecorator<string>(class Role { allow(args: string[]) { return args.includes("admin"); } });
      const Level = MethodDecorator<number>(class Level { allow(args: [number]) { return args[0] < 3; } });
      const Scope = MethodDecorator<string>(class Scope { allow(args: string[]) { return args[0].startsWith("a"); } });
      const Owner = MethodDecorator<string>(class Owner { allow({ args: [name] }: { args: string[] }) { return name.length > 0; } });
      const Any = MethodDecorator<string>(class Any { allow(args: string[]) { return args.length === 0 || args.includes("a"); } });
      const Limit = MethodDecorator<number>(class Limit { allow(args: number[]) { const [most = 10] = args; return most > 1; } });
      const All = MethodDecorator<string>(class All { allow(args: string[]) { return args.every((one) => one === "a"); } });
      const Strict = MethodDecorator<string>(class Strict { allow(args: string[]) { return args[0] !== "strict"; } });
      const Plan = MethodDecorator<string>(class Plan { init(args: string[]) { if (!args.includes("pro")) throw new HttpError(403, args.join()); } });
      @Route("/")
      class Home {
        @Plan() search() {} // WRONG_ARGS
        @Role("admin") @Strict() @Any() @Limit() @All() get() { return "in"; }
        @Role() put() {} // WRONG_ARGS
        @Level() post() {} // WRONG_ARGS
        @Scope() patch() {} // WRONG_ARGS
        @Owner() delete() {} // WRONG_ARGS
      }`,
    answers: {
      "GET /": "200 in",
      "PUT /": "403",
      "POST /": "403",
      "PATCH /": "500",
      "DELETE /": "500",
      "SEARCH /": "403",
    },
  },
  "middleware, a guard or an injector may pick the status": {
    code: `
      import type { Middleware } from "fuse-http";
      const status = (code: number): Middleware => (req, res, next) => { res.status(code); next(); };
      const Accepted = MethodDecorator(class Accepted { allow(res: Injections["res"]) { res.statusCode = 202; return true; } });
      @Injector("job") class Job { inject({ res }: Injections) { res.status(202); return "a"; } }
      const [Done, Queued] = [z.object({ total: z.int() }), z.object({ job: z.string() })];
      @Route("/")
      class Home {
        @Use(status(202)) @Returns(200, Done) @Returns(202, Queued) get() { return { job: "a" }; }
        @Accepted() @Returns(200, Done) @Returns(202, Queued) put() { return { job: "a" }; }
        @Returns(200, Done) @Returns(202, Queued) post(job: string) { return { job }; }
        @Use((req, res, next) => next()) @Returns(200, Done) patch() { return { job: "a" }; } // WRONG_RESULT
      }`,
    answers: { "GET /": '202 {"job":"a"}', "PUT /": '202 {"job":"a"}', "POST /": '202 {"job":"a"}', "PATCH /": "500" },
  },
};
