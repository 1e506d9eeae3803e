import { expect } from "chai";
import { createHook } from "node:async_hooks";
import { hashPassword, verifyPassword } from "../dist/users/passwords";
import { account, app, client, emptyTables, signUp } from "./support";

/** Resolves to how many connections were held as each hash of `action` began. */
async function hashesDuring(action) {
  const held = [];
  const hook = createHook({ init: (_id, type) => type === "SCRYPTREQUEST" && held.push(app.connections) }).enable();
  await action().finally(() => hook.disable());
  return held;
}

describe("passwords", () => {
  beforeEach(emptyTables);

  it("are hashed without a connection held, in signing up, signing in and changing one", async () => {
    const held = await hashesDuring(async () => {
      const ann = await signUp("ann");
      const signIn = (username) =>
        client()
          .post("/users/login")
          .send({ user: account(username) });
      await signIn("ann").expect(200);
      await signIn("nobody").expect(401);
      await ann
        .put("/user")
        .send({ user: { password: "another" } })
        .expect(200);
    });
    expect(held).to.eql([0, 0, 0, 0]);
  });

  it("are not hashed for a request that has ended while it waited its turn", async () => {
    const request = new AbortController();
    const held = await hashesDuring(async () => {
      const ahead = Array.from({ length: 3 }, () => hashPassword("sesame"));
      const waiting = verifyPassword("sesame", undefined, request.signal).catch((error) => error);
      await new Promise(setImmediate);
      request.abort();
      expect(await waiting).to.equal(request.signal.reason);
      await Promise.all(ahead);
    });
    expect(held).to.have.length(3);
  });
});
