export default {
  "what an interceptor has reshaped is what must fit": {
    code: `
      type Proceed = () => Promise<unknown>;
      const Enveloped = Interceptor(class Enveloped { async around(proceed: Proceed) { return { data: await proceed() }; } });
      const Listed = Interceptor(class Listed { async around(next: Proceed) { const item = await next(); return [item]; } });
      const Chained = Interceptor(class Chained { around(proceed: Proceed) { return proceed().then((data) => ({ data })); } });
      const Order = z.object({ id: z.int() });
      @Route("/right")
      class Right {
        @Enveloped() @Returns(200, z.object({ data: Order })) get() { return { id: 1 }; }
        @Enveloped() @Listed() @Returns(200, z.object({ data: z.array(Order) })) put() { return { id: 1 }; }
        @Chained() @Returns(200, z.object({ data: Order })) post() { return { id: 1 }; }
      }
      @Route("/wrong")
      class Wrong {
        @Enveloped() @Returns(200, Order) get() { return { id: 1 }; } // WRONG_RESULT
        @Enveloped() @Returns(200, z.object({ data: Order })) put() { return { id: "a" }; } // WRONG_RESULT
        @Listed() @Enveloped() @Returns(200, z.object({ data: z.array(Order) })) post() { return { id: 1 }; } // WRONG_RESULT
        @Chained() @Returns(200, Order) patch() { return { id: 1 }; } // WRONG_RESULT
        @Chained() @Returns(200, z.object({ data: Order })) delete() { return { id: "a" }; } // WRONG_RESULT
      }`,
    answers: {
      "GET /right": '200 {"data":{"id":1}}',
      "PUT /right": '200 {"data":[{"id":1}]}',
      "POST /right": '200 {"data":{"id":1}}',
      ...Object.fromEntries(["GET", "PUT", "POST", "PATCH", "DELETE"].map((method) => [`${method} /wrong`, "500"])),
    },
    says: ["Enveloped.around turns the result of Wrong.get into"],
  },
  "an interceptor may add to the result, fall back, unwrap a reply or refuse nothing": {
    code: `
      type Proceed = () => Promise<unknown>;
      const Stamped = Interceptor(class Stamped { async around(proceed: () => Promise<object>) { return { ...(await proceed()), at: 1 }; } });
      const Safe = Interceptor(class Safe { async around(proceed: Proceed) { try { return await proceed(); } catch { return []; } } });
      const Enveloped = Interceptor(class Enveloped {
        async around(proceed: Proceed) {
          const result = await proceed();
          if (result instanceof Reply) return reply({ data: result.body }, { status: result.status });
          return { data: result };
        }
      });
      const Found = Interceptor(class Found {
        async around(proceed: Proceed) { const result = await proceed(); if (!result) throw new HttpError(404); return result; }
      });
      const wrap = async <T>(work: () => Promise<T>) => ({ data: await work() }) as T;
      const Wrapped = Interceptor(class Wrapped { around(proceed: Proceed) { return wrap(proceed); } });
      const Order = z.object({ id: z.int() });
      @Route("/right")
      class Right {
        @Stamped() @Returns(200, Order.extend({ at: z.int() })) get() { return { id: 1 }; }
        @Safe() @Returns(200, Order) put() { return { id: 1 }; }
        @Enveloped() @Returns(201, z.object({ data: Order })) post() { return reply({ id: 1 }, { status: 201 }); }
        @Found() @Returns(200, Order) patch() { if (Date.now()) return; return { id: 1 }; }
        @Wrapped() @Returns(200, z.object({ data: Order })) delete() { return { id: 1 }; }
      }
      @Route("/wrong")
      class Wrong {
        @Stamped() @Returns(200, Order) get() { return { key: 1 }; } // WRONG_RESULT
        @Safe() @Returns(200, z.array(Order)) put() { return [{ id: "a" }]; } // WRONG_RESULT
        @Enveloped() @Returns(200, Order) post() { return { id: 1 }; } // WRONG_RESULT
      }`,
    answers: {
      "GET /right": '200 {"id":1,"at":1}',
      "PUT /right": '200 {"id":1}',
      "POST /right": '201 {"data":{"id":1}}',
      "PATCH /right": "404",
      "DELETE /right": '200 {"data":{"id":1}}',
      "GET /wrong": "500",
      "PUT /wrong": "500",
      "POST /wrong": "500",
    },
  },
  "an argument may name the key that the result goes under": {
    complete: true,
    code: `
      const Under = Interceptor<string>(class Under {
        async around(proceed: () => Promise<unknown>, args: string[]) { return { [args[0]]: await proceed() }; }
      });
      @Route("/")
      class Home {
        @Under("id") @Returns(200, z.object({ id: z.int() })) get() { return 1; }
        @Under("key") @Returns(200, z.object({ id: z.int() })) put() { return 1; } // WRONG_RESULT
      }`,
    answers: { "GET /": '200 {"id":1}', "PUT /": "500" },
  },
  "an interceptor that passes the result on hides nothing": {
    complete: true,
    code: `
      import { AsyncLocalStorage } from "node:async_hooks";
      type Proceed = () => Promise<unknown>;
      const Timed = Interceptor(class Timed {
        async around(proceed: Proceed) { try { return await proceed(); } finally { Date.now(); } }
      });
      const Retried = Interceptor(class Retried { around(proceed: Proceed) { return proceed().catch(() => proceed()); } });
      const db = { transaction: <T>(work: () => Promise<T>) => work() };
      const Atomic = Interceptor(class Atomic { around(proceed: Proceed) { return db.transaction(() => proceed()); } });
      const store = new AsyncLocalStorage<string>();
      const Stored = Interceptor(class Stored { around(proceed: Proceed) { return store.run("a", proceed); } });
      const Logged = Interceptor(class Logged {
        around(proceed: Proceed) { return proceed().then((result) => { JSON.stringify(result); return result; }); }
      });
      @Route("/")
      @Timed() @Retried() @Atomic() @Stored() @Logged()
      class Home {
        @Returns(200, z.object({ id: z.int() })) get() { return { id: 1 }; }
        @Returns(200, z.object({ id: z.int() })) put() { return { id: "a" }; } // WRONG_RESULT
      }`,
    answers: { "GET /": '200 {"id":1}', "PUT /": "500" },
  },
};
