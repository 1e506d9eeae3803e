import { type } from "arktype";
import { expect } from "chai";
import { Validate } from "fuse-http";
import * as v from "valibot";
import { z } from "zod";
import { serve } from "../../support/serve";
import { guard, injector, route } from "../plugins/fixtures";

const list = z.object({ account: z.array(z.int()) });
const injectors = [injector("accounts", (query) => query.account, { validate: { query: list } })];
const isOwner = (query) => [query.account ?? 1].flat().every((account) => Number(account) === 1);
const owns = (query) => guard(isOwner, query && { validate: { query } })();

describe("a name that a schema takes from brackets, beside a contract", () => {
  const HANDLERS = { "an injector": (accounts) => accounts, "a run": (run) => run(({ accounts }) => accounts) };
  const GUARDS = { query: owns(), "req.query": guard((req) => isOwner(req.query))() };

  for (const [taker, handler] of Object.entries(HANDLERS)) {
    for (const [read, decorator] of Object.entries(GUARDS)) {
      it(`is refused if a guard has read it from ${read} without a schema, and ${taker} takes it`, async () => {
        const { http, warnings } = await serve([route("/", handler, decorator)], { injectors });
        await http.get("/?account=1&other[]=2").expect(200, [1]);
        await http.get("/?account=1&account[]=99").expect(400, /account/);
        await http.get("/?account[]=99").expect(400, /account/);
        expect(warnings).to.have.length(1);
        expect(warnings[0]).to.include("its own schema with validate");
      });
    }
  }

  it("is refused in a run, whose schemas start-up could not hold to a guard's", async () => {
    const { http } = await serve([route("/", HANDLERS["a run"], owns(z.object({ account: z.int() })))], { injectors });
    await http.get("/?account=1").expect(200, [1]);
    await http.get("/?account=1&account[]=99").expect(400);
  });

  for (const [what, schema] of Object.entries({
    "hides its types": v.object({ account: v.string() }),
    "keeps unknown keys": type({ "page?": "number" }),
    "takes any value": z.object({ account: z.any() }),
    "is a record": z.record(z.string(), z.string()),
  })) {
    it(`is refused if the guard's own schema ${what}`, async () => {
      const { http, warnings } = await serve([route("/", (query) => query, owns(schema), Validate({ query: list }))]);
      await http.get("/?account=1").expect(200, { account: [1] });
      await http.get("/?account=1&account[]=99").expect(400);
      expect(warnings.at(-1)).to.include('takes "account" from brackets').and.include("Declare it alike in both");
    });
  }

  it("passes if the guard's schema takes it too, and so judges all of it", async () => {
    const { http } = await serve([route("/", HANDLERS["an injector"], owns(list))], { injectors });
    await http.get("/?account=1&account[]=1").expect(200, [1, 1]);
    await http.get("/?account=1&account[]=99").expect(403);
  });

  it("passes if the guard reads only other names, and the handler gets its query as it came", async () => {
    const handler = (accounts, query) => [accounts, structuredClone(query)];
    const { http } = await serve([route("/", handler, guard((query) => query.token === "t")())], { injectors });
    await http.get("/?token=t&account[]=99").expect(200, [[99], { token: "t", "account[]": "99" }]);
  });
});
