// Its second singleton is built when something is written to stdin.
import { Injector, Server } from "fuse-http";
import { once } from "node:events";

@Injector("pool", { scope: "singleton" })
class Pool {
  inject(closing) {
    closing.addEventListener("abort", () => console.log("closing"));
  }
  onClose() {
    console.log("closed the pool");
  }
}

@Injector("cache", { scope: "singleton" })
class Cache {
  async inject(_pool) {
    console.log("building");
    await once(process.stdin, "data");
  }
  onClose() {
    console.log("closed the cache");
  }
}

const options = { host: "127.0.0.1", port: 0, routes: [], shutdownTimeout: Number(process.env.LIMIT) };
Server.start({ ...options, injectors: [Pool, Cache] }).then(() => console.log("listening"));
