export default {
  "a constructor is injected": {
    code: `
      abstract class Base {
        constructor(protected id: number) {} // WRONG_TYPE
      }
      @Route("/a/:id")
      class Inherits extends Base { get() { return { next: this.id + 1 }; } }
      @Route("/b/:id")
      @Inject("id")
      class Spelled {
        constructor(private key: string) {}
        get() { return this.key; }
      }
      @Injector("size")
      class Size {
        constructor(private id: string[]) {} // WRONG_TYPE
        inject() { return this.id.join(); }
      }
      @Route("/c/:id")
      class Sized { get(size: string) { return size; } }`,
    answers: { "GET /a/7": '200 {"next":"71"}', "GET /b/7": "200 7", "GET /c/7": "500" },
  },
  "an inherited handler is judged under each path": {
    code: `
      class Base {
        get(id: string) { return id.trim(); } // WRONG_TYPE
      }
      @Route("/a/:id") class Always extends Base {}
      @Route("/b{/:id}") class Sometimes extends Base {}`,
    answers: { "GET /a/7": "200 7", "GET /b": "500" },
    says: ["Sometimes.get"],
  },
  "an override inherits the schema, but not the names": {
    code: `
      abstract class Base {
        @Inject("id")
        @Validate({ params: z.object({ id: z.int() }) })
        get(key: any): unknown { return key; }
      }
      @Route("/a/:id")
      class Right extends Base { get(id: number) { return id + 1; } }
      @Route("/b/:id")
      class Wrong extends Base { get(id: string) { return id.trim(); } } // WRONG_TYPE`,
    answers: { "GET /a/7": "200 8", "GET /b/7": "500" },
  },
  "type arguments are filled in": {
    code: `
      abstract class Crud<Id> {
        abstract show(id: Id): unknown;
        get(id: Id) { return this.show(id); } // WRONG_TYPE
      }
      abstract class Named<Id> extends Crud<Id> {}
      @Route("/a/:id") class ByText extends Named<string> { show(id: string) { return id; } }
      @Route("/b/:id") class ByNumber extends Named<number> { show(id: number) { return { next: id + 1 }; } }
      abstract class Fixed<Value> {
        abstract value: Value;
        inject() { return this.value; }
      }
      @Injector("limit") class Limit extends Fixed<number> { value = 5; }
      @Route("/c")
      class Limits {
        get(limit: number) { return limit; }
        put(limit: string) { return limit.trim(); } // WRONG_TYPE
      }`,
    answers: { "GET /a/7": "200 7", "GET /b/7": '200 {"next":"71"}', "GET /c": "200 5", "PUT /c": "500" },
    says: ["ByNumber.get"],
  },
  "mixins bring their handlers and their schemas": {
    code: `
      type Class = new (...args: any[]) => object;
      function Readable<Base extends Class>(base: Base) {
        class Reads extends base {
          constructor(...args: any[]) { super(...args); }
          get(id: number) { return { next: id + 1 }; } // WRONG_TYPE
        }
        return Reads;
      }
      const Writable = <Base extends Class>(base: Base) => {
        class Writes extends base {
          @Validate({ params: z.object({ id: z.int() }) })
          put(id: number) { return id + 1; }
        }
        return Writes;
      };
      class Plain {
        constructor(readonly query: string) {} // WRONG_TYPE
        put(id: any): unknown { return "replaced"; }
        post(id: string[]) { return id.join(); } // WRONG_TYPE
      }
      @Route("/:id")
      class Orders extends Readable(Writable(Plain)) {}`,
    answers: { "GET /7": '200 {"next":"71"}', "PUT /7": "200 8", "POST /7": "500" },
  },
  "a mixin that hides its class may hide a schema": {
    code: `
      function ById<Base extends new (...args: any[]) => object>(base: Base): Base {
        @Validate({ params: z.object({ id: z.int() }) })
        class Checked extends base {}
        return Checked;
      }
      @Route("/:id")
      class Orders extends ById(class {}) { get(id: number) { return id + 1; } }`,
    answers: { "GET /7": "200 8" },
  },
  "a method that is copied in keeps its decorators": {
    code: `
      class Reads {
        @Validate({ params: z.object({ id: z.int() }) })
        get(id: number) { return id + 1; }
      }
      class Copies {}
      Object.defineProperty(Copies.prototype, "get", Object.getOwnPropertyDescriptor(Reads.prototype, "get")!);
      @Route("/:id")
      class Orders extends Copies {}`,
    answers: { "GET /7": "200 8" },
  },
  "a class that a function declares is checked as far as it is known": {
    code: `
      function serve<Schema extends z.ZodType>(path: string, schema: Schema) {
        @Route(path)
        class Any {
          @Validate({ body: schema })
          @Returns(200, schema)
          post(id: string, body: z.infer<Schema>) { return body; }
        }
      }
      serve("/:id", z.object({ count: z.int() }));`,
    answers: { 'POST /7 {"count":1}': '200 {"count":1}' },
  },
  "only the methods that are served count": {
    code: `
      @Route("/:id", { methods: ["get"] })
      class Orders {
        static get(nothing: number) {}
        get(id: string): string;
        get(id: string, query: object): string;
        get(id: string, query?: object) { return this.search(id); }
        search(term: string) { return term; }
      }`,
    answers: { "GET /7": "200 7" },
  },
  "decorators are found under any name, and others of our name are not": {
    code: `
      import * as fuse from "fuse-http";
      import { Path } from "./renamed";
      const { Route: Destructured } = fuse;
      const Copy = Route;
      @Path("/a/:id") class A { get(id: number) { return { next: id + 1 }; } } // WRONG_TYPE
      @fuse.Route("/b/:id") class B { get(id: number) { return { next: id + 1 }; } } // WRONG_TYPE
      @Destructured("/c/:id") class C { get(id: number) { return { next: id + 1 }; } } // WRONG_TYPE
      @Copy("/d/:id") class D { get(id: number) { return { next: id + 1 }; } } // WRONG_TYPE
      {
        const Route = (path: string) => (...args: unknown[]) => {};
        @Route("/e/:id") class E { get(id: number) {} }
      }`,
    files: { "renamed.ts": 'export { Route as Path } from "fuse-http";' },
    answers: { "GET /a/7": '200 {"next":"71"}', "GET /c/7": '200 {"next":"71"}', "GET /e/7": "404" },
  },
  "a decorator that cannot be followed makes no route": {
    code: `
      const container = { make: () => ({ Service: () => (...args: unknown[]) => {} }) };
      const { Service } = container.make();
      @Service() class Cache { get(query: string) { return query; } }
      @Route("/") class Home { get() { return new Cache().get("a"); } }`,
    answers: { "GET /": "200 a" },
  },
  "legacy decorators are read alike, and a comment silences the next line": {
    project: "loose",
    settings: { experimentalDecorators: true },
    code: `
      @Route("/:id")
      class Orders {
        // fuse-ignore: it is only echoed
        get(id: number) { return id; }
        put(id: number) { return { next: id + 1 }; } // WRONG_TYPE
      }`,
    answers: { "GET /7": "200 7", "PUT /7": '200 {"next":"71"}' },
  },
  "guards and schemas on a class that no route uses never run": {
    code: `
      const Nobody = MethodDecorator(class Nobody { allow() { return false; } });
      @Nobody() // NEVER_RUNS
      class Guarded {}
      class Forgotten {
        @Validate({ body: z.object({}) }) // NEVER_RUNS
        post() {}
      }
      @Nobody()
      class Base {}
      @Route("/open") class Open { get() { return "open"; } }
      @Route("/closed") class Closed extends Base { get() {} }`,
    answers: { "GET /open": "200 open", "GET /closed": "403", "POST /open": "405" },
  },
};
