import { expect } from "chai";
import { Route } from "fuse-http";
import { returning } from "../../support/routes";
import { create, expectProblem, serve } from "../../support/serve";
import { fakeClock, gate, until } from "../../support/time";
import { connect, Echo } from "../../support/websockets";

const HOUR = 3_600_000;

describe("shutdownDelay", () => {
  it("fires closing at once, and serves as usual until it has passed", async () => {
    const { server, http, url } = await serve([returning(() => "hello"), Echo], { shutdownDelay: HOUR });
    const [closing, run] = [await server.resolve("closing"), await server.resolve("run")];
    const clock = fakeClock();
    const closed = server.close();
    expect(closing.aborted).to.equal(true);
    clock.tick(HOUR - 1);
    await http.get("/").set("Connection", "keep-alive").expect(200, "hello").expect("Connection", "keep-alive");
    const client = await connect(`${url}/echo`);
    expect([await client.ask("a"), await run(() => "b")]).to.eql(["a", "b"]);
    clock.tick(1);
    clock.uninstall();
    await closed;
    expect(server.httpServer.listening).to.equal(false);
  });

  it("is not counted in shutdownTimeout", async () => {
    const [started, held] = [gate(), gate()];
    @Route("/")
    class Slow {
      get() {
        return (started.open(), held);
      }
    }
    const { server, http } = await serve([Slow], { shutdownDelay: HOUR, shutdownTimeout: HOUR / 2 });
    const answer = http.get("/").then(({ text }) => text);
    await started;
    const clock = fakeClock(["setTimeout", "clearTimeout", "performance"]);
    let hasClosed = false;
    void server.close().then(() => (hasClosed = true));
    await clock.tickAsync(HOUR);
    await until(() => !server.httpServer.listening);
    await clock.tickAsync(200);
    held.open("done");
    expect(await answer).to.equal("done");
    await until(() => clock.tickAsync(50).then(() => hasClosed));
  });

  it("does not hold up a server that has never been ready", () => create([], { shutdownDelay: HOUR }).server.close());

  it("is checked", () => expectProblem([], { shutdownDelay: "5s" }, "INVALID_OPTION", "milliseconds"));
});
