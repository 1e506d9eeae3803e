// Each program of the corpus marks the lines that must draw a finding, as in `// WRONG_TYPE`, and says what it does
// when it runs. So a wrong one is shown to be wrong, and a right one to be right.
//
//   code       The server's file. Its imports of fuse-http and zod, and the server itself, are added.
//   options    More options for that server, or `false` if the program makes its own.
//   files      Its other modules.
//   answers    The status and body that each request gets. An error's body is left out. `WS` opens a WebSocket.
//   refusal    The code with which it fails to start.
//   says       Pieces of the findings' text.
//   complete   Whether `--complete` must prove all but the lines that are marked UNCHECKED.
//   unchecked  Pieces of those warnings' text.
//   project    Programs are checked together, in one project. This names another, with `settings` for its tsconfig.json.
import { expect } from "chai";
import * as exported from "fuse-http";
import { join } from "node:path";
import supertest from "supertest";
import { WebSocket } from "ws";
import { afterTest } from "../support/hooks";
import { ROOT, run } from "../support/programs";
import classes from "./corpus/classes";
import complete from "./corpus/complete";
import contracts from "./corpus/contracts";
import guards from "./corpus/guards";
import injectors from "./corpus/injectors";
import interceptors from "./corpus/interceptors";
import messages from "./corpus/messages";
import modules from "./corpus/modules";
import options from "./corpus/options";
import paths from "./corpus/paths";
import plugins from "./corpus/plugins";
import requests from "./corpus/requests";
import results from "./corpus/results";
import runs from "./corpus/runs";
import { findingsIn, fuse, linkedProject, TSCONFIG, TYPESCRIPTS } from "./support";

const PRELUDE = `import { ${Object.keys(exported).filter((name) => name !== "default")}, type Injections } from "fuse-http"; import { z } from "zod";`;
const WARNINGS = [
  "UNDEFINED_PASSES",
  "PROMISE_AS_CONDITION",
  "NOT_IMPORTED",
  "NEVER_RUNS",
  "UNPROVEN_NAME",
  "SHADOWED_NAME",
  "UNDECLARED_ERROR",
  "UNCHECKED",
];
/** One version runs the plain check, and the others the complete one. */
const PLAIN = "6";

const TOPICS = {
  paths,
  requests,
  injectors,
  classes,
  guards,
  results,
  modules,
  runs,
  options,
  plugins,
  contracts,
  interceptors,
  messages,
  complete,
};

const programs = Object.entries(TOPICS).flatMap(([topic, cases]) =>
  Object.entries(cases).map(([title, program], index) => {
    const { code, options = "", files = {}, project = "shared" } = program;
    const server =
      options === false
        ? ""
        : `\nexport const server = new Server({ port: 0, host: "127.0.0.1", logger: false, ${options} });`;
    const sources = Object.entries({ "app.ts": code + server, ...files }).map(([name, text]) => [
      `${topic}-${index}/${name}`,
      name.endsWith(".ts") ? PRELUDE + text : text,
    ]);
    return { ...program, topic, title, project, folder: `${topic}-${index}`, sources };
  }),
);

const memo = new Map();
const once = (key, make) => memo.get(key) ?? memo.set(key, make()).get(key);

function folderOf(project, version) {
  const members = programs.filter((program) => program.project === project);
  const compilerOptions = Object.assign({}, TSCONFIG.compilerOptions, ...members.map(({ settings }) => settings));
  const files = {
    ...Object.fromEntries(members.flatMap(({ sources }) => sources)),
    "tsconfig.json": { compilerOptions },
  };
  return once(`folder ${project} ${version}`, () => linkedProject(files, version));
}

async function findingsOf({ project, folder }, version) {
  const args = version === PLAIN ? ["check"] : ["check", "--complete"];
  const { stdout, stderr } = await once(`check ${project} ${version}`, () => fuse(folderOf(project, version), ...args));
  expect(stdout, stderr).to.match(/^Checked \d+ endpoint/m);
  return findingsIn(stdout).filter(({ file }) => file.startsWith(`${folder}/`));
}

function markedIn(sources) {
  return sources.flatMap(([file, text]) =>
    text.split("\n").flatMap((line, index) => {
      const codes = /\/\/ ([A-Z_ ]+)$/.exec(line)?.[1].split(" ") ?? [];
      return codes.map((code) => `${file}:${index + 1} ${WARNINGS.includes(code) ? "warning" : "error"} ${code}`);
    }),
  );
}

/** With a copy of the package to itself, as importing a class registers it for good. */
function load({ project, folder }) {
  const takeCopy = () => {
    const entries = Object.entries(require.cache).filter(([path]) => path.startsWith(join(ROOT, "dist")));
    for (const [path] of entries) delete require.cache[path];
    return Object.fromEntries(entries);
  };
  const original = takeCopy();
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { server } = require(join(folderOf(project, "6"), folder, "app.ts"));
  afterTest(async () => {
    await server.close();
    takeCopy();
    Object.assign(require.cache, original);
  });
  return server;
}

async function firstEventAt(server, path) {
  const socket = new WebSocket(server.url + path);
  afterTest(() => socket.terminate());
  return new Promise((resolve, reject) => {
    socket.on("message", (data) => resolve(String(data)));
    socket.on("close", (code) => resolve(`closed ${code}`));
    socket.on("error", reject);
  });
}

async function answerTo(server, request) {
  const [, method, path, body] = /^(\w+) (\S+) ?(.*)/.exec(request);
  if (method === "WS") return firstEventAt(server, path);
  const pending = supertest(server.app)[method.toLowerCase()](path);
  const { status, text = "" } = await pending.send(body ? JSON.parse(body) : undefined);
  return status < 300 ? `${status} ${text}`.trim() : String(status);
}

describe("the corpus", () => {
  it("compiles, so the compiler alone would notice none of its mistakes", async () => {
    for (const project of new Set(programs.map(({ project }) => project)))
      await run(folderOf(project, "7.1"), "node", join(TYPESCRIPTS["7.1"], "bin/tsc"));
  });

  for (const program of programs) {
    it(`${program.topic}: ${program.title}`, async () => {
      for (const version of Object.keys(TYPESCRIPTS)) {
        const isComplete = version !== PLAIN;
        const findings = (await findingsOf(program, version)).filter(
          ({ code }) => code !== "UNCHECKED" || program.complete || !isComplete,
        );
        const marked = markedIn(program.sources).filter((mark) => isComplete || !mark.endsWith("UNCHECKED"));
        const text = findings.map((finding) => finding.text).join("\n");
        expect(
          findings.map(({ file, line, level, code }) => `${file}:${line} ${level} ${code}`),
          `on TypeScript ${version}\n${text}\n`,
        ).to.have.members(marked);
        for (const piece of [...(program.says ?? []), ...((isComplete && program.unchecked) || [])])
          expect(text, `on TypeScript ${version}`).to.include(piece);
      }

      const server = load(program);
      const problems = await server.ready().then(
        () => [],
        (error) => error.problems ?? [error],
      );
      expect([...new Set(problems.map(({ code }) => code))], problems[0]?.message).to.have.members(
        [program.refusal ?? []].flat(),
      );
      if (program.refusal) return;
      expect(program.answers).not.to.be.empty;
      if (Object.keys(program.answers).some((request) => request.startsWith("WS "))) await server.listen();
      for (const [request, answer] of Object.entries(program.answers))
        expect(await answerTo(server, request), request).to.equal(answer);
    });
  }
});
