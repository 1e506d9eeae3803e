import { expect } from "chai";
import fc from "fast-check";
import { Route, Skip, Use } from "fuse-http";
import { match } from "path-to-regexp";
import { create, serve } from "../../support/serve";
import { echo, Role } from "./fixtures";

const pass = (req, res, next) => next();
const Team = Route.group("/teams/:teamId", Role("member"));
const Members = echo(Team("/members"));

async function warningsOf(routes, options) {
  const { server, warnings } = create(routes, options);
  await server.ready();
  return warnings;
}

function restWith(decorator) {
  @Route("/teams/*rest")
  @decorator
  class Rest {
    get() {}
  }
  return Rest;
}

describe("a route outside a guarded group that reaches under its prefix", () => {
  it("starts, with a warning that shows such a URL and the ways out", async () => {
    const { http, warnings } = await serve([Members, echo(Route("/teams/*rest"))], { prefix: "/api" });
    expect(warnings).to.have.length(1);
    expect(warnings[0])
      .to.include(
        'Echo serves "/api/teams/*rest", which also matches "/api/teams/x/x" under the guarded group "/api/teams/:teamId" (test/',
      )
      .and.include("but lacks its guard Role. Narrow the path, or declare it through that group.")
      .and.include("If it is meant to be open, say so with @Skip of that guard.");
    await http.get("/api/teams/x/x").expect(200);
  });

  for (const path of [
    "/*all",
    "*all",
    "/{*all}",
    "/teams{/*rest}",
    "{/en}/TEAMS/*rest",
    "/:org/*rest",
    "/*path/edit",
    "/*file.json",
    "/te*rest",
    "/teams/7/*rest",
    ["/health", "/teams/*rest"],
    /.*/,
    /^\/teams\/(\d+)$/,
    /^\/teams\/7\/files\/(.+)/,
  ]) {
    it(`is warned of as ${path}`, async () => {
      expect(await warningsOf([Members, echo(Route(path))])).to.have.length(1);
    });
  }

  for (const path of ["/files/*path", "/teamsters/*rest", "/teams", "/:a/:b", "/teams.*format", /^\/files\/(.+)/]) {
    it(`is not warned of as ${path}`, async () => {
      expect(await warningsOf([Members, echo(Route(path))])).to.eql([]);
    });
  }

  it("is warned of in an outer group, and outside the server's prefix", async () => {
    const V1 = Route.group("/v1", Role("member"));
    const Users = echo(V1.group("/admin", Role("admin"))("/users"));
    expect((await warningsOf([Users, echo(V1("/*rest"))])).join()).to.include('group "/v1/admin"');
    expect(await warningsOf([Members, echo(Route("/*all", { prefix: false }))], { prefix: "/api" })).to.have.length(1);
  });

  it("follows the router's setting for case", async () => {
    const before = (app) => app.enable("case sensitive routing");
    expect((await serve([Members, echo(Route("/TEAMS/*rest"))], { before })).warnings).to.eql([]);
  });

  it("is not warned of if it has the guard with the same arguments, or skips it", async () => {
    const Rest = echo(Route("/teams/*rest"));
    expect(await warningsOf([Members, restWith(Role("member"))])).to.eql([]);
    expect(await warningsOf([Members, restWith(Skip(Role))])).to.eql([]);
    expect(await warningsOf([Members, Rest], { guards: [Role("member")] })).to.eql([]);
    expect(await warningsOf([Members, restWith(Role("guest"))])).to.have.length(1);
  });

  it("needs that for each handler", async () => {
    @Route("/*all")
    class Half {
      @Skip(Role) get() {}
      post() {}
    }
    expect(await warningsOf([Members, Half])).to.have.length(1);
  });

  it("is not warned of in that group, or in a second one with its prefix", async () => {
    expect(await warningsOf([Members, echo(Team("/*rest"))])).to.eql([]);
    expect(await warningsOf([Members, echo(Route.group("/teams/:id")("/*rest"))])).to.eql([]);
  });

  it("is declared open, even beside middleware, by an unguarded group that has the wildcard", async () => {
    const Used = echo(Route.group("/admin", Use(pass))("/"));
    expect((await warningsOf([Used, echo(Route("/*all"))])).join()).to.include("lacks its middleware");
    expect(await warningsOf([Used, echo(Route.group("")("/*all"))])).to.have.length(1);
    expect(await warningsOf([Used, echo(Route.group("/*all", Role("guest"))("/"))])).to.have.length(1);
    const { http, warnings } = await serve([Used, echo(Route.group("/*all")("/"))]);
    expect(warnings).to.eql([]);
    await http.get("/a/b").expect(200, { all: ["a", "b"] });
  });

  it("is not warned of if the group's own routes take every such URL first", async () => {
    @Route("/*all")
    class Posts {
      post() {}
    }
    const Fallback = echo(Team("{/*rest}"));
    expect(await warningsOf([Fallback, echo(Route("/*all")), echo(Route(/.*/))])).to.eql([]);
    expect(await warningsOf([Fallback, Posts])).to.have.length(1);
    expect(await warningsOf([Fallback, echo(Route("/teams/7/*rest"))])).to.have.length(1);
    expect(await warningsOf([echo(Team("/*rest")), echo(Route("/*all"))])).to.have.length(1);
  });

  it("is warned of exactly if the router's own matcher finds a URL for both", async () => {
    const path = (...pieces) => fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 2 });
    const spell = (pieces, stem) => pieces.map((piece, index) => piece.replace(/[:*]/, `$&${stem}${index}`)).join("");
    const extend = (urls) => ["", ...urls.flatMap((url) => ["/a", "/b"].map((segment) => segment + url))];
    const urls = extend(extend(extend(extend(extend([""])))));
    const outcomes = [0, 0];
    const property = fc.asyncProperty(
      path("/a", "/b", "/:"),
      path("/a", "/b", "/:", "{/a}"),
      fc.constantFrom("/*rest", "/*rest/b"),
      async (prefixPieces, head, tail) => {
        const [prefix, outside] = [spell(prefixPieces, "p"), spell(head, "q") + tail];
        const routes = [echo(Route.group(prefix, Role("member"))("/own")), echo(Route(outside))];
        const warnings = await warningsOf(routes).catch(({ problems }) => problems);
        const [isUnder, serves] = [match(prefix, { end: false }), match(outside)];
        expect(warnings).to.have.length(urls.some((url) => isUnder(url) && serves(url)) ? 1 : 0);
        outcomes[warnings.length]++;
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 200 });
    expect(Math.min(...outcomes)).to.be.above(20);
  }).timeout(60_000);
});
