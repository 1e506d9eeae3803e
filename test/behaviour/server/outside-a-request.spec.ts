import { expect } from "chai";
import { Injector } from "fuse-http";
import { create, rejectionOf } from "../../support/serve";

@Injector("db", { scope: "singleton" })
class Db {
  async inject(url) {
    return { url };
  }
}

@Injector("user")
class User {
  inject() {}
}

describe("server.resolve()", () => {
  const made = () => create([], { injectors: [Db, User], provide: { url: "here" } }).server;

  it("gives a singleton or a provided value, without opening the port", async () => {
    const server = made();
    expect(await server.resolve("db"))
      .to.eql({ url: "here" })
      .and.to.equal(await server.resolve("db"));
    expect(await server.resolve("url")).to.equal("here");
    expect(server.httpServer.listening).to.equal(false);
  });

  it("rejects for any other name, and once the server has closed", async () => {
    const server = made();
    for (const name of ["user", "req", "constructor"]) {
      expect((await rejectionOf(server.resolve(name))).message).to.include(
        `"${name}" is no singleton or provided value`,
      );
    }
    expect((await rejectionOf(server.resolve("dB"))).message).to.include('Did you mean "db"?');
    await server.close();
    expect((await rejectionOf(server.resolve("db"))).message).to.include("has closed");
  });
});
