import { expect } from "chai";
import { ErrorHandler, Route } from "fuse-http";
import { AsyncLocalStorage } from "node:async_hooks";
import { create, listenWith, serve } from "../../support/serve";
import { gate, sleep } from "../../support/time";
import { send } from "../../support/wire";

function taking(path, timeout, work) {
  @Route(path, { timeout })
  class Slow {
    get(next) {
      return work(next);
    }
  }
  return Slow;
}

describe("a route's timeout", () => {
  it("replaces the server's, and 0 turns it off", async () => {
    const slow = () => sleep(150).then(() => "done");
    const routes = [taking("/short", 10, gate), taking("/long", 5000, slow), taking("/off", 0, slow)];
    const { http } = await serve(routes, { timeout: 100 });
    await http.get("/short").expect(503, { code: 503, message: "No reply within 10 ms" });
    await Promise.all(["/long", "/off"].map((path) => http.get(path).expect(200, "done")));
    await (await serve(routes)).http.get("/short").expect(503);
  });

  it("does not follow the request to the next route", async () => {
    const { http } = await serve([taking("/a", 0, (next) => next()), taking("/:any", undefined, gate)], {
      timeout: 20,
    });
    await http.get("/a").expect(503, { code: 503, message: "No reply within 20 ms" });
  });
});

describe("timeouts that share a timer", () => {
  it("each come no sooner than their own time, in their own async context", async () => {
    const storage = new AsyncLocalStorage();
    @ErrorHandler()
    class Errors {
      test() {
        const { path, started } = storage.getStore();
        return { path, isDue: performance.now() - started >= 38 };
      }
    }
    const { server } = create([taking("/:any", undefined, gate)], { timeout: 40, errorHandlers: [Errors] });
    await server.ready();
    const url = await listenWith((req, res) =>
      storage.run({ path: req.url, started: performance.now() }, server.app, req, res),
    );
    const paths = ["/a", "/b", "/c"];
    const answers = await Promise.all(paths.map((path, index) => sleep(index * 15).then(() => send(url, { path }))));
    expect(answers.map(({ body }) => body)).to.eql(paths.map((path) => ({ path, isDue: true })));
  });
});
