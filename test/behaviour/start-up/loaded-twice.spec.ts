import { expect } from "chai";
import { Injector, MethodDecorator, Route, Skip } from "fuse-http";
import { cpSync, readdirSync, readFileSync, realpathSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { folderWith } from "../../support/folders";
import { afterTest } from "../../support/hooks";
import { ROOT, startNode } from "../../support/programs";
import { expectProblem, problemsOf, serve } from "../../support/serve";
import { Guard } from "./fixtures";

const load = (file) => module.require(file);

/** Installs and loads a second copy. The older layout calls annotations, and their module, "notes". */
function secondCopy(isOlder) {
  const folder = realpathSync(folderWith({}));
  const dist = join(folder, "dist");
  cpSync(join(ROOT, "dist"), dist, { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  if (isOlder) {
    renameSync(join(dist, "decorators/metadata.js"), join(dist, "decorators/notes.js"));
    for (const name of readdirSync(dist, { recursive: true }).filter((file) => file.endsWith(".js"))) {
      const source = readFileSync(join(dist, name), "utf8");
      writeFileSync(join(dist, name), source.replaceAll('/metadata"', '/notes"').replace(/\bannotations\b/g, "notes"));
    }
  }
  afterTest(() => {
    for (const file of Object.keys(require.cache)) if (file.startsWith(folder)) delete require.cache[file];
  });
  return { ...load(dist), folder };
}

class Check {
  init() {}
  around() {}
}

for (const isOlder of [false, true]) {
  describe(`a second copy of the package${isOlder ? ", laid out as the first release" : ""}`, () => {
    let other;
    beforeEach(() => void (other = secondCopy(isOlder)));

    it("stops the start with any decorator that changes an answer, on a method, a class or a base class", async () => {
      for (const [Foreign, what] of [
        [other.MethodDecorator(Check)(), "A guard"],
        [other.Interceptor(Check)(), "@Interceptor"],
        [other.Use(() => {}), "@Use"],
        [other.Skip(Guard), "@Skip"],
        [other.Inject("req"), "@Inject"],
        [other.Validate({ query: z.object({}) }), "@Validate"],
        [other.Returns(201), "@Returns"],
      ]) {
        @Route("/")
        class OnMethod {
          @Foreign get() {}
        }
        @Foreign
        @Route("/")
        class OnClass {
          get() {}
        }
        class Base {
          @Foreign get() {}
        }
        @Route("/")
        class OnBase extends Base {}
        for (const cls of [OnMethod, OnClass, OnBase]) {
          const mistake = `${what} in ${cls.name} comes from a second copy of fuse-http`;
          await expectProblem([cls], {}, "NEVER_RUNS", mistake, "npm ls fuse-http");
        }
      }
    });

    it("is noticed in a method that a mixin has copied, an injector and a guard's class", async () => {
      const Foreign = other.MethodDecorator(Check);
      @Foreign()
      class Mixin {
        get() {}
      }
      @Route("/")
      class Mixed {}
      Mixed.prototype.get = Mixin.prototype.get;
      @Injector("db")
      class Db {
        @other.Inject("req") inject() {}
      }
      class Spelled {
        @other.Inject("req") init() {}
      }
      const Own = MethodDecorator(Spelled);
      @Route("/")
      class Root {
        @Own() get() {}
      }
      await expectProblem([Mixed], {}, "NEVER_RUNS", "A guard in Mixed");
      await expectProblem([], { injectors: [Db] }, "NEVER_RUNS", "@Inject in Db");
      await expectProblem([Root], {}, "NEVER_RUNS", "@Inject in Spelled");
    });

    it("stops the start with a base class in one of its groups, but not with one that is a plain route", async () => {
      const subclassOf = (Declare) => {
        @Declare("/base")
        class Base {
          get() {}
        }
        @Route("/")
        class Sub extends Base {}
        return Sub;
      };
      await expectProblem([subclassOf(other.Route.group("/admin"))], {}, "NEVER_RUNS", "A group in Sub");
      await (await serve([subclassOf(other.Route)])).http.get("/").expect(204);
    });

    it("is named where its values are refused", async () => {
      const Foreign = other.MethodDecorator(Check);
      const Group = Route.group("/a", Foreign());
      @Group("/")
      class InGroup {
        get() {}
      }
      @Route("/")
      class Skipping {
        @Skip(Foreign) get() {}
      }
      @other.Route("/")
      class Listed {}
      const hint = `A second copy of fuse-http is loaded (${other.folder})`;
      await expectProblem([], { guards: [Foreign()] }, "INVALID_OPTION", hint);
      await expectProblem([InGroup], {}, "INVALID_DECORATOR", hint);
      await expectProblem([Skipping], {}, "INVALID_DECORATOR", hint);
      await expectProblem([Listed], {}, "INVALID_OPTION", hint);
    });

    it("only draws a warning with its @Doc, and none for classes that this server does not list", async () => {
      @other.Route("/other")
      class Elsewhere {}
      @Route("/")
      class Root {
        @other.Doc({}) get() {}
      }
      const { warnings } = await serve([Root]);
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.include("@Doc in Root comes from a second copy");
    });

    it("draws a warning for each of its routes, injectors and error handlers that a server would have found", async () => {
      const program = startNode([
        "--eval",
        `const other = require(${JSON.stringify(join(other.folder, "dist"))});
         other.Route.group("/admin")("/")(class Orders {});
         other.Injector("db")(class Db {});
         other.ErrorHandler()(class Errors {});
         new (require("fuse-http").Server)().ready();`,
      ]);
      expect(await program.exit).to.equal(0);
      for (const what of ["@Route on Orders", "@Injector on Db", "@ErrorHandler on Errors"]) {
        expect(program.stderr).to.include(`${what} comes from a second copy of fuse-http (${other.folder})`);
      }
    });
  });
}

describe("a module that is loaded twice", () => {
  const SOURCE = `const { Injector, Route } = require(${JSON.stringify(join(ROOT, "dist"))});
    Route("/")((exports.Root = class Root { get() {} }));
    Injector("db")((exports.Db = class Db { inject() {} }));`;

  function problemsWith(modules) {
    return problemsOf(
      modules.map(({ Root }) => Root),
      { injectors: modules.map(({ Db }) => Db) },
    );
  }

  it("is given as the cause of its duplicates, even if an edit has moved them", async () => {
    const file = join(realpathSync(folderWith({})), "app.js");
    const modules = [SOURCE, `\n\n${SOURCE}`].map((source) => {
      writeFileSync(file, source);
      delete require.cache[file];
      return load(file);
    });
    const problems = await problemsWith(modules);
    expect(problems.map(({ code }) => code)).to.eql(["DUPLICATE_INJECTOR", "DUPLICATE_ROUTE"]);
    for (const [index, option] of ["injectors", "routes"].entries()) {
      expect(problems[index].message)
        .to.include("The module was loaded twice, as after vi.resetModules()")
        .and.to.include(`list the classes to use in the option "${option}"`);
    }
  });

  it("is not blamed for classes of one name in two files", async () => {
    const folder = folderWith({ "a.js": SOURCE, "b.js": SOURCE });
    const problems = await problemsWith(["a.js", "b.js"].map((name) => load(join(folder, name))));
    expect(problems.map(({ message }) => message.split("\n")[1].split(" ")[0])).to.eql(["Rename", "Remove"]);
  });
});
