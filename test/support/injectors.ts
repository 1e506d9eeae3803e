import { Injector } from "fuse-http";

/** A request injector called `tx`, whose hooks add "commit" and "close" to `events`. */
export function transaction(events) {
  @Injector("tx")
  class Tx {
    inject() {}
    onSuccess() {
      events.push("commit");
    }
    onClose() {
      events.push("close");
    }
  }
  return Tx;
}

/** A singleton called `pool`, which adds "pool closed" to `events`. */
export function pool(events) {
  @Injector("pool", { scope: "singleton" })
  class Pool {
    inject() {}
    onClose() {
      events.push("pool closed");
    }
  }
  return Pool;
}
