import { expect } from "chai";
import { readFileSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import ts from "typescript";
import { folderWith } from "../support/folders";
import { ROOT, run, start, startNode } from "../support/programs";
import { connect, refusalOf } from "../support/websockets";
import { freePort } from "../support/wire";

const page = readFileSync(join(ROOT, "docs/websockets.md"), "utf8");

async function startChat() {
  const [, source] = /## A chat room\n.*?```ts\n(.*?)```/s.exec(page);
  const cwd = folderWith({ "chat.js": ts.transpile(source, { target: "ES2022", module: "commonjs" }) });
  symlinkSync(ROOT, join(cwd, "fuse-http"));
  const port = await freePort();
  const NODE_PATH = [cwd, join(ROOT, "node_modules")].join(delimiter);
  const chat = startNode(["chat.js"], { cwd, env: { PORT: port, NODE_PATH } });
  await chat.serves(`http://127.0.0.1:${port}`);
  return { chat, port };
}

/** Runs the manual's configuration, with only its ports changed. */
async function startNginx(upstream) {
  const port = await freePort();
  const [, site] = /```nginx\n(.*?)```/s.exec(page);
  const moved = site.replace(/8080|:3000/g, (text) => (text === "8080" ? `127.0.0.1:${port}` : `:${upstream}`));
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  const config = `daemon off; pid pid; events {} http { access_log off; ${temporary.join(" ")}\n${moved} }`;
  const args = ["-p", folderWith({ "nginx.conf": config }), "-c", "nginx.conf", "-e", "stderr"];
  // Debian keeps it off a user's PATH.
  const env = { PATH: `${process.env.PATH}${delimiter}/usr/sbin` };
  await start("nginx", args, { env }).serves(`http://127.0.0.1:${port}`);
  return `http://127.0.0.1:${port}`;
}

describe("the manual's chat room, behind the manual's nginx", () => {
  it("keeps rooms apart, passes refusals on, and says 1001 on SIGTERM", async () => {
    const { chat, port } = await startChat();
    const url = await startNginx(port);
    const enter = async (room, name) => {
      const client = await connect(`${url}/rooms/${room}?name=${name}`, { origin: url });
      expect(await client.next()).to.equal(`${name} has joined`);
      return client;
    };
    const [ann, bob, eve] = [await enter("lobby", "Ann"), await enter("lobby", "Bob"), await enter("attic", "Eve")];
    expect(await bob.ask("Hello")).to.equal("Bob: Hello");
    bob.send("x".repeat(5000));
    expect(await bob.closed).to.equal(1009);
    for (const line of ["Bob has joined", "Bob: Hello", "Bob has left"]) expect(await ann.next()).to.equal(line);
    expect(await eve.ask("Anyone?")).to.equal("Eve: Anyone?");

    expect((await refusalOf(`${url}/rooms/lobby`)).status).to.equal(422);
    expect((await refusalOf(`${url}/rooms/lobby?name=Eve`, { origin: "https://other.example" })).status).to.equal(403);
    expect((await fetch(`${url}/rooms/lobby`)).status).to.equal(426);

    chat.child.kill("SIGTERM");
    expect(await Promise.all([ann.closed, eve.closed, chat.exit])).to.eql([1001, 1001, 0]);
    expect(chat.stderr).to.equal("");
  });
});

describe("the oldest ws that the manual names", () => {
  it("passes the tests of open sockets and of channels", async () => {
    const [, version] = /in version (\S+) or later/.exec(page);
    const specs = ["websockets/open-socket.spec.ts", "messages/channel.spec.ts"].map(
      (name) => `test/behaviour/${name}`,
    );
    const mocha = ["-r", "./test/support/oldest-ws.js", "node_modules/mocha/bin/mocha.js"];
    expect(await run(ROOT, process.execPath, ...mocha, ...specs)).to.include(`Loaded ws ${version}.`);
  });
});

describe("the code for @Messages", () => {
  const loadedBy = (websocket, schemas) => {
    const program = `const { Messages, Route, Server } = require("fuse-http");
      class Live { get(${websocket && schemas ? "channel" : ""}) {} }
      ${schemas ? `Messages(${schemas})(Live.prototype, "get", {});` : ""}
      Route("/", { websocket: ${websocket} })(Live);
      const folders = () => Object.keys(require.cache).flatMap((path) => /dist.(messages|websocket)\\b/.exec(path)?.[1] ?? []);
      new Server().ready().then(() => process.stdout.write([...new Set(folders())].join()));`;
    return run(ROOT, process.execPath, "-e", program);
  };

  it("is loaded only for such a route, and for a stream without that for WebSockets", async () => {
    expect([await loadedBy(true), await loadedBy(false, "{}")]).to.eql(["websocket", "messages"]);
  });
});
