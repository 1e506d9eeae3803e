// Packages that are built on fuse-http, compiled as their authors would, with their sources and without.
import { expect } from "chai";
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { writeFiles } from "../support/folders";
import { run } from "../support/programs";
import { findingsIn, fuse, linkedProject, TSCONFIG, TYPESCRIPTS } from "./support";

const PACKAGE = {
  "src/index.ts": `export * from "./plugin.js"; export * from "./guards.js";`,
  "src/guards.ts": `
    import { MethodDecorator, type Guard } from "fuse-http";
    export const Owner = MethodDecorator(class Owner { allow(id: string) { return id !== ""; } });
    export const Admin: Guard<string> = MethodDecorator<string>(class Admin { allow() { return true; } });`,
  "src/plugin.ts": `
    import { Injector, Plugin, Route } from "fuse-http";
    export interface Ledger { total: number }
    @Injector("stripe") class Stripe { inject() { return "stripe"; } }
    @Injector("ledger") class Ledgers { inject(stripe: string, currency: string): Ledger { return { total: 1 }; } }
    @Route("/balance") class Balance { get(ledger: Ledger) { return ledger; } }
    export const Billing = Plugin({
      name: "billing", routes: [Balance], injectors: [Stripe, Ledgers], needs: ["currency"], exports: ["ledger", "rate"],
      setup: () => ({ provide: { rate: 1 } }),
    });
    declare module "fuse-http" { interface Injections { rate: number } }`,
};

/** A line's comment has what it draws with the package's sources, and what it draws without. */
const HOST = `
  import { Returns, Route, Server, Validate } from "fuse-http";
  import { z } from "zod";
  import { Admin, Billing, Owner, type Ledger } from "PACKAGE";
  @Route("/orders/:id")
  @Admin("a") // - UNCHECKED
  class Orders {
    get(id: string, ledger: Ledger) {} // - UNCHECKED
    put(id: number) {} // WRONG_TYPE WRONG_TYPE
    post(ledger: string) {} // WRONG_TYPE UNCHECKED
    head(rate: string) {} // WRONG_TYPE WRONG_TYPE
    patch(stripe: string) {} // PRIVATE_NAME UNKNOWN_NAME
    @Owner() // - UNCHECKED
    @Returns(200, z.string())
    delete() { return 1; } // WRONG_RESULT WRONG_RESULT
  }
  export const met = new Server({ plugins: [Billing()], provide: { currency: "EUR" } }); // - UNCHECKED
  export const unmet = new Server({ routes: [], plugins: [
    Billing(), // UNMET_NEED UNMET_NEED,UNCHECKED
  ] });`;

const KINDS = ["with-sources", "without-sources"];

function markedFor(kind) {
  return HOST.split("\n").flatMap((line, index) => {
    const codes = line.split("// ")[1]?.split(" ")[KINDS.indexOf(kind)].split(",") ?? [];
    return codes.filter((code) => code !== "-").map((code) => `${kind}.ts:${index + 1} ${code}`);
  });
}

describe("check, with installed packages", () => {
  let built;
  before(async () => {
    const settings = { noEmit: false, declaration: true, declarationMap: true, rootDir: "src", outDir: "dist" };
    const config = { compilerOptions: { ...TSCONFIG.compilerOptions, ...settings }, include: ["src"] };
    built = linkedProject({ ...PACKAGE, "tsconfig.json": config }, "7.1");
    await run(built, "node", join(TYPESCRIPTS["7.1"], "bin/tsc"));
  });

  function install(folder, name) {
    const home = join(folder, "node_modules", name);
    for (const part of ["src", "dist"]) cpSync(join(built, part), join(home, part), { recursive: true });
    if (name === "without-sources") rmSync(join(home, "src"), { recursive: true });
    writeFiles(home, { "package.json": { name, exports: "./dist/index.js", peerDependencies: { "fuse-http": "*" } } });
  }

  for (const version of Object.keys(TYPESCRIPTS)) {
    it(`reads a package's sources, or else its types, on TypeScript ${version}`, async () => {
      const folder = linkedProject(
        Object.fromEntries(KINDS.map((kind) => [`${kind}.ts`, HOST.replace("PACKAGE", kind)])),
        version,
      );
      for (const kind of KINDS) install(folder, kind);
      const { stdout, stderr } = await fuse(folder, "check", "--complete");
      const found = findingsIn(stdout).map(({ file, line, code }) => `${file}:${line} ${code}`);
      expect(found, stdout + stderr).to.have.members(KINDS.flatMap(markedFor));
      expect(stdout).to.include('The plugin "billing" is not checked').and.to.include("sources and declaration maps");
    });
  }

  it("leaves unknown names to start-up if a package without sources has an injector outside its plugins", async () => {
    const host = `import { Route, Server } from "fuse-http"; import { Billing } from "without-sources";
      @Route("/") class Home { get(now: number) {} }
      Server.start({ plugins: [Billing()], provide: { currency: "EUR" } });`;
    const folder = linkedProject({ "main.ts": host }, "7.1");
    install(folder, "without-sources");
    writeFiles(folder, {
      "node_modules/without-sources/dist/clock.js": 'require("fuse-http").Injector("now")(class { inject() {} });',
    });
    const { status, stdout } = await fuse(folder, "check", "--strict");
    expect(status, stdout).to.equal(0);
    expect(stdout).to.include("Unknown names are left to start-up");
  });

  it("compares what a package needs with what the host gives it", async () => {
    const host = `import { Server } from "fuse-http"; import { Billing } from "with-sources";
      Server.start({ plugins: [Billing()], provide: { currency: 978 } });`;
    const folder = linkedProject({ "main.ts": host }, "7.1");
    install(folder, "with-sources");
    const [finding, other] = findingsIn((await fuse(folder, "check")).stdout);
    expect(finding).to.include({ file: "node_modules/with-sources/src/plugin.ts", code: "WRONG_TYPE" });
    expect(other).to.equal(undefined);
  });
});
