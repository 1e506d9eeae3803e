import { MethodDecorator, type Injections } from "fuse-http";

/** Takes the caller's word for it. example/conduit checks a signed token. */
export const Role = MethodDecorator<string>(
  class Role {
    allow(headers: Injections["headers"], args: string[]): boolean {
      return headers["x-role"] === args[0];
    }
  },
);
