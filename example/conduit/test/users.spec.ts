import { expect } from "chai";
import { SignJWT, UnsecuredJWT } from "jose";
import { account, client, emptyTables, errors, exec, signUp } from "./support";

describe("users", () => {
  beforeEach(emptyTables);

  it("sign up, sign in whatever the case of their address, and are shown nothing secret", async () => {
    const { password, ...shown } = account("ann");
    const replies = [
      await client()
        .post("/users")
        .send({ user: account("ann") })
        .expect(201),
      await client()
        .post("/users/login")
        .send({ user: { email: "ANN@example.com", password } })
        .expect(200),
    ];
    replies.push(await client(replies[1].body.user.token).get("/user").expect(200));
    for (const { body } of replies)
      expect(body).to.eql({ user: { ...shown, bio: "", image: "", token: body.user.token } });
    expect(JSON.stringify((await exec("select * from users")).rows)).not.to.include(password);
  });

  it("get one answer for a wrong password and an unknown address", async () => {
    await signUp("ann");
    for (const user of [{ ...account("ann"), password: "wrong" }, account("bob")]) {
      await client().post("/users/login").send({ user }).expect(401, errors("The email or password is wrong"));
    }
  });

  it("cannot share a name or an address, even when they sign up at once", async () => {
    const attempt = (fields) =>
      client()
        .post("/users")
        .send({ user: { ...account("ann"), ...fields } });
    const replies = await Promise.all([attempt({}), attempt({ email: "other@example.com" })]);
    const [won, lost] = replies.sort((a, b) => a.status - b.status);
    expect([won.status, lost.status, lost.body]).to.eql([201, 422, errors("username has already been taken")]);
    await attempt({ username: "bob", email: won.body.user.email.toUpperCase() }).expect(
      422,
      errors("email has already been taken"),
    );
  });

  it("change only the fields that they send", async () => {
    const [ann] = [await signUp("ann"), await signUp("bob")];
    await ann
      .put("/user")
      .send({ user: { bio: "Sailor", image: "a.png" } })
      .expect(200);
    const { body } = await ann
      .put("/user")
      .send({ user: { image: null, password: "new" } })
      .expect(200);
    expect(body.user).to.include({ username: "ann", bio: "Sailor", image: "" });
    await client()
      .post("/users/login")
      .send({ user: account("ann") })
      .expect(401);
    await client()
      .post("/users/login")
      .send({ user: { ...account("ann"), password: "new" } })
      .expect(200);
    await ann
      .put("/user")
      .send({ user: { username: "bob" } })
      .expect(422, errors("username has already been taken"));
    await ann.put("/user").send({ user: {} }).expect(422, errors("user: needs at least one field"));
  });

  it("are told each field that is wrong", async () => {
    const user = { username: " ", email: "nowhere", password: "a" };
    await client()
      .post("/users")
      .send({ user })
      .expect(422, errors("user.username: can't be blank", "user.email: Invalid email address"));
  });

  it("cannot take a name that no URL reaches, or that only looks like another", async () => {
    const attempt = (username, email) =>
      client()
        .post("/users")
        .send({ user: { username, email, password: "a" } });
    await attempt("Zoë", "a&b@example.com").expect(201);
    for (const username of ["..", "a\nb", "Zoe\u0308"])
      await attempt(username, "c@example.com").expect(422, /username/);
  });

  it("need a token that this server has signed, and that has not expired", async () => {
    await signUp("ann");
    const claims = { sub: String((await exec("select id from users")).rows[0].id) };
    const sign = (secret, expiry) =>
      new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).setExpirationTime(expiry).sign(Buffer.from(secret));
    const ours = "a secret for the tests and nothing else";
    await client(await sign(ours, "1h"))
      .get("/user")
      .expect(200);
    for (const token of [
      undefined,
      "nonsense",
      await sign("another", "1h"),
      await sign(ours, "1h ago"),
      new UnsecuredJWT(claims).encode(),
    ]) {
      await client(token).get("/user").expect(401);
    }
  });

  it("follow and unfollow, any number of times", async () => {
    const [ann] = [await signUp("ann"), await signUp("bob")];
    const bob = (following) => ({ profile: { username: "bob", bio: "", image: "", following } });
    for (const [method, following] of [
      ["post", true],
      ["post", true],
      ["delete", false],
      ["delete", false],
    ]) {
      await ann[method]("/profiles/bob/follow").expect(200, bob(following));
      await ann.get("/profiles/bob").expect(200, bob(following));
      await client().get("/profiles/bob").expect(200, bob(false));
    }
    await ann.post("/profiles/nobody/follow").expect(404, errors("There is no such user"));
  });
});
