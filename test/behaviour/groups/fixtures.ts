import { MethodDecorator } from "fuse-http";

/** Passes if the query's `role` is, or lists, its argument. */
export const Role = MethodDecorator(
  class Role {
    allow(req, args) {
      return [req.query.role].flat().includes(args[0]);
    }
  },
  { security: { role: { type: "apiKey", in: "query", name: "role" } } },
);

/** A route that `declare`, such as `Admin("/users")`, is applied to. It answers with its parameters. */
export function echo(declare) {
  @declare
  class Echo {
    get(params) {
      return params;
    }
  }
  return Echo;
}
