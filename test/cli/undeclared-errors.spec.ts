// Each line that must draw UNDECLARED_ERROR ends with the names of its errors.
import { expect } from "chai";
import { findingsIn, fuse, linkedProject, TYPESCRIPTS } from "./support";

const ROUTES = `
  import { defineError, Doc, ErrorHandler, Injector, Interceptor, MethodDecorator, Route, Throws, type Run } from "fuse-http";
  export class Poor extends defineError("Poor", 402) {}
  class VeryPoor extends Poor {}
  class Locked extends defineError("Locked", 423) {}
  const Gone = defineError("Gone", 410);
  const BILLING = [Poor, Gone];
  const charge = async (times: number): Promise<void> => { if (times) return charge(times - 1); throw new VeryPoor(); };

  @Route("/unlisted") class Unlisted {
    async get() { await charge(1); } // Poor
    put() { return new Gone(); } // Gone
    @Throws(Poor) async post() { await charge(1); [1].forEach(() => { throw new Locked(); }); } // Locked
    async patch() { try { await charge(1); } catch (error) { console.error(error); throw error; } } // Poor
    // fuse-ignore
    delete() { throw new Gone(); }
  }

  function fail(error: Error): never { throw error; }
  function ensure(holds: boolean, Kind: new () => Error) { if (!holds) throw new Kind(); }
  function orThrow(value: unknown, make: () => Error) { if (!value) throw make(); }
  class Session { get user(): string { throw new Locked(); } }
  @Route("/given") class Given {
    get() { fail(new Locked()); } // Locked
    put() { ensure(false, Poor); } // Poor
    post() { orThrow(0, () => new Gone()); } // Gone
    patch() { const { user } = new Session(); return user; } // Locked
  }

  class Soft extends defineError("Soft", 400) {}
  @ErrorHandler(Soft) class Softener { test() { return "fine"; } }
  function unlessPoor(error: Error) { if (!(error instanceof Poor)) throw error; }
  @Route("/answered") class Answered {
    get() { throw new Soft(); }
    put() { unlessPoor(new Poor()); }
    post() { try { fail(new Locked()); } catch { return 1; } }
  }

  @Injector("lock") class Lock { inject() { throw new Locked(); } } // Locked
  const Paid = MethodDecorator(class { allow() { return new Poor(); } }); // Poor
  const Expires = Interceptor(class { around(_go: () => Promise<unknown>) { throw new Gone(); } }); // Gone
  @Route("/through") class Through { @Paid() @Expires() get(lock: unknown) {} }

  @Injector("key", { throws: [Locked] }) class Key { inject() { throw new Locked(); } }
  const Billed = MethodDecorator(class { allow() { return new Poor(); } }, { throws: BILLING });
  @Route("/listed") class Listed {
    @Billed() get(key: unknown) { throw new Gone(); }
    @Throws(...BILLING) put() { return charge(1); }
  }
  @Route("/class") @Throws(Poor) class OnClass { get() { return charge(1); } }
  const Shop = Route.group("/shop", Throws(VeryPoor));
  @Shop("/") class InGroup { get() { return charge(1); } }

  declare const computed: (typeof Poor)[];
  @Route("/quiet") class Quiet {
    async get() { try { await charge(1); } catch { return 1; } }
    async put() { try { await charge(1); } catch (error) { if (error instanceof Poor) return 1; throw error; } }
    post(run: Run) { return run(({ lock }: { lock: unknown }) => lock).catch(() => 1); }
    @Throws(...computed) patch() { return charge(1); }
    @Doc({ hidden: true }) delete() { throw new Gone(); }
  }
  @Route("/socket", { websocket: true }) class Socket { get() { throw new Gone(); } }`;

async function check(options, version) {
  const app = `import { Server } from "fuse-http"; import "./routes"; Server.start({ ${options} });`;
  const { status, stdout, stderr } = await fuse(
    linkedProject({ "routes.ts": ROUTES, "app.ts": app }, version),
    "check",
  );
  expect(status, stdout + stderr).to.equal(0);
  return findingsIn(stdout);
}

describe("UNDECLARED_ERROR", () => {
  const marked = ROUTES.split("\n").flatMap((text, index) => {
    const name = /\/\/ ([A-Z]\w+)$/.exec(text)?.[1];
    return name ? `routes.ts:${index + 1} UNDECLARED_ERROR ${name}` : [];
  });

  for (const version of Object.keys(TYPESCRIPTS)) {
    it(`is a warning of each error that is sure to be thrown and is not listed, on TypeScript ${version}`, async () => {
      const findings = await check('openapi: { title: "A", version: "1" }', version);
      const found = findings.map(
        ({ file, line, code, text }) => `${file}:${line} ${code} ${/throw (\w+)/.exec(text)?.[1]}`,
      );
      expect(found).to.eql(marked);
      expect(findings[0].text).to.include("at routes.ts:8:").and.include("Add @Throws(Poor)");
      expect(findings.at(-1).text).to.include("Add { throws: [Gone] } to the options of its interceptor.");
    });
  }

  it("is not given for a server without a document", async () => {
    expect(await check("", "7.1")).to.eql([]);
  });
});
