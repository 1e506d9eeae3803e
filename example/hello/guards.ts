import { ErrorForbidden, MethodDecorator, type Injections } from "fuse-http";

/** Takes the caller's word for it. example/conduit checks a signed token. */
export const Role = MethodDecorator<string>(
  class Role {
    init(headers: Injections["headers"], args: string[]): void {
      if (headers["x-role"] !== args[0]) throw new ErrorForbidden(`Needs the role ${args[0]}`);
    }
  },
);
