import { expect } from "chai";
import { Injector, SetupError } from "fuse-http";
import { readdirSync, readFileSync } from "node:fs";
import { runProgram } from "../../support/programs";
import { create, listenWith, rejectionOf } from "../../support/serve";

describe("start-up", () => {
  it("prints every problem with its place and fix, and exits non-zero", async () => {
    const program = runProgram("wrong-wiring.ts");
    expect(await program.exit).to.equal(1);
    const lines = readFileSync("test/programs/wrong-wiring.ts", "utf8").split("\n");
    const place = (text) => `test/programs/wrong-wiring.ts:${lines.findIndex((line) => line.startsWith(text)) + 1}`;
    expect(program.stderr).to.include(`SetupError: FuseHTTP cannot start: 2 problems

${place("@Route")}  UNKNOWN_NAME
  Orders.get asks for "databse", which nothing provides.
  Did you mean "database"? If it is an injector, import its module.

${place('@Injector("cache"')}  SINGLETON_NEEDS_REQUEST
  cache → user → req: "cache" is built once, but "req" belongs to one request.
  Remove scope: "singleton" from Cache, or pass the value to the method that needs it.
`);
    expect(program.stderr.split("UNKNOWN_NAME")).to.have.length(2);
  });

  it("says that a port is in use, and exits non-zero", async () => {
    const { port } = new URL(await listenWith(() => {}));
    const program = runProgram("server.ts", { PORT: port });
    expect(await program.exit).to.equal(1);
    expect(program.stderr).to.include(`FuseHTTP cannot start: port ${port} is already in use.`);
    expect(program.stdout).to.include("closed the pool: EADDRINUSE");
  });

  it("names a PORT that is no port", async () => {
    const program = runProgram("server.ts", { PORT: "80a" });
    expect(await program.exit).to.equal(1);
    expect(program.stderr).to.include(`the environment's PORT is "80a"`);
  });

  it("reports a run that needs a request in the same form", async () => {
    const run = await create([]).server.resolve("run");
    const { message } = await rejectionOf(run((headers) => headers));
    expect(message).to.match(/report\.spec\.ts:\d+ {2}RUN_NEEDS_REQUEST\n {2}run\(…\) asks for "headers"/);
  });

  it("has a row in the manual, and a test, for every code", () => {
    const source = /PROBLEM_CODES = \[(.*?)\]/s.exec(readFileSync("src/setup-error.ts", "utf8"))[1];
    const codes = source.match(/[A-Z_]+/g);
    expect(readFileSync("docs/start-up.md", "utf8").match(/(?<=^\| `)[A-Z_]+(?=`)/gm)).to.eql(codes);
    const specs = ["test/behaviour", "test/package"].flatMap((folder) =>
      readdirSync(folder, { recursive: true }).map((file) => `${folder}/${file}`),
    );
    const tests = specs
      .filter((file) => file.endsWith(".spec.ts"))
      .map((file) => readFileSync(file, "utf8"))
      .join();
    for (const code of codes) expect(tests).to.include(code);
  });
});
