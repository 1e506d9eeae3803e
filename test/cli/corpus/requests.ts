export default {
  "a params schema converts what it names": {
    code: `
      @Route("/:id/:tab")
      class Orders {
        @Validate({ params: z.object({ id: z.int().optional() }) })
        get(id: number, tab: string) { return { next: id + 1, tab }; }
        @Validate({ params: z.object({ id: z.int() }) })
        put(id: string) { return id.toUpperCase(); } // WRONG_TYPE
        @Validate({ params: z.object({ id: z.int() }) })
        post(tab: number) { return { next: tab + 1 }; } // WRONG_TYPE
      }`,
    answers: { "GET /7/a": '200 {"next":8,"tab":"a"}', "PUT /7/a": "500", "POST /7/7": '200 {"next":"71"}' },
  },
  "a body is its schema's output": {
    code: `
      const Order = z.object({ due: z.string().transform((text) => new Date(text)), note: z.string().optional(), count: z.int().default(1) });
      const schemas = { body: Order };
      const Checked = Validate(schemas);
      @Route("/")
      class Orders {
        @Validate(schemas)
        post(body: z.infer<typeof Order>) { return body.count; }
        @Checked
        put(body: z.input<typeof Order>) { return body.due.trim(); } // WRONG_TYPE
        @Checked
        patch(body: { note: string }) { return body.note.trim(); } // WRONG_TYPE
        @Checked
        delete(body: { owner: string }) { return body.owner.trim(); } // WRONG_TYPE
      }`,
    answers: {
      'POST / {"due":"2020"}': "200 1",
      'PUT / {"due":"2020"}': "500",
      'PATCH / {"due":"2020"}': "500",
      'DELETE / {"due":"2020","owner":"a"}': "500",
    },
    says: ['"due" is Date, not string', '"owner" is missing'],
  },
  "valibot and arktype are read too": {
    code: `
      import { type } from "arktype";
      import * as v from "valibot";
      const ByValibot = v.object({ count: v.number() });
      const ByArktype = type({ count: "number" });
      @Route("/")
      class Orders {
        @Validate({ body: ByValibot })
        post(body: { count: string }) { return body.count.trim(); } // WRONG_TYPE
        @Validate({ body: ByArktype })
        put(body: { count: string }) { return body.count.trim(); } // WRONG_TYPE
        @Validate({ body: ByValibot })
        patch(body: v.InferOutput<typeof ByValibot>) { return body.count; }
        @Validate({ body: ByArktype })
        delete(body: typeof ByArktype.infer) { return body.count; }
      }`,
    answers: { 'POST / {"count":1}': "500", 'PUT / {"count":1}': "500", 'DELETE / {"count":1}': "200 1" },
  },
  "readonly, recursion and a view of fewer keys do no harm": {
    code: `
      interface Tree { name: string; children: Tree[] }
      const Node = z.object({ name: z.string(), age: z.int().optional(), get children() { return z.array(Node).readonly(); } });
      enum Sort { Up = "up", Down = "down" }
      @Route("/")
      class Trees {
        @Validate({ body: Node, query: z.object({ sort: z.enum(["up", "down"]) }) })
        post(body: Tree, query: { sort: Sort }) { return body.children.length + query.sort; }
        @Validate({ body: Node })
        put({ body, query }: Injections) { return body.name; }
      }`,
    answers: { 'POST /?sort=up {"name":"a","children":[]}': "200 0up" },
  },
  "a class's schema holds unless the method has its own": {
    code: `
      @Route("/:id")
      @Validate({ params: z.object({ id: z.int() }) })
      class Orders {
        get(id: number) { return id + 1; }
        put(id: string) { return id.trim(); } // WRONG_TYPE
        @Validate({ params: z.object({ id: z.string() }) })
        post(id: string) { return id.trim(); }
      }`,
    answers: { "GET /7": "200 8", "PUT /7": "500", "POST /7": "200 7" },
  },
  "without a schema, the query and the params are text, and a body is anything": {
    code: `
      @Route("/:id")
      class Orders {
        get(query: { page: number }) { return { next: query.page + 1 }; } // WRONG_TYPE
        put(params: { id: number }) { return { next: params.id + 1 }; } // WRONG_TYPE
        delete(params: { key: string }) { return params.key.trim(); } // WRONG_TYPE
        post(query: { sort: "up" | "down"; tags?: string[] }, params: Record<string, string>, body: { count: number }) { return body.count; }
        patch(headers: Injections["headers"], query: import("express").Request["query"], params: import("express").Request["params"]) { return params.id; }
        options(headers: { authorization?: string }, query: Record<string, string>) {}
      }`,
    answers: {
      "GET /7?page=1": '200 {"next":"11"}',
      "PUT /7": '200 {"next":"71"}',
      "DELETE /7": "500",
      'POST /7 {"count":1}': "200 1",
    },
  },
  "a query parser may give anything": {
    project: "loose",
    code: `
      @Route("/")
      class Orders { get(query: { page: number }) { return query.page + 1; } }
      export const server = new Server();
      server.app.set("query parser", (text: string) => ({ page: Number(text.slice(5)) }));`,
    options: false,
    answers: { "GET /?page=1": "200 2" },
  },
  "req and res may be narrowed": {
    code: `
      import type { NextFunction, Request, Response } from "express";
      import type { IncomingMessage } from "node:http";
      interface SignedRequest extends Request { user: string }
      @Route("/:id")
      @Use((req, res, next) => { Object.assign(req, { user: "ann" }); next(); })
      class Orders {
        get(req: SignedRequest, res: Response<string>, next: NextFunction) { res.send(req.user); }
        put(req: Request<{ id: string }, unknown, { count: number }, { page: number }>) { return req.params.id; }
        post(req: { user: string; method: "POST" }, next: () => void) { return req.user; }
        patch(req: IncomingMessage, signal: AbortSignal, rawBody: Uint8Array) { return rawBody.length; }
        delete(req: Omit<Request, "body" | "query"> & { body: { count: number } }) {}
      }`,
    answers: { "GET /7": "200 ann", "PUT /7": "200 7", "POST /7": "200 ann", "PATCH /7 {}": "200 2" },
  },
  "the built-in names have their types": {
    code: `
      import type * as express from "express";
      @Route("/")
      class Orders {
        get(req: Request) { return req.headers.get("host"); } // WRONG_TYPE
        put(req: express.Response) { req.json({}); } // WRONG_TYPE
        post(rawBody: string) { return rawBody.trim(); } // WRONG_TYPE
        patch(signal: AbortController) { signal.abort(); } // WRONG_TYPE
        delete(res: Response) { return res.headers.has("a"); } // WRONG_TYPE
      }`,
    answers: { "GET /": "500", "PUT /": "500", "POST / {}": "500", "PATCH /": "500", "DELETE /": "500" },
    says: ['import its type from "express"'],
  },
  "a WebSocket route has a socket, which hides an injector of that name": {
    code: `
      import type { WebSocket } from "ws";
      @Injector("socket") class Path { inject() { return "/run/app.sock"; } }
      @Route("/a/:room", { websocket: true })
      class Room {
        get(socket: WebSocket & { isAlive?: boolean }, room: string) { socket.send(room); }
        put(socket: string) { return socket; }
      }
      @Route("/b", { websocket: { origins: ["https://app.example"] } })
      class Wrong {
        get(socket: string) { socket.trim(); } // WRONG_TYPE
      }`,
    answers: { "WS /a/7": "7", "PUT /a/7": "200 /run/app.sock", "WS /b": "closed 1011" },
  },
  "no other route has a socket": {
    project: "computed",
    code: `
      @Route("/") class Plain { get(socket: object) {} } // UNKNOWN_NAME`,
    options: "routes: [Plain]",
    refusal: "UNKNOWN_NAME",
    says: ["only the get of a WebSocket route has"],
  },
  "a wrapper may hide a schema, a name or a route": {
    code: `
      const ById = () => Validate({ params: z.object({ id: z.int() }) });
      const Named = (name: string) => Inject(name);
      const Api = (path: string) => Route("/api/:version" + path);
      function all(...decorators: Function[]) { return (...args: any[]) => decorators.forEach((one) => one(...args)); }
      @Route("/:id")
      class Orders {
        @ById()
        get(id: number) { return id + 1; }
        @Named("id")
        put(key: string) { return key; }
        @all(ById())
        post(id: number) { return id + 1; }
      }
      @Api("/orders")
      @Use((req, res, next) => next())
      class Versioned { get(version: string) { return version; } }`,
    answers: { "GET /7": "200 8", "PUT /7": "200 7", "POST /7": "200 8", "GET /api/2/orders": "200 2" },
  },
  "a wrapper that mentions no schema hides none": {
    code: `
      const Tagged = (tag: string) => Doc({ tags: [tag] });
      @Route("/:id")
      @Tagged("Orders")
      class Orders { get(id: number) { return { next: id + 1 }; } } // WRONG_TYPE`,
    answers: { "GET /7": '200 {"next":"71"}' },
  },
  "without strictNullChecks, undefined fits everything": {
    project: "loose",
    settings: { strict: false },
    code: `
      const Admin = MethodDecorator(class Admin {
        init(query: { user?: { isAdmin: boolean } }) { return query.user?.isAdmin; } // UNDEFINED_PASSES
      });
      @Route("/loose{/:id}")
      class Orders {
        get(id: string, headers) { return id ?? "none"; }
        put(id: number) { return { next: id + 1 }; } // WRONG_TYPE
        @Admin()
        delete() {}
      }`,
    answers: { "GET /loose": "200 none", "PUT /loose/7": '200 {"next":"71"}', "DELETE /loose": "204" },
  },
  "the headers are no web Headers": {
    code: `
      @Route("/") class Home { get(headers: Headers) { return headers.get("host"); } } // WRONG_TYPE`,
    answers: { "GET /": "500" },
  },
};
