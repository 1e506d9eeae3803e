import { expect } from "chai";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { folderWith } from "../../support/folders";
import { afterTest } from "../../support/hooks";
import { returning } from "../../support/routes";
import { create, rejectionOf, serve } from "../../support/serve";

const routes = [returning(() => "hello")];
const freePath = () => join(folderWith({}), "app.sock");

async function textAt(socketPath) {
  const [response] = await once(get({ socketPath, agent: false }), "response");
  return (await response.toArray()).join("");
}

function setPort(value) {
  const { env } = process;
  afterTest(() => (process.env = env));
  process.env = { ...env, PORT: value };
}

describe("socketPath", () => {
  it("listens on a socket, and removes its file on closing", async () => {
    const socketPath = freePath();
    const { server, warnings } = await serve(routes, { socketPath });
    expect([server.url, await textAt(socketPath), warnings]).to.eql([`unix:${socketPath}`, "hello", []]);
    await server.close();
    expect(existsSync(socketPath)).to.equal(false);
  });

  it("comes from a PORT with a slash, unless there is an option", async () => {
    const [fromPort, socketPath] = [freePath(), freePath()];
    setPort(fromPort);
    await serve(routes, { port: undefined });
    expect(await textAt(fromPort)).to.equal("hello");
    expect((await serve(routes)).url).to.match(/^http:/);
    expect((await serve(routes, { socketPath })).url).to.equal(`unix:${socketPath}`);
  });

  it("warns of a port beside it", async () => {
    const { warnings } = await serve(routes, { socketPath: freePath(), port: 8080 });
    expect(warnings.join()).to.include('"port" has no effect');
  });

  it("leaves another server's socket, and any other file, as they are", async () => {
    const [taken, file] = [freePath(), join(folderWith({ "notes.txt": "kept" }), "notes.txt")];
    await serve(routes, { socketPath: taken });
    for (const socketPath of [taken, file]) {
      const { server } = create(routes, { socketPath });
      const { code, message } = await rejectionOf(server.listen());
      expect(code).to.equal("EADDRINUSE");
      expect(message).to.include(`the socket ${socketPath} already exists`);
      await server.close();
    }
    expect([await textAt(taken), readFileSync(file, "utf8")]).to.eql(["hello", "kept"]);
  });

  it("says that a folder is missing", async () => {
    const { server } = create(routes, { socketPath: join(folderWith({}), "missing/app.sock") });
    expect((await rejectionOf(server.listen())).message).to.include("Check that its folder exists");
  });

  it("refuses a path that the system would cut short", async () => {
    const folder = folderWith({});
    const { server } = create(routes, { socketPath: join(folder, "a".repeat(120)) });
    expect((await rejectionOf(server.listen())).message).to.include("Choose a shorter path");
    expect(readdirSync(folder)).to.eql([]);
  });
});
