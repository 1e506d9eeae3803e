import { Validator } from "@seriousme/openapi-schema-validator";
import Ajv from "ajv/dist/2020";
import { expect } from "chai";
import {
  defineError,
  Doc,
  ErrorConflict,
  ErrorForbidden,
  ErrorNotFound,
  ErrorUnauthorized,
  HttpError,
  Interceptor,
  Plugin,
  Returns,
  Route,
  Skip,
  Throws,
  Validate,
} from "fuse-http";
import { z } from "zod";
import { create, expectProblem, serve } from "../../support/serve";
import { guard, injector, route } from "../plugins/fixtures";

class OutOfCredit extends defineError(
  "OutOfCredit",
  402,
  z.object({ missing: z.int(), cents: z.bigint().optional() }),
) {}
class CardExpired extends defineError("CardExpired", 402) {}
class Banned extends defineError("Banned", 403) {}
class TooLate extends defineError("TooLate", 422, z.string()) {}

const session = { type: "apiKey", in: "cookie", name: "sid" };
const bearer = { type: "http", scheme: "bearer" };
const oauth = {
  type: "oauth2",
  flows: { clientCredentials: { tokenUrl: "https://id.example/token", scopes: { read: "", write: "" } } },
};
const openId = { type: "openIdConnect", openIdConnectUrl: "https://id.example/configuration" };

const openapi = { title: "Shop", version: "1" };
const passing = (contract) => guard(() => true, contract);
const operationOf = (...decorators) => create([route("/", () => 1, ...decorators)]).server.openapi().paths["/"].get;
const schemaOf = (response) => response.content["application/json"].schema;

describe("the document of an endpoint with contracts", () => {
  const ERRORS = {
    credit: () => new OutOfCredit({ missing: 3, cents: 300n, card: "4242" }),
    card: () => new CardExpired(),
    banned: () => new Banned(),
    forbidden: () => new ErrorForbidden(),
    late: () => new TooLate("by a day"),
    missing: () => new ErrorNotFound(),
    conflict: () => new ErrorConflict("Taken", { by: "ann" }),
    unlisted: () => new (defineError("Unlisted", 410))(),
  };
  const Charged = guard((query) => query.account > 0, {
    validate: { query: z.object({ account: z.int().max(9) }) },
    throws: [OutOfCredit, Banned, ErrorForbidden],
    security: [{ session }, { oauth }],
    scopes: (args) => args,
  });
  const Once = Interceptor(
    class Once {
      around(proceed) {
        return proceed();
      }
    },
    { validate: { headers: z.object({ "idempotency-key": z.string().optional() }) }, throws: [ErrorConflict] },
  );
  const injectors = [
    injector("order", (team) => team, { throws: [ErrorNotFound] }),
    injector("team", (params) => params.teamId, {
      validate: { params: z.object({ teamId: z.int() }) },
      security: { bearer },
    }),
  ];
  @Route("/orders")
  @Throws(CardExpired)
  class Orders {
    @Charged("write")
    @Once()
    @Throws(OutOfCredit)
    @Validate({ query: z.object({ account: z.int().min(-1).optional(), fail: z.string().optional() }) })
    @Returns(200, z.int())
    post(order, query) {
      return ERRORS[query.fail]?.() ?? order;
    }
  }
  const Shop = Plugin({ name: "shop", routes: [Orders], injectors, decorators: [Charged, Once] });
  const options = { openapi, plugins: [Shop().at("/:teamId", Throws(TooLate))] };

  it("is valid, and shows all that its classes read, need and throw", async () => {
    const document = create([], options).server.openapi();
    expect(await new Validator().validate(document)).to.eql({ valid: true });
    const { parameters, security, responses } = document.paths["/{teamId}/orders"].post;
    expect(
      parameters.map(({ name, required, schema, ...rest }) => [rest.in, name, schema.type, required]),
    ).to.have.deep.members([
      ["path", "teamId", "integer", true],
      ["query", "account", "integer", true],
      ["query", "fail", "string", false],
      ["header", "idempotency-key", "string", false],
    ]);
    const fits = new Ajv({ strict: false }).compile(parameters.find(({ name }) => name === "account").schema);
    expect([-2, -1, 9, 10].map((value) => fits(value))).to.eql([false, true, true, false]);
    expect(security).to.eql([
      { session: [], bearer: [] },
      { oauth: ["write"], bearer: [] },
    ]);
    expect(document.components.securitySchemes).to.eql({ session, oauth, bearer });
    expect(responses).to.have.keys("200", "402", "403", "404", "409", "422", "default");
    const mapping = {
      OutOfCredit: "#/components/schemas/OutOfCredit",
      CardExpired: "#/components/schemas/CardExpired",
    };
    expect(schemaOf(responses[402])).to.eql({
      oneOf: Object.values(mapping).map(($ref) => ({ $ref })),
      discriminator: { propertyName: "error", mapping },
    });
  });

  it("fits every real answer, and no answer of another status", async () => {
    const { http, server, warnings } = await serve([], options);
    const { paths, components } = server.openapi();
    const { responses } = paths["/{teamId}/orders"].post;
    const ajv = new Ajv({ strict: false, validateSchema: false, validateFormats: false, meta: false });
    const fits = (status, body) =>
      ajv.validate({ ...schemaOf(responses[status] ?? responses.default), components }, body);
    const statuses = [];
    for (const query of [
      "account=1",
      "account=0",
      "account=x",
      ...Object.keys(ERRORS).map((name) => `account=1&fail=${name}`),
    ]) {
      const { status, body } = await http.post(`/7/orders?${query}`);
      expect(fits(status, body), `${query}: ${ajv.errorsText()}`).to.equal(true);
      expect(fits(402, body), query).to.equal(status === 402);
      statuses.push(status);
    }
    expect(statuses).to.eql([200, 403, 422, 402, 402, 403, 403, 422, 404, 409, 410]);
    expect(warnings).to.eql([]);
  });

  it("has nothing of a guard that is skipped, and a 422 for one with a schema", () => {
    const Paged = passing({ validate: { query: z.object({ page: z.int() }) }, throws: [Banned], security: { bearer } });
    const { server } = create([route("/a", () => 1), route("/b", () => 1, Skip(Paged))], { guards: [Paged()] });
    const { "/a": a, "/b": b } = server.openapi().paths;
    expect(a.get.responses).to.have.keys("200", "403", "422", "default");
    expect(b.get).to.have.keys("operationId", "responses");
    expect(b.get.responses).to.have.keys("200", "default");
  });
});

