import { expect } from "chai";
import { symbols } from "pino";
import { logger } from "../dist/app";
import { account, client, emptyTables, exec } from "./support";

/** Resolves to the errors that are logged during `action`. */
async function loggedDuring(action) {
  const entries = [];
  const before = { level: logger.level, [symbols.streamSym]: logger[symbols.streamSym] };
  Object.assign(logger, { level: "error", [symbols.streamSym]: { write: (line) => entries.push(JSON.parse(line)) } });
  await action().finally(() => Object.assign(logger, before));
  return entries;
}

describe("the log", () => {
  before(() => emptyTables().then(() => exec("alter table users add constraint fault check (false)")));
  after(() => exec("alter table users drop constraint fault"));

  it("has a failure's error and its request's id, but not the password's hash that the database quotes", async () => {
    const entries = await loggedDuring(async () => {
      await client()
        .post("/users")
        .send({ user: account("ann") })
        .expect(500);
    });
    const { err, req, msg } = entries.find(({ code }) => code === "REQUEST_FAILED");
    expect(err.stack).to.include('violates check constraint "fault"');
    expect(req.id).to.be.a("number");
    expect(msg).to.match(/^POST \/api\/users failed with 500: .+$/);
    expect(JSON.stringify(entries)).not.to.include(":32768:8:3");
  });
});
