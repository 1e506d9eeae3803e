import { expect } from "chai";
import { defineError, ErrorHandler, HttpError } from "fuse-http";
import { z } from "zod";
import { returning } from "../../support/routes";
import { DIALECTS } from "../../support/schemas";
import { serve } from "../../support/serve";

class OutOfCredit extends defineError("OutOfCredit", 402, z.object({ missing: z.int() })) {}
class SoldOut extends defineError("SoldOut", 409) {}

const answerTo = async (make, options) => (await serve([returning(make)], options)).http.get("/");

describe("defineError", () => {
  it("makes an HttpError whose answer has its name and filtered details", async () => {
    const error = new OutOfCredit({ missing: 3, card: "4242" });
    expect(error)
      .to.be.instanceOf(HttpError)
      .and.to.deep.include({ status: 402, error: "OutOfCredit", details: { missing: 3 } });
    const { status, text } = await answerTo(() => Promise.reject(error));
    expect([status, text]).to.eql([
      402,
      '{"code":402,"error":"OutOfCredit","message":"Payment Required","details":{"missing":3}}',
    ]);
  });

  it("takes a message, headers and a cause, first if there is no schema", async () => {
    const options = { message: "Later", headers: { "Retry-After": "5" }, cause: new Error("secret") };
    for (const [error, rest] of [
      [new SoldOut(options), { code: 409, error: "SoldOut" }],
      [new OutOfCredit({ missing: 1 }, options), { code: 402, error: "OutOfCredit", details: { missing: 1 } }],
    ]) {
      const { body, headers } = await answerTo(() => error);
      expect([body, headers["retry-after"], error.cause]).to.eql([{ message: "Later", ...rest }, "5", options.cause]);
    }
  });

  it("keeps its name in a subclass, while another error's field of that name stays private", async () => {
    class Renamed extends SoldOut {}
    expect((await answerTo(() => new Renamed())).body.error).to.equal("SoldOut");
    const other = Object.assign(new HttpError(409), { error: "secret" });
    expect((await answerTo(() => other)).body).to.eql({ code: 409, message: "Conflict" });
  });

  it("can be named by an error handler, and returned by one", async () => {
    @ErrorHandler(SoldOut)
    class Replaced {
      test() {
        return new OutOfCredit({ missing: 2 });
      }
    }
    expect((await answerTo(() => new SoldOut(), { errorHandlers: [Replaced] })).body.error).to.equal("OutOfCredit");
  });

  for (const [library, { object, int, bigint, date, set }] of Object.entries(DIALECTS)) {
    it(`filters and encodes details like a result, with ${library}`, async () => {
      const Late = defineError("Late", 409, object({ id: bigint, at: date, seats: set(int) }));
      const { body } = await answerTo(() => new Late({ id: 7n, at: new Date(0), seats: new Set([1]), secret: 1 }));
      expect(body.details).to.eql({ id: "7", at: "1970-01-01T00:00:00.000Z", seats: [1] });
      expect(() => new Late({ id: 7n })).to.throw(TypeError, "details of the error Late do not fit");
    });
  }

  it("makes details that do not fit a logged 500", async () => {
    const { http, errors } = await serve([returning(() => new OutOfCredit({ missing: "three" }))]);
    await http.get("/").expect(500, { code: 500, message: "Internal Server Error" });
    expect(errors.join()).to.include("missing");
  });

  it("refuses wrong arguments", () => {
    const Slow = defineError(
      "Slow",
      400,
      z.string().refine(async () => true),
    );
    expect(() => new Slow("a")).to.throw(TypeError, "must be synchronous");
    expect(() => new SoldOut("Gone")).to.throw(TypeError, "such as { message }");
    expect(() => defineError(409)).to.throw(TypeError, "takes a name first");
    expect(() => defineError("Fine", 200)).to.throw(RangeError, "from 400 to 599");
    expect(() => defineError("Bare", 400, { missing: z.int() })).to.throw(TypeError, "Standard Schema");
  });
});
