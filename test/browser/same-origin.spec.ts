import { expect } from "chai";
import { Route } from "fuse-http";
import { SameOrigin } from "fuse-http/plugins";
import { openPage } from "../support/browser";
import { listenWith, serve } from "../support/serve";

describe("a form in Chromium, behind SameOrigin", () => {
  it("is accepted from its own origin and a listed one, and refused from any other", async () => {
    const form = () => `<form method="post" action="${url}/transfers"><button>Send</button></form>`;
    const showForm = (req, res) => res.setHeader("Content-Type", "text/html").end(form());
    const [listed, other] = [await listenWith(showForm), await listenWith(showForm)];
    let transfers = 0;
    @Route("/transfers")
    class Transfers {
      get(res) {
        res.cookie("user", "ann", { sameSite: "strict" }).send(form());
      }
      post() {
        return { count: ++transfers };
      }
    }
    const seen = [];
    let hidesSite = false;
    const watch = ({ method, headers }, res, next) => {
      if (method === "POST") seen.push([headers["sec-fetch-site"], headers.cookie]);
      // As over plain HTTP to any host but loopback.
      if (hidesSite) delete headers["sec-fetch-site"];
      next();
    };
    const { url, errors } = await serve([Transfers], { guards: [SameOrigin(listed)], middleware: [watch] });
    const page = await openPage();
    async function submitFrom(address) {
      await page.goto(address);
      const [answer] = await Promise.all([page.waitForNavigation(), page.click("button")]);
      return answer.status();
    }

    const pages = [`${url}/transfers`, listed, other, other.replace("127.0.0.1", "localhost")];
    for (hidesSite of [false, true]) {
      const statuses = [];
      for (const address of pages) statuses.push(await submitFrom(address));
      expect(statuses).to.eql([200, 200, 403, 403]);
    }
    // Even a strict cookie is sent from another port, so only the guard stood in that form's way.
    expect(seen.slice(0, 4)).to.eql([
      ["same-origin", "user=ann"],
      ["same-site", "user=ann"],
      ["same-site", "user=ann"],
      ["cross-site", undefined],
    ]);
    expect([transfers, errors]).to.eql([4, []]);
  });
});
