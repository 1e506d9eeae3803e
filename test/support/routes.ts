import { Route } from "fuse-http";

/** A route at `/` that returns what `make` does. `make` may take `res`; if it does not, neither does the handler. */
export function returning(make) {
  @Route("/")
  class Plain {
    get() {
      return make();
    }
  }
  @Route("/")
  class WithRes {
    get(res) {
      return make(res);
    }
  }
  return make.length === 0 ? Plain : WithRes;
}
