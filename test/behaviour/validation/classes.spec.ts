import { expect } from "chai";
import { Route, Validate } from "fuse-http";
import { z } from "zod";
import { expectProblem, serve } from "../../support/serve";

const ById = z.object({ id: z.int() });
const Paged = z.object({ page: z.int().default(1) });

describe("@Validate on a class", () => {
  @Route("/items/:id")
  @Validate({ params: ById, query: Paged })
  class Items {
    get(id, query) {
      return [id, query];
    }
    @Validate({ params: z.object({ id: z.string() }), body: ById }) put(id, query, body) {
      return [id, query, body];
    }
  }

  it("serves every method, unless the method has its own schema for the part", async () => {
    const { http, server } = await serve([Items]);
    await http.get("/items/7").expect(200, [7, { page: 1 }]);
    await http.get("/items/x").expect(422);
    await http
      .put("/items/x?page=2")
      .send({ id: 1 })
      .expect(200, ["x", { page: 2 }, { id: 1 }]);
    expect(server.openapi().paths["/items/{id}"].get.parameters[0].schema.type).to.equal("integer");
  });

  it("is inherited part by part", async () => {
    @Route("/sub/:id")
    @Validate({ query: z.object({ all: z.boolean() }) })
    class Sub extends Items {}
    const { http, warnings } = await serve([Sub]);
    await http.get("/sub/7?all=true&page=x").expect(200, [7, { all: true }]);
    expect(warnings).to.eql([]);
  });

  it("takes no body schema", async () => {
    @Route("/")
    @Validate({ body: ById })
    class Root {
      get() {}
      post() {}
    }
    await expectProblem([Root], {}, "NEVER_RUNS", "@Validate on the class Root has a body schema");
  });
});

describe("an override's @Validate", () => {
  class Base {
    @Validate({ query: Paged, body: ById }) post() {}
  }

  it("draws a warning for each part that only its base checks", async () => {
    @Route("/")
    class Sub extends Base {
      @Validate({ query: Paged }) post() {}
    }
    const { warnings } = await serve([Sub]);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.match(
      /classes.spec.ts:\d+ {2}@Validate on Sub.post .*classes.spec.ts:\d+.* "body" is no longer/,
    );
  });

  it("draws none if the class checks that part", async () => {
    @Route("/")
    @Validate({ query: Paged })
    class Sub extends Base {
      @Validate({ body: z.unknown() }) post() {}
    }
    expect((await serve([Sub])).warnings).to.eql([]);
  });
});
