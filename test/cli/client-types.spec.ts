// The client's types are true: each real answer is written down as a literal, which the compiler must find to be of its
// call's type. They also say something: with a symbol in place of any one of its values, it must find the opposite.
import { expect } from "chai";
import * as exported from "fuse-http";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { writeFiles } from "../support/folders";
import { TOOLS } from "../support/outside";
import { ROOT, run } from "../support/programs";
import cases from "./client/cases";
import { complaintsOf, STRICTEST } from "./client/compile";
import { generateProgram } from "./client/generate";
import { fuse, linkedProject, TYPESCRIPTS } from "./support";

const SEED = Number(process.env.SEED ?? 1);
const PRELUDE = `import { ${Object.keys(exported).filter((name) => name !== "default")}, type Injections } from "fuse-http"; import { z } from "zod";`;

const programs = Object.entries({ ...cases, "generated types": generateProgram(SEED, 120) }).map(
  ([title, program], index) => ({ ...program, title, file: `program-${index}` }),
);

const server = {
  ...Object.fromEntries(programs.map(({ file, code }) => [`${file}.ts`, PRELUDE + code])),
  "app.ts": `${PRELUDE} ${programs.map(({ file }) => `import "./${file}";`).join("")}
    import { plugins } from "./${programs.find(({ hasPlugins }) => hasPlugins).file}";
    export const server = new Server({ plugins, port: 0, host: "127.0.0.1", logger: false });`,
};

const caller = `
  const { server } = require("./app");
  (async () => {
    await server.listen();
    // The database holds up the event loop as it starts, and a connection must not time out meanwhile.
    server.httpServer.keepAliveTimeout = 0;
    const api = require("./out/api").createClient({ baseUrl: server.url });
    const answers = {};
    for (const call of ${JSON.stringify(programs.flatMap(({ calls }) => Object.keys(calls)))}) {
      const { response, ...answer } = await eval(call);
      answers[call] = answer.data instanceof Blob ? { ...answer, data: { blob: await answer.data.text() } } : answer;
    }
    process.stdout.write(JSON.stringify(answers), () => process.exit());
  })();`;

const POISON = Symbol();

function literalOf(value) {
  if (value === POISON) return "Symbol()";
  if (Array.isArray(value)) return `[${value.map(literalOf)}]`;
  if (typeof value !== "object" || value === null) return String(JSON.stringify(value));
  if ("blob" in value) return "new Blob([])";
  return `{ ${Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}: ${literalOf(item)}`)} }`;
}

/** A copy of the value for each place in it. */
function poisoned(value) {
  const keys = typeof value === "object" && value !== null && !("blob" in value) ? Object.keys(value) : [];
  const put = (key, item) => Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [key]: item });
  return [POISON, ...keys.flatMap((key) => poisoned(value[key]).map((item) => put(key, item)))];
}

/** A module that compiles only if the client is right about a program. */
function proofOf({ calls, types = {}, errors = {}, wrong = [], isVague }, answers, from) {
  const claims = Object.keys(calls).flatMap((call, index) => {
    const { ok, status, data, error } = answers[call];
    const claim = (value) =>
      `has(r${index}, { ok: ${ok}, status: ${status}, ${ok ? "data" : "error"}: ${literalOf(value)}, response });`;
    const lies = isVague || (!ok && !error.error) ? [] : poisoned(ok ? data : error);
    return [`const r${index} = await ${call};`, claim(ok ? data : error), ...lies.map((lie) => refused(claim(lie)))];
  });
  const resultOf = (endpoint) =>
    `client.Endpoints${endpoint
      .split(" ")
      .map((key) => `["${key}"]`)
      .join("")}["result"]`;
  const same = (a, b) => `true satisfies Same<${a}, ${b}>;`;
  return [
    `import * as client from "${from}"; type ApiSuccess<S, D> = client.ApiSuccess<S, D>;`,
    "declare const api: client.ApiClient, response: Response; declare function has<T>(result: T, real: NoInfer<T>): void;",
    "type Same<A, B> = [A, B] extends [B, A] ? true : false;",
    ...claims,
    ...Object.entries(types).map(([endpoint, type]) => same(`Extract<${resultOf(endpoint)}, { ok: true }>`, type)),
    ...Object.entries(errors).map(([endpoint, names]) =>
      same(`Extract<${resultOf(endpoint)}, { ok: false }>["error"]["error"]`, `"${names.join('" | "')}" | undefined`),
    ),
    ...wrong.map(refused),
  ].join("\n");
}

const refused = (line) => `// @ts-expect-error\n${line}`;

