import { expect } from "chai";
import { Route, Use, Validate } from "fuse-http";
import { z } from "zod";
import { startNode } from "../../support/programs";
import { expectProblem, serve } from "../../support/serve";
import { Guard, routeFrom } from "./fixtures";

describe("routes, at start-up", () => {
  it("refuses equivalent patterns for one method", async () => {
    @Route("/Users/:id/")
    class One {
      get() {}
    }
    @Route(["/x", "/users/:name"])
    class Two {
      get() {}
      post() {}
    }
    await expectProblem([One, Two], {}, "DUPLICATE_ROUTE", 'Two.get ("/users/:name") and One.get ("/Users/:id/"');
    await expectProblem(
      [/a/, /a/].map((path) => routeFrom("class R { get() {} }", path)),
      {},
      "DUPLICATE_ROUTE",
    );
    const { http } = await serve([One, Two], { before: (app) => app.enable("strict routing") });
    await http.get("/users/1/").expect(204);
  });

  it("refuses a class that serves no method", async () => {
    @Route("/")
    class Root {
      GET() {}
      connect() {}
    }
    await expectProblem([Root], {}, "NO_HANDLERS", "Root serves no method");
  });

  for (const members of [
    "post = () => 1;",
    "options = wrap(async () => 1);",
    "post = handler;",
    "constructor() { this.post = function () {}; }",
    'constructor() { __publicField(this, "post", (init(), () => 1)); }',
    "constructor() { this.get = this.get.bind(this); }",
  ]) {
    it(`refuses the field in ${members}`, async () => {
      await expectProblem(
        [routeFrom(`class Root { get() {} ${members} }`)],
        {},
        "HANDLER_IS_FIELD",
        "Write it as a method",
      );
    });
  }

  it("refuses an unguarded rare verb beside a guarded method", async () => {
    @Route("/")
    class Root {
      @Guard() get() {}
      search() {}
    }
    @Route("/")
    class Used {
      @Use((req, res, next) => next()) get() {}
      checkout() {}
    }
    await expectProblem([Root], {}, "UNGUARDED_VERB", "Root.search", "Root.get has one", '["get","search"]');
    await expectProblem([Used], {}, "UNGUARDED_VERB", "Used.checkout");
  });

  const spellings = {
    "*": '"/*splat"',
    "/files/*": '"/files/*splat"',
    "/a/:id?": '"/a{/:id}"',
    "/a/:id(\\d+)": '"/a/:id". Check the value with @Validate',
    "/a/:id+": '"/a/*id"',
    "a/:id": '"/a/:id"',
    "/:id:other": "Use :name",
    "/{a": "Use :name",
  };
  for (const [path, fix] of Object.entries(spellings)) {
    it(`shows how to spell ${path}`, async () => {
      const route = routeFrom(`class Root { get(${path.includes(":id") ? "id" : ""}) {} }`, path);
      await expectProblem([route], {}, "INVALID_PATTERN", `Root has the invalid path "${path}"`, fix);
    });
  }

  it("refuses a pattern that would run on from the prefix's last segment", async () => {
    for (const path of ["{*splat}", "*splat", "{/a}b"]) {
      @Route(path)
      class Root {
        get() {}
      }
      await expectProblem([Root], { prefix: "/api" }, "INVALID_PATTERN", "must start with a slash");
    }
  });

  it("shows how to spell a parameter that is written in braces", async () => {
    @Route("/a/{id}")
    class Root {
      get(id) {}
    }
    await expectProblem([Root], {}, "UNKNOWN_NAME", "Write :id for a parameter");
  });

  it("warns of a verb in the wrong case, and of a params schema that no request can meet", async () => {
    @Route("/:id")
    class Root {
      @Validate({ params: z.object({ noteId: z.int(), other: z.int().optional() }) }) get() {}
      Post() {}
    }
    expect((await serve([Root])).warnings.map((line) => line.split("  ")[1])).to.eql([
      "Root.Post is not served. If it is a handler, call it post.",
      'The params schema of Root.get requires "noteId", but its path has no :noteId.',
    ]);
  });

  it("warns if no route has been imported", async () => {
    const program = startNode(["--eval", 'new (require("fuse-http").Server)().ready()']);
    expect(await program.exit).to.equal(0);
    expect(program.stderr).to.include("There is no @Route class");
  });

  it("refuses what is no path", async () => {
    for (const path of [[], 7])
      await expectProblem([routeFrom("class Root { get() {} }", path)], {}, "INVALID_PATTERN");
  });

  it("refuses rawBody with body: false", async () => {
    @Route("/", { body: false })
    class Root {
      post(rawBody) {}
    }
    await expectProblem([Root], {}, "RAW_BODY_UNAVAILABLE", 'Root.post asks for "rawBody"');
  });

  it("refuses an app.param() callback that would never run", async () => {
    @Route("/:id")
    class Root {
      get() {}
    }
    const before = (app) => app.param(["id", "other"], () => {});
    await expectProblem([Root], { before }, "PARAM_CALLBACK", 'app.param("id")', "inject(id)");
  });

  it("refuses a routing setting that came too late", async () => {
    const before = (app) => app.use(() => {}).enable("case sensitive routing");
    await expectProblem([], { before }, "LATE_SETTING", '"case sensitive routing"');
  });

  const escapes = {
    "/menü": "/men%C3%BC",
    "/a b/:größe": "/a%20b/:größe",
    "/x{/日本}/*rest": "/x{/%E6%97%A5%E6%9C%AC}/*rest",
    "/😀": "/%F0%9F%98%80",
    "/<a>/c#/why\\?": "/%3Ca%3E/c%23/why%3F",
  };
  for (const [path, escaped] of Object.entries(escapes)) {
    it(`shows the escaped spelling of ${path}`, async () => {
      const { warnings } = await serve([routeFrom("class Root { get() {} }", path)]);
      expect(warnings.map((line) => line.split("  ")[1])).to.eql([
        `Root's path ${JSON.stringify(path)} has characters that clients escape, so it will not match. Write "${escaped}".`,
      ]);
    });
  }

  it("shows the escaped spelling of a prefix", async () => {
    @(Route.group("/café")("/"))
    class Root {
      get() {}
    }
    const { warnings } = await serve([Root], { prefix: "/ü" });
    expect(warnings).to.have.length(2);
    expect(warnings[0]).to.include(`The server's prefix "/ü"`).and.to.include('Write "/%C3%BC"');
    expect(warnings[1]).to.include(`A group's prefix "/café"`).and.to.include('Write "/caf%C3%A9"');
  });

  it("serves the escaped spelling, and does not warn of what clients send as it is", async () => {
    const paths = ["/menü", "/men%C3%BC", "/@a,b;c=d&e$f'g~h|i/:größe"];
    const { url, warnings } = await serve([routeFrom("class Root { get() {} }", paths)]);
    expect((await fetch(`${url}/menü`)).status).to.equal(204);
    expect(warnings).to.eql([]);
  });
});
