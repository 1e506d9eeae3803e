// The manual's transaction for pg, run from the page's own text, with a route to try it.
import { Injector, Returns, Route, Server } from "fuse-http";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compileFunction } from "node:vm";
import { transpile } from "typescript";

const page = readFileSync(join(__dirname, "../../docs/transactions.md"), "utf8");
const [, recipe] = /^## With pg$.*?^```ts\n(.*?)^```/ms.exec(page);
const code = transpile(recipe, { target: "ES2022", module: "commonjs" });
compileFunction(code, ["require", "exports", "Injector"])(require, {}, Injector);

/** Runs a list of statements, and catches the error of each one that is `optional`. */
@Route("/")
class Statements {
  @Returns(201)
  async post(tx, body) {
    for (const { text, optional } of body) {
      await tx.query(text).catch((error) => {
        if (!optional) throw error;
      });
    }
  }
}

/** Waits, between two statements, until the connection has been lost. */
@Route("/pause")
class Pause {
  @Returns(201)
  async post(tx) {
    const lost = new Promise((resolve) => tx.once("end", resolve));
    await tx.query("insert into notes values ('paused')");
    await lost;
  }
}

@Route("/pool")
class Connections {
  get(pool) {
    return { open: pool.totalCount, idle: pool.idleCount };
  }
}

Server.start({ port: 0, host: "127.0.0.1" }).then((server) => console.log(server.url));