describe("security", () => {
  const Either = passing({ security: [{ session }, { oauth }], scopes: (args) => args });

  for (const [what, decorators, expected] of [
    [
      "gives scopes only to OAuth and OpenID",
      [passing({ security: { bearer, oauth, openId }, scopes: ["read"] })()],
      [{ bearer: [], oauth: ["read"], openId: ["read"] }],
    ],
    [
      "adds up the scopes of a guard that is used twice",
      [Either("read"), Either("write", "read")],
      [{ session: [] }, { oauth: ["read", "write"] }],
    ],
    [
      "drops an alternative that another guard rules out",
      [Either("read"), passing({ security: { session } })()],
      [{ session: [] }],
    ],
    ["is optional with an empty alternative", [passing({ security: [{}, { bearer }] })()], [{}, { bearer: [] }]],
    ["yields to @Doc", [Either(), Doc({ security: [] })], []],
  ]) {
    it(what, () => expect(operationOf(...decorators).security).to.eql(expected));
  }

  it("of an injector gives a 401 its challenge", async () => {
    const injectors = [
      injector("user", () => Promise.reject(new ErrorUnauthorized()), { security: [{ session }, { bearer }] }),
    ];
    const { http } = await serve([route("/", (user) => user)], { injectors });
    await http.get("/").expect(401).expect("WWW-Authenticate", "Bearer");
  });

  it("warns of scopes that no scheme takes", async () => {
    const { warnings } = await serve([route("/", () => 1, passing({ security: { bearer }, scopes: ["read"] })())]);
    expect(warnings.join()).to.include("no OAuth or OpenID scheme");
  });

  for (const [contract, piece] of [
    [{ security: [] }, "a list of such alternatives"],
    [{ security: [{ oauth: undefined }] }, "schemes by name"],
    [{ security: [{ oauth }, { oauth: bearer }] }, 'scheme "oauth" differently'],
    [{ security: { oauth }, scopes: (args) => args }, "gives [ 7 ]"],
    [{ security: { oauth }, scopes: ([first]) => first.split(" ") }, "not a function"],
  ]) {
    it(`is checked: ${piece}`, () =>
      expectProblem([route("/", () => 1, passing(contract)(7))], {}, "INVALID_OPTION", piece));
  }
});

describe("@Throws", () => {
  it("adds up through inheritance, and knows a status from an instance or a base class", () => {
    class Gone extends HttpError {
      constructor() {
        super(410);
      }
    }
    class NoOrder extends ErrorNotFound {
      constructor(order) {
        super(`No order ${order.id}`);
      }
    }
    @Throws(Gone)
    class Base {
      @Throws(NoOrder) get() {}
    }
    @Route("/")
    class Orders extends Base {
      @Throws(Banned) get() {}
      put() {}
    }
    const { get, put } = create([Orders]).server.openapi().paths["/"];
    expect(get.responses).to.have.keys("200", "403", "404", "410", "default");
    expect(put.responses).to.have.keys("200", "410", "default");
  });

  it("yields to the content of @Doc, and to the app's own schema of errors", () => {
    const content = { "text/plain": {} };
    expect(operationOf(Throws(Banned), Doc({ responses: { 403: { content } } })).responses[403].content).to.eql(
      content,
    );
    const errors = z.object({ title: z.string() });
    const { responses } = create([route("/", () => 1, Throws(Banned))], {
      openapi: { ...openapi, errors },
    }).server.openapi().paths["/"].get;
    expect(responses[403].content).to.eql(responses.default.content);
  });

  for (const [classes, piece] of [
    [[undefined], "A circular import"],
    [[Map], "Pass error classes"],
    [[Error], "Error, whose status is not known"],
    [[Banned, defineError("Banned", 423)], 'two errors called "Banned"'],
  ]) {
    it(`is checked, as is the option throws: ${piece}`, async () => {
      for (const decorator of [Throws(...classes), passing({ throws: classes })()])
        await expectProblem([route("/", () => 1, decorator)], {}, "INVALID_DECORATOR", piece);
    });
  }
});
