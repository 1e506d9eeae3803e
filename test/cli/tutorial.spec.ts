// Follows docs/tutorial.md as a reader would. To take its picture again:
//   PICTURE=docs/tutorial-docs-page.png npx mocha test/cli/tutorial.spec.ts
import { expect } from "chai";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { openPage } from "../support/browser";
import { writeFiles } from "../support/folders";
import { scratchFolder, tarball } from "../support/outside";
import { ROOT, start } from "../support/programs";
import { until } from "../support/time";
import { freePort } from "../support/wire";

const STARTS_A_SERVER = /npm run dev$|main\.js$/;
const QUICK_NPM = { npm_config_prefer_offline: "true", npm_config_audit: "false", npm_config_fund: "false" };

/** The page's code blocks and pictures. A block is about the file that the text before it ends with. */
function stepsOf(page) {
  return [...page.matchAll(/(?:`([^`\s]+)`:\n\n)?^```(\w+)\n(.*?)^```$|^!\[/gms)].map(([, file, kind, text]) => ({
    kind: kind ?? "picture",
    file,
    text,
  }));
}

/** The reader's two terminals: one has the server, and the other everything else. */
function terminals(cwd, PORT) {
  const shell = (command) => start("bash", ["-c", command], { cwd, env: { ...QUICK_NPM, PORT } });
  let serverCommand;
  let server;

  return {
    async run(command) {
      const program = shell(command);
      return { status: await program.exit, stdout: program.stdout, stderr: program.stderr };
    },
    /** Saving a file restarts the server too, but a test could not tell when the last restart was over. */
    async restart(command = serverCommand) {
      if (server && !server.hasEnded) process.kill(-server.child.pid, "SIGKILL");
      await server?.exit;
      [server, serverCommand] = [undefined, command];
    },
    /** The server, once it listens or has failed. It is started only when a step needs it. */
    async server() {
      server ??= shell(serverCommand);
      await until(() => server.hasEnded || /Listening.*\n|Node\.js v\d/.test(server.stdout + server.stderr));
      return server;
    },
  };
}

/** What the reader does with each kind of block. */
function reader(folder, port) {
  const { run, restart, server } = terminals(folder, port);

  async function save({ file, text }) {
    expect(file, `the file for\n${text}`).to.be.a("string");
    await restart();
    writeFiles(folder, { [file]: text });
  }

  return {
    server,
    ts: save,
    js: save,
    html: save,

    diff({ file, text }) {
      const side = (dropped) => text.replace(dropped, "").replace(/^[ +-]/gm, "");
      const parts = readFileSync(join(folder, file), "utf8").split(side(/^\+.*\n/gm));
      expect(parts, `one place in ${file} for\n${text}`).to.have.length(2);
      return save({ file, text: parts.join(side(/^-.*\n/gm)) });
    },

    async sh({ text }) {
      for (const command of text.trim().split("\n")) {
        if (STARTS_A_SERVER.test(command)) await restart(command);
        else {
          const { status, stdout, stderr } = await run(command);
          expect(status, `${command}\n${stdout}${stderr}`).to.equal(0);
        }
      }
    },

    async console({ text }) {
      for (const entry of text.split(/^\$ /m).slice(1)) {
        const [command, ...output] = entry.trim().split("\n");
        if (command.startsWith("curl")) await server();
        const { stdout, stderr } = await run(command);
        expect(stdout.trim(), `${command}\n${stderr}`).to.equal(output.join("\n"));
      }
    },

    /** What the server's terminal shows, up to a blank line or the end, so that no line can be missing from the page. */
    async text({ text }) {
      const program = await server();
      const shown = () => `${program.stdout}${program.stderr}\n`;
      // A trace is printed just after its reply. Giving up shows the difference, which Mocha's timeout would not.
      const giveUp = AbortSignal.timeout(60_000);
      await until(() => giveUp.aborted || shown().includes(`${text}\n`));
      expect(shown()).to.include(`${text}\n`);
    },

    async picture() {
      await server();
      const page = await openPage();
      await page.setViewportSize({ width: 800, height: 840 });
      await page.goto(`http://localhost:${port}/docs`);
      await page.getByText("/admin/stats").waitFor();
      expect(await page.locator(".opblock").count()).to.equal(9);
      expect(await page.locator(".opblock .authorization__btn").count()).to.equal(3);
      // The picture has the reader's port, not the test's.
      await page.locator(".servers option").evaluate((option) => (option.text = option.text.replace(/\d+$/, "3000")));
      if (process.env.PICTURE) await page.screenshot({ path: process.env.PICTURE });
    },
  };
}

/** As its last section says. */
async function useThePage(port) {
  const page = await openPage();
  await page.goto(`http://localhost:${port}`);
  await page.getByRole("button").click();
  await page.getByText("The request is not valid").waitFor();
  await page.getByLabel("Title").fill("Buy milk");
  await page.getByRole("button").click();
  await page.getByText("Buy milk").waitFor();
  await page.reload();
  await page.getByText("Buy milk").waitFor();
  await page.close();
}

describe("the tutorial", () => {
  it("leads from an empty folder to a production process and a page, with the output that it shows", async () => {
    const [folder, port, packed] = [scratchFolder("notes"), await freePort(), await tarball()];
    copyFileSync(packed, join(folder, "fuse-http.tgz"));
    const page = readFileSync(join(ROOT, "docs/tutorial.md"), "utf8").replaceAll(":3000", `:${port}`);
    const steps = stepsOf(page);
    expect(steps).to.have.length(page.match(/^ *```\w|!\[/gm).length);

    const follow = reader(folder, port);
    for (const step of steps) await follow[step.kind](step);

    const production = await follow.server();
    await useThePage(port);
    production.child.kill("SIGTERM");
    expect(await production.exit).to.equal(0);
  }).timeout("10m");
});
