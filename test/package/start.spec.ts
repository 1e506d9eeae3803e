import { expect } from "chai";
import { folderWith } from "../support/folders";
import { ROOT, start, startNode } from "../support/programs";
import { until } from "../support/time";

describe("npm start", () => {
  it("names each step and ends with the address to open, which plain node keeps to its JSON log", async () => {
    const options = { cwd: ROOT, env: { PORT: "0", DATA_DIR: folderWith({}), LOG_LEVEL: "info" } };
    const npm = start("npm", ["start"], options);
    await until(() => npm.hasEnded || /\nConduit is ready.*\n/.test(npm.stdout));
    const lines = npm.stdout.trim().split("\n");
    expect(lines.join("\n").match(/^(Installing|Building|Starting) \w+/gm), npm.stderr).to.eql([
      "Installing FuseHTTP",
      "Installing Conduit",
      "Building Conduit",
      "Starting Conduit",
    ]);
    const [, address] = /^Conduit is ready\. Open (\S+)$/.exec(lines.at(-1));
    expect(await (await fetch(address)).text()).to.include("<title>Conduit");
    process.kill(-npm.child.pid, "SIGTERM");
    await npm.exit;

    const node = startNode(["example/conduit/dist/main.js"], {
      ...options,
      env: { ...options.env, npm_lifecycle_event: undefined },
    });
    expect(await node.url(), node.stderr).to.be.a("string");
    node.child.kill("SIGTERM");
    await node.exit;
    for (const line of node.stdout.trim().split("\n")) expect(JSON.parse(line)).to.have.property("msg");
  });
});
