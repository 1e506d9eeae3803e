import { Returns, Route, Validate } from "fuse-http";
import { serve } from "./serve";

/** Serves one POST route with these schemas. `seen` holds the parts that its handler was last given. */
export async function serveSchemas(schemas, options = {}, path = "/{:id}") {
  const seen = {};
  @Route(path)
  class Root {
    @Validate(schemas) post(params, query, headers, body) {
      Object.assign(seen, { params, query, headers, body });
    }
  }
  return { ...(await serve([Root], options)), seen };
}

/** Serves one GET route that returns `result` under `@Returns(200, ...declared)`. */
export function serveResult(result, declared, options = {}) {
  @Route("/")
  class Root {
    @Returns(200, ...declared) get() {
      return result;
    }
  }
  return serve([Root], { openapi: { title: "", version: "" }, ...options });
}

export const placesOf = ({ body }) => body.details.map((problem) => `${problem.in} ${problem.path}`);
