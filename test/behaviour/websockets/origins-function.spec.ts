import { expect } from "chai";
import { Route } from "fuse-http";
import { serve } from "../../support/serve";
import { gate } from "../../support/time";
import { connect, refusalOf } from "../../support/websockets";
import { guard } from "../plugins/fixtures";

const origin = "https://app.example";

async function serveWith(origins, options) {
  @Route("/:team", { websocket: { origins } })
  class Room {
    get() {}
  }
  const served = await serve([Room], options);
  return { ...served, room: `${served.url}/red` };
}

describe("a function for origins", () => {
  it("gets the origin as browsers spell it, and the request, before any guard", async () => {
    const calls = [];
    const origins = async (origin, req) => calls.push([origin, req.params.team]) === 1;
    const { room } = await serveWith(origins, { guards: [guard(() => calls.push("guard") > 0)()] });
    await connect(room, { origin: "https://APP.example:443" });
    expect((await refusalOf(room, { origin })).status).to.equal(403);
    expect(calls).to.eql([[origin, "red"], "guard", [origin, "red"]]);
  });

  it("lets a page in only with true", async () => {
    let verdict;
    const { room } = await serveWith(() => verdict);
    for (verdict of [origin, 1, {}, undefined, Promise.resolve("true")])
      expect((await refusalOf(room, { origin })).status).to.equal(403);
    verdict = true;
    await connect(room, { origin });
  });

  it("is not asked about the server's own origin, null, or none", async () => {
    const { room, url, errors } = await serveWith(() => expect.fail());
    await connect(room, { origin: url });
    await connect(room);
    expect((await refusalOf(room, { origin: "null" })).status).to.equal(403);
    expect(errors).to.eql([]);
  });

  for (const [how, origins] of [
    ["throws", () => expect.fail("No database")],
    ["rejects", async () => expect.fail("No database")],
  ]) {
    it(`refuses with a logged 500 if it ${how}`, async () => {
      const { room, errors } = await serveWith(origins);
      expect((await refusalOf(room, { origin })).status).to.equal(500);
      expect(errors.join()).to.include("No database");
    });
  }

  it("is held to the timeout", async () => {
    const verdict = gate();
    const { room } = await serveWith(() => verdict, { timeout: 1 });
    expect((await refusalOf(room, { origin })).status).to.equal(503);
    verdict.open(true);
  });
});
