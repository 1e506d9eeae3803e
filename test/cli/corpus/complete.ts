export default {
  "a body with a type but no schema is not proved, and nor is what has no type": {
    complete: true,
    code: `
      @Injector("row") class Row { inject() { return JSON.parse('{ "id": 1 }'); } }
      @Route("/")
      class Home {
        post(body: { title: string }) { return body.title; } // UNCHECKED
        put(body: unknown) { return body; }
        patch(row: { id: number }) { return row; } // UNCHECKED
        get(query: { q: string }) { return query.q; } // UNCHECKED
        delete(req: Injections["req"] & { user: string }) { return req.user; } // UNCHECKED
      }`,
    answers: { 'POST / {"title":7}': "200 7" },
    unchecked: ["Home.post has no body schema", "Add @Validate({ body: schema })"],
  },
  "a result that only may fit is not proved": {
    complete: true,
    code: `
      const Order = z.object({ state: z.enum(["open", "paid"]) });
      const orders = new Map<string, z.infer<typeof Order>>();
      const cache = new Map<string, unknown>();
      const Cached = Interceptor(class Cached { around(proceed: () => Promise<unknown>) { return cache.get("a") ?? proceed(); } });
      @Route("/")
      class Home {
        @Returns(200, Order) get() { return orders.get("a"); } // UNCHECKED
        @Returns(200, Order) put() { return { state: String(1) }; } // UNCHECKED
        @Returns(200, Order) post() { return JSON.parse("{}"); } // UNCHECKED
        @Cached() @Returns(200, Order) delete() { return { state: "open" }; } // UNCHECKED
        @Returns(200, Order) patch() { return orders.get("a") ?? { state: "open" }; }
      }`,
    answers: { "GET /": "500", "PUT /": "500", "POST /": "500", "PATCH /": '200 {"state":"open"}' },
  },
  "a reply that a function makes is followed, and so is a constant": {
    complete: true,
    code: `
      const Order = z.object({ state: z.enum(["open", "paid"]) });
      const created = <T>(value: T) => reply(value, { status: 201 });
      function answer(status: number, value: object) { return reply(value, { status }); }
      @Route("/")
      class Home {
        @Returns(201, Order) post() { return created({ state: "open" }); }
        @Returns(201, Order) put() { return created({ state: "lost" }); } // WRONG_RESULT
        @Returns(200, Order) patch() { return answer(202, { state: "open" }); } // WRONG_RESULT
        @Returns(200, Order) get() { const state = Date.now() ? "open" : "paid"; return { state }; }
      }`,
    answers: { "POST /": '201 {"state":"open"}', "PUT /": "500", "PATCH /": "500", "GET /": '200 {"state":"open"}' },
  },
  "the literals that map gives are followed": {
    complete: true,
    code: `
      const Orders = z.array(z.object({ state: z.enum(["open", "paid"]) }));
      const ids = [1];
      @Route("/")
      class Home {
        @Returns(200, Orders) get() { return ids.map((id) => ({ state: id ? "open" : "paid" })); }
        @Returns(200, z.object({ all: Orders })) put() { return { all: ids.map(() => { return { state: "paid" }; }) }; }
        @Returns(200, Orders) post() { return ids.map((id) => ({ state: id ? "lost" : "paid" })); } // UNCHECKED
      }`,
    answers: { "GET /": '200 [{"state":"open"}]', "PUT /": '200 {"all":[{"state":"paid"}]}', "POST /": "500" },
  },
  "code that cannot be read is named": {
    complete: true,
    code: `
      @Route(["", ":id"].join("/"))
      class Home {
        get(id: string) { return id; } // UNCHECKED
        // fuse-ignore
        put(id: string) { return id; }
      }
      export const server = new Server({ logger: false, provide: JSON.parse("{}") }); // UNCHECKED`,
    options: false,
    answers: { "GET /7": "200 7" },
    unchecked: ["A part of this server's options is not checked"],
  },
};
