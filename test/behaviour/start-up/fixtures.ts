import { MethodDecorator, Route } from "fuse-http";

/** A guard that lets everyone in. */
export const Guard = MethodDecorator(
  class Guard {
    init() {}
  },
);

/** A route from source text, which no compiler has touched. */
export function routeFrom(source, path = "/") {
  const cls = new Function(`return ${source}`)();
  Route(path)(cls);
  return cls;
}