async function clientOn(version, files) {
  const folder = linkedProject(files, version);
  const { status, stdout, stderr } = await fuse(folder, "client", "--out", "out/api.ts");
  expect(stdout + stderr).to.match(/^Wrote out\/api\.ts, with \d+ endpoints\.\n$/);
  expect(status).to.equal(0);
  return { folder, text: readFileSync(join(folder, "out/api.ts"), "utf8") };
}

describe("the client's types", () => {
  let folder, text, answers, complaints;
  const about = (file) => complaints.filter((line) => line.startsWith(`${file}.mts`)).join("\n");

  before(async () => {
    ({ folder, text } = await clientOn("6", server));
    writeFiles(folder, { "caller.js": caller });
    answers = JSON.parse(await run(folder, "node", "-r", join(ROOT, "test/support/typescript.js"), "caller.js"));

    const [first] = programs;
    const files = {
      ...Object.fromEntries(programs.map((one) => [`${one.file}.mts`, proofOf(one, answers, "./api.mjs")])),
      "api.mts": text,
      "vague.mts": text.replace("  data: D;", "  data: D | unknown;"),
      "too-vague.mts": proofOf({ calls: first.calls }, answers, "./vague.mjs"),
      "false.mts": text.replace("  data: D;", "  data: Exclude<D, Blob>;"),
      "too-false.mts": proofOf({ calls: first.calls, isVague: true }, answers, "./false.mjs"),
    };
    complaints = await complaintsOf(files, { ...STRICTEST, noUnusedLocals: false, lib: ["es2022"], types: ["node"] });
  });

  for (const { title, file, calls, says = [] } of programs) {
    it(`are true of ${title}`, () => {
      for (const [call, expected] of Object.entries(calls)) {
        const { ok, status, data, error } = answers[call];
        if (expected) expect([status, ok ? data : error], call).to.eql([expected[0], expected[1]]);
        else expect(error, call).to.equal(undefined);
      }
      expect(about(file), `with SEED=${SEED}`).to.equal("");
      for (const piece of says) expect(text).to.include(piece);
    });
  }

  it("are proved by a test that fails for unknown, and for a wrong type", () => {
    expect(about("too-vague")).to.include("Unused '@ts-expect-error'");
    expect(about("too-false")).to.include("is not assignable");
  });

  it("come from programs that compile", async () => {
    expect(await complaintsOf(server, { types: ["node"] })).to.eql([]);
  });

  it("are the same bytes on every compiler, in any folder and in any order of imports", async () => {
    const reversed = server["app.ts"].replace(/(import "[^"]+";)+/, (all) =>
      all
        .split(/(?<=;)/)
        .reverse()
        .join(""),
    );
    for (const version of Object.keys(TYPESCRIPTS).filter((one) => one !== "6"))
      expect((await clientOn(version, { ...server, "app.ts": reversed })).text, version).to.equal(text);
  });

  it("import nothing, and have no any", () => {
    expect(text.replace(/"\/any"/g, "")).not.to.match(/\b(import|require|any)\b|<\/script|\u2028/);
    expect(text).not.to.include(folder).and.not.include("hidden from the client");
  });

  it("compile under the strictest settings, with the types of the DOM or of Node", async () => {
    const files = { "api.mts": text };
    expect(await complaintsOf(files, { ...STRICTEST, lib: ["es2022", "dom"], types: [] }, "5.9")).to.eql([]);
    expect(await complaintsOf(files, { ...STRICTEST, lib: ["es2022"], types: ["node"] })).to.eql([]);
  });

  it("leave under 3 KB to run, minified and gzipped", async () => {
    const code = await run(folder, join(TOOLS, ".bin/esbuild"), "out/api.ts", "--minify", "--format=esm");
    expect(gzipSync(code).length).to.be.below(3000);
    expect(code).not.to.include("/generated/");
  });
});
