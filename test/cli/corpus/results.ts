const ORDER = `
      const Order = z.object({ id: z.int(), state: z.enum(["open", "paid"]), tags: z.array(z.string()).default([]) });`;

export default {
  "a literal is followed through its branches": {
    code: `${ORDER}
      @Route("/")
      class Orders {
        @Returns(200, Order)
        get(query: { paid?: string }) { return query.paid ? { id: 1, state: "paid", secret: 1 } : { id: 1, state: "open" }; }
        @Returns(200, Order)
        put() { return { id: 1, state: "lost" }; } // WRONG_RESULT
        @Returns(201, z.array(Order))
        async post() { return [{ id: 1, state: "open" }, { id: "2", state: "open" }]; } // WRONG_RESULT
        @Returns(404) @Returns(200, Order)
        patch(query: { paid?: string }): object {
          if (query.paid) return { id: 1, state: "paid" };
          return { id: 1 }; // WRONG_RESULT
        }
      }`,
    answers: { "GET /": '200 {"id":1,"state":"open","tags":[]}', "PUT /": "500", "POST /": "500", "PATCH /": "500" },
    says: ['cannot fit @Returns(201): "1.id" is "2", not number', '"state" is missing'],
  },
  "any other value need only be able to fit": {
    code: `${ORDER}
      const stored = { id: 1, state: "open", tags: Object.freeze(["a"]) };
      const find = async (): Promise<typeof stored | undefined> => stored;
      const loose: Record<string, unknown> = stored;
      @Route("/")
      class Orders {
        @Returns(200, Order) get() { return stored; }
        @Returns(200, Order) put() { return find(); }
        @Returns(200, Order) post() { return { ...loose, id: 2 }; }
        @Returns(200, Order) patch(body: Partial<z.infer<typeof Order>>) { return { ...stored, ...body }; }
        @Returns(200, z.object({ id: z.coerce.number(), due: z.string().transform((text) => text.length) }))
        delete() { return { id: "1", due: "now" }; }
      }`,
    answers: {
      "GET /": '200 {"id":1,"state":"open","tags":["a"]}',
      "PUT /": '200 {"id":1,"state":"open","tags":["a"]}',
      "POST /": '200 {"id":2,"state":"open","tags":["a"]}',
      "DELETE /": '200 {"id":1,"due":3}',
    },
  },
  "a value that cannot fit is found through its type": {
    code: `${ORDER}
      const rows = async () => [{ id: 1, state: "open" }];
      const row = { id: "1", state: "open" };
      @Route("/")
      class Orders {
        @Returns(200, Order) get() { return rows(); } // WRONG_RESULT
        @Returns(200, z.object({ orders: z.array(Order) })) put() { return { orders: rows() }; } // WRONG_RESULT
        @Returns(200, Order) post() { return { ...row }; } // WRONG_RESULT
        @Returns(200, Order) patch(): string { return JSON.parse('"text"'); } // WRONG_RESULT
        @Returns(200, Order) delete() { rows(); } // WRONG_RESULT
      }`,
    answers: { "GET /": "500", "PUT /": "500", "POST /": "500", "PATCH /": "500", "DELETE /": "500" },
    says: ["Orders.delete returns nothing"],
  },
  "a schema with a fallback takes anything": {
    code: `
      const Count = z.int().catch(0);
      const Stock = z.object({ count: Count });
      @Route("/") class Stocks { @Returns(200, z.array(Stock)) get() { return [{ count: null }]; } }`,
    answers: { "GET /": '200 [{"count":0}]' },
  },
  "toJSON counts": {
    code: `
      class Money { toJSON() { return { cents: 5 }; } }
      @Route("/")
      class Prices {
        @Returns(200, z.object({ at: z.iso.datetime(), price: z.object({ cents: z.int() }) }))
        get() { return { at: new Date(0), price: new Money() }; }
        @Returns(200, z.object({ at: z.number() }))
        put() { return { at: new Date(0) }; } // WRONG_RESULT
      }`,
    answers: { "GET /": '200 {"at":"1970-01-01T00:00:00.000Z","price":{"cents":5}}', "PUT /": "500" },
  },
  "errors, streams and a handler's own replies go through no schema": {
    code: `${ORDER}
      import { Readable } from "node:stream";
      async function* events() { yield { data: "a" }; }
      @Route("/a")
      class Streams {
        @Returns(200, Order) get() { return Readable.from(["a"]); }
        @Returns(200, Order) put() { return new ErrorConflict(); }
        @Returns(200, Order) post() { return new Response("a"); }
        @Returns(200, Order) patch() { return sse(events()); }
        @Returns(200, Order) async *delete() { yield "a"; }
      }
      @Route("/b")
      class Own {
        @Returns(200, Order) get(res: Injections["res"]) { res.send("a"); }
        @Returns(200, Order) put(res: Injections["res"]) { res.status(409); return { reason: "taken" }; }
        @Returns(200, Order) post() { throw new ErrorConflict(); }
        @Returns(200, Order) patch(next: () => void) { return next(); }
        @Returns(200, Order) delete(res: Injections["res"]) { res.set("X-A", "a"); return { id: 1 }; } // WRONG_RESULT
      }`,
    answers: {
      "GET /a": "200",
      "PUT /a": "409",
      "POST /a": "200 a",
      "PATCH /a": "200 data: a",
      "GET /b": "200 a",
      "PUT /b": "409",
      "POST /b": "409",
      "DELETE /b": "500",
    },
  },
  "a reply's body goes through the schema of its status": {
    code: `${ORDER}
      const Taken = z.object({ reason: z.string() });
      const gone = () => reply({ gone: true }, { status: 410 });
      @Route("/")
      class Orders {
        @Returns(200, Order) get() { return reply({ id: 1, state: "open" }, { headers: { "X-A": "a" } }); }
        @Returns(200, Order) put() { return reply({ id: 1, state: "lost" }); } // WRONG_RESULT
        @Returns(200, Order) @Returns(409, Taken) post() { return reply({ reason: "taken" }, { status: 409 }); }
        @Returns(200, Order) @Returns(409, Taken) patch() { return reply({ reason: 1 }, { status: 409 }); } // WRONG_RESULT
        @Returns(200, Order) delete() { return gone(); }
      }`,
    answers: {
      "GET /": '200 {"id":1,"state":"open","tags":[]}',
      "PUT /": "500",
      "POST /": "409",
      "PATCH /": "500",
      "DELETE /": "410",
    },
  },
  "a base class may set the status, and a wrapper may change the result": {
    project: "loose",
    code: `${ORDER}
      function Filled(target: object, key: string, descriptor: PropertyDescriptor) {
        const method = descriptor.value;
        descriptor.value = (...args: unknown[]) => ({ ...method(...args), state: "open" });
      }
      class Base {
        express!: import("fuse-http").ExpressData;
        refuse(reason: string) { this.express.res.status(409); return { reason }; }
      }
      @Route("/a") class Refuses extends Base { @Returns(200, Order) get() { return this.refuse("taken"); } }
      @Route("/b") class Wrapped { @Returns(200, Order) @Inject() @Filled get() { return { id: 1 }; } }`,
    answers: { "GET /a": "409", "GET /b": '200 {"id":1,"state":"open","tags":[]}' },
  },
  "an inherited @Returns holds for an override and for a type argument": {
    code: `${ORDER}
      abstract class Base<Row> {
        abstract row: Row;
        @Returns(200, Order)
        get(): Row { return this.row; } // WRONG_RESULT
        @Returns(200, Order)
        put(): object { return { id: 1, state: "open" }; }
      }
      @Route("/")
      class Orders extends Base<string> {
        row = "text";
        put() { return { id: 1 }; } // WRONG_RESULT
      }`,
    answers: { "GET /": "500", "PUT /": "500" },
  },
  "an interceptor's result counts in place of the handler's": {
    code: `
      const Wrapped = Interceptor(class Wrapped {
        async around(proceed: () => Promise<unknown>) { return { data: await proceed() }; }
      });
      const Timed = Interceptor(class Timed {
        async around(proceed: () => Promise<unknown>) { const result = await proceed(); return result; }
      });
      const Envelope = z.object({ data: z.int() });
      @Route("/")
      class Counts {
        @Wrapped() @Returns(200, Envelope) get() { return 1; }
        @Timed() @Returns(200, Envelope) put() { return 1; } // WRONG_RESULT
      }`,
    answers: { "GET /": '200 {"data":1}', "PUT /": "500" },
  },
  "an empty reply is a 204 only where that is declared, and a value needs its status declared": {
    code: `${ORDER}
      @Route("/")
      class Orders {
        @Returns(200, Order) @Returns(204) get() { return reply(undefined, { headers: { "X-A": "a" } }); }
        @Returns(200, Order) @Returns(204) put() { return; } // WRONG_RESULT
        @Returns(200, Order) post(res: Injections["res"]) { res.clearCookie("a"); return reply(); } // WRONG_RESULT
        @Returns(200, Order) patch() { return reply({ id: 1, state: "open" }, { status: 201 }); } // WRONG_RESULT
        @Returns(200, Order) delete(body: any) { return reply(body, { status: 202 }); }
      }`,
    answers: { "GET /": "204", "PUT /": "500", "POST /": "500", "PATCH /": "500", "DELETE /": "202" },
    says: ["For the 204, return reply().", "with the status 201, for which it has no @Returns"],
  },
  "an empty object schema takes any key, a union any of its kinds, and a variable may be added to": {
    code: `${ORDER}
      const Event = z.discriminatedUnion("kind", [z.object({ kind: z.literal("a") }), z.object({ kind: z.literal("b") })]);
      @Route("/")
      class Orders {
        @Returns(200, z.object({ meta: z.object({}) })) get() { return { meta: { secret: 1 } }; }
        @Returns(200, Event) put(query: { a?: string }) { return { kind: query.a ? "a" : "b" }; }
        @Returns(200, Event) post(query: { c?: string }) { return { kind: query.c ? "c" : "d" }; } // WRONG_RESULT
        @Returns(200, Order) patch() { const order = { id: 1 }; Object.assign(order, { state: "open" }); return order; }
      }`,
    answers: {
      "GET /": '200 {"meta":{}}',
      "PUT /": '200 {"kind":"b"}',
      "POST /": "500",
      "PATCH /": '200 {"id":1,"state":"open","tags":[]}',
    },
  },
  "an interceptor may change the result in place": {
    code: `
      const Stamped = Interceptor(class Stamped {
        async around(proceed: () => Promise<{ at?: string }[]>) {
          const rows = await proceed();
          for (const row of rows) row.at = "noon";
          return rows;
        }
      });
      @Route("/")
      class Rows { @Stamped() @Returns(200, z.array(z.object({ at: z.string() }))) get() { return [{ id: 1 }]; } }`,
    answers: { "GET /": '200 [{"at":"noon"}]' },
  },
};
