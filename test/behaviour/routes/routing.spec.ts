import { expect } from "chai";
import { Injector, MethodDecorator, Route } from "fuse-http";
import { serve } from "../../support/serve";
import { send } from "../../support/wire";

/** A route that answers GET with its own path and its parameters. */
function echo(path) {
  @Route(path)
  class Echo {
    get(req) {
      return { path: String(req.route.path), params: req.params };
    }
  }
  return Echo;
}

const Refuse = MethodDecorator(
  class {
    init() {
      return false;
    }
  },
);

describe("routing", () => {
  it("serves each method named after a verb, inherited ones too", async () => {
    class Base {
      put() {
        return "put";
      }
    }
    @Route("/")
    class Thing extends Base {
      get() {
        return "get";
      }
      helper() {
        return "helper";
      }
    }
    const { http } = await serve([Thing]);
    await http.get("/").expect(200, "get");
    await http.put("/").expect(200, "put");
  });

  it("serves a rare verb with a warning, and exactly the listed methods without one", async () => {
    @Route("/a")
    class A {
      "m-search"() {
        return "found";
      }
    }
    @Route("/b", { methods: ["get", "purge"] })
    class B {
      @Refuse() get() {}
      purge() {
        return "purged";
      }
      search() {}
      post() {}
    }
    const { http, warnings } = await serve([A, B]);
    await http["m-search"]("/a").expect(200, "found");
    await http.purge("/b").expect(200, "purged");
    await http.search("/b").expect(405).expect("Allow", "GET, HEAD, OPTIONS, PURGE");
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include("A.m-search serves the HTTP method M-SEARCH");
  });

  it("gives each request a new instance, with this.express set after construction", async () => {
    @Route("/")
    class Counter {
      express;
      count = 0;
      early = this.express;
      get() {
        return { count: ++this.count, early: this.early === undefined, url: this.express.req.url };
      }
    }
    const { http } = await serve([Counter]);
    await http.get("/?a").expect({ count: 1, early: true, url: "/?a" });
    await http.get("/?b").expect({ count: 1, early: true, url: "/?b" });
  });

  it("prefers static, mixed, parameter, wildcard and RegExp in that order, however they are imported", async () => {
    const paths = [
      "/a/b.json",
      "/a/:x.json",
      "/a/:x",
      "/a/*x/edit",
      "/a/*x",
      "/:x/b.json",
      /^\/z\/z\/(\d+)$/,
      /z$|\d$/,
    ];
    const strings = paths.slice(0, -2);
    for (const order of [paths, [...paths.slice(-2), ...strings.toReversed()]]) {
      const { http } = await serve(order.map(echo));
      const urls = ["/a/b.json", "/a/c.json", "/a/c", "/a/c/edit", "/a/c/1", "/q/b.json", "/z/z/1", "/z/z/z"];
      for (const [index, url] of urls.entries()) expect((await http.get(url)).body.path).to.equal(String(paths[index]));
    }
  });

  it("breaks ties between overlapping patterns without looking at the order of import", async () => {
    const paths = ["/", "/{*rest}", "/f/:a-:b", "/f/:a.json"];
    for (const order of [paths, paths.toReversed()]) {
      const { http } = await serve(order.map(echo));
      expect((await http.get("/")).body.path).to.equal("/");
      expect((await http.get("/f/x-y.json")).body.path).to.equal("/f/:a.json");
    }
  });

  it("lets only the routes that serve the method compete", async () => {
    @Route("/users/new")
    class New {
      post() {}
    }
    const { http } = await serve([New, echo("/users/:id")]);
    await http.get("/users/new").expect({ path: "/users/:id", params: { id: "new" } });
  });

  it("takes a list of paths, and names the matched one in req.route.path", async () => {
    const { http } = await serve([echo(["/one/:id", /^\/two\/\((?<id>\d+)\)(x)?(y)$/g])], { prefix: "/:tenant/" });
    await http.get("/t/one/1").expect({ path: "/:tenant/one/:id", params: { tenant: "t", id: "1" } });
    for (const id of ["2", "3"])
      expect((await http.get(`/t/two/(${id})y`)).body.params).to.eql({ tenant: "t", id, 1: "y" });
    await http.get("/two/(2)y").expect(404);
  });

  it("serves / at the prefix itself", async () => {
    const { http } = await serve([echo("/")], { prefix: "/api" });
    await http.get("/api").expect({ path: "/api", params: {} });
    await http.get("/api/").expect(200);
    await http.get("/").expect(404);
  });

  it("cannot be reached around middleware mounted at its path", async () => {
    const before = (app) => app.use("/admin", (req, res) => res.sendStatus(401));
    const { url } = await serve([echo("/admin/users")], { before });
    for (const path of [
      "/ADMIN/users",
      "/admin/users/",
      "/%61dmin/users",
      "//admin/users",
      "http://h/admin/users",
      "/admin\\users#",
    ]) {
      expect((await send(url, { path })).status, path).to.be.oneOf([401, 404]);
    }
  });

  it("folds case beyond ASCII as Express does, for middleware that decodes the URL", async () => {
    const middleware = [
      (req, res, next) => {
        req.url = decodeURI(req.url);
        next();
      },
    ];
    const { http } = await serve([echo("/café"), echo("/k")], { middleware });
    await http.get(encodeURI("/CAFÉ")).expect(200);
    await http.get(encodeURI("/\u212a")).expect(404);
  });

  it("moves on with next() to the next route, with fresh injectors, and then to the app", async () => {
    let count = 0;
    const seen = [];
    @Injector("n")
    class N {
      inject() {
        return ++count;
      }
    }
    @Route(["/a", "/{a}"])
    class First {
      get(n, next) {
        seen.push(n);
        next();
      }
    }
    @Route("/:x")
    class Second {
      async get(n, x, next) {
        seen.push(n, x);
        next("route");
      }
    }
    const after = (app) => app.get("/a", (req, res) => res.send("express"));
    const { http } = await serve([Second, First], { injectors: [N], after });
    await http.get("/a").expect(200, "express");
    expect(seen).to.eql([1, 2, "a"]);
    await http.get("/b").expect(404);
  });

  it('leaves the router on next("router")', async () => {
    @Route("/a")
    class First {
      get(next) {
        next("router");
      }
    }
    const { http } = await serve([First, echo("/:x")]);
    await http.get("/a").expect(404);
  });

  it("starts no other route after a reply, but lets later middleware see the request", async () => {
    const seen = [];
    @Route("/a")
    class First {
      get(res, next) {
        res.send("first");
        next();
      }
    }
    @Route("/:x")
    class Second {
      get() {
        seen.push("second");
      }
    }
    const after = (app) =>
      app.use((req, res, next) => {
        seen.push("late");
        next();
      });
    const { http, errors } = await serve([First, Second], { after });
    await http.get("/a").expect(200, "first");
    expect([seen, errors]).to.eql([["late"], []]);
  });

  it("answers HEAD through get and its guards, unless there is a head", async () => {
    @Route("/open")
    class Open {
      get() {
        return "four";
      }
    }
    @Route("/shut")
    class Shut {
      @Refuse() get() {}
    }
    @Route("/own")
    class Own {
      get() {
        return "get";
      }
      head(res) {
        res.set("X-By", "head").end();
      }
    }
    @Route("/open")
    class Other {
      head(next) {
        next();
      }
    }
    const { http } = await serve([Open, Shut, Own, Other]);
    await http.head("/open").expect(200).expect("Content-Length", "4");
    await http.head("/shut").expect(403);
    await http.head("/own").expect("X-By", "head");
  });

  it("answers OPTIONS with 204 and no guard, another method with 405, and another path with 404", async () => {
    @Route("/things/:id")
    @Refuse()
    class Thing {
      get() {}
      delete() {}
    }
    @Route("/things/new")
    class New {
      post() {}
    }
    const { http } = await serve([Thing, New]);
    await http.options("/things/new").expect(204).expect("Allow", "DELETE, GET, HEAD, OPTIONS, POST");
    await http
      .put("/things/1")
      .expect(405, { code: 405, message: "Method Not Allowed" })
      .expect("Allow", "DELETE, GET, HEAD, OPTIONS");
    await http.get("/nothing").expect(404, { code: 404, message: "Not Found" });
    await http.options("/nothing").expect(404);
  });

  it("lets later Express handlers take those three first", async () => {
    @Route("/a")
    class A {
      post() {}
    }
    const after = (app) => app.get("/{*any}", (req, res) => res.send("fallback"));
    const { http } = await serve([A], { after });
    await http.get("/a").expect(200, "fallback");
    await http.options("/a").expect(204).expect("Allow", "OPTIONS, POST");
    await http.options("/b").expect(200).expect("Allow", "GET, HEAD");
  });

  it("answers a malformed escape with 400, and a target that cannot be parsed with 404", async () => {
    const { url } = await serve([echo("/a/:id"), echo("/w/*rest")]);
    for (const [method, path] of [
      ["GET", "/a/%E0%A4"],
      ["GET", "/w/x/%"],
      ["POST", "/a/%"],
    ]) {
      const { status, body } = await send(url, { method, path });
      expect(status).to.equal(400);
      expect(body.message).to.include("malformed escape");
    }
    expect((await send(url, { path: "http://[bad/a/1" })).status).to.equal(404);
  });
});
