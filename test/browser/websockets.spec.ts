import { expect } from "chai";
import session from "express-session";
import { MethodDecorator, Route } from "fuse-http";
import helmet from "helmet";
import { openPage } from "../support/browser";
import { listenWith, serve } from "../support/serve";

/** Runs in the page. Resolves to the first answer, or to the code that the socket closed with. */
function greet(url) {
  return new Promise((resolve) => {
    const socket = new WebSocket(url);
    socket.onopen = () => socket.send("Hello");
    socket.onmessage = ({ data }) => resolve(data);
    socket.onclose = ({ code }) => resolve(code);
  });
}

describe("a WebSocket from Chromium", () => {
  it("has the session of its own origin and of a listed one, and is refused from any other", async () => {
    const blank = (req, res) => res.setHeader("Content-Type", "text/html").end();
    const [listed, other] = [await listenWith(blank), await listenWith(blank)];
    const guarded = [];
    const SignedIn = MethodDecorator(
      class {
        allow(req) {
          guarded.push(req.headers.origin);
          return req.session.name !== undefined;
        }
      },
    );
    @Route("/")
    class Home {
      get(req, res, query) {
        if (query.name) req.session.name = query.name;
        res.send("<p>Home</p>");
      }
    }
    @Route("/chat", { websocket: { origins: [listed] } })
    class Chat {
      @SignedIn()
      get(socket, req) {
        socket.on("message", (data) => socket.send(`${req.session.name}: ${data}`));
      }
    }
    const names = [];
    const middleware = [
      helmet(),
      session({ secret: "s", resave: false, saveUninitialized: false }),
      (req, res, next) => (req.path === "/chat" && names.push(req.session.name), next()),
    ];
    const { url, errors } = await serve([Home, Chat], { middleware });
    const page = await openPage();
    const greetFrom = async (origin) => (await page.goto(origin), page.evaluate(greet, `ws${url.slice(4)}/chat`));

    expect(await greetFrom(url)).to.equal(1006);
    expect(await greetFrom(`${url}/?name=Ann`)).to.equal("Ann: Hello");
    expect(await greetFrom(listed)).to.equal("Ann: Hello");
    expect(await greetFrom(other)).to.equal(1006);
    // The browser did send the cookie from the other origin, so only the check of Origin stood in its way.
    expect(names).to.eql([undefined, "Ann", "Ann", "Ann"]);
    expect([guarded, errors]).to.eql([[url, url, listed], []]);
  });
});
