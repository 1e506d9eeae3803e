import { ErrorForbidden, Interceptor, MethodDecorator, Route } from "fuse-http";

export const Role = MethodDecorator(
  class {
    async init({ query, args }) {
      if (![].concat(await query.role).includes(args[0])) throw new ErrorForbidden(args[0]);
    }
  },
);

const Open = MethodDecorator(
  class {
    allow({ branch }) {
      return branch !== "closed";
    }
  },
);

export const Keyed = Interceptor(
  class {
    async around(proceed, { args, db }) {
      return { [args[0]]: await proceed(), from: db.name };
    }
  },
);

export const Branch = Route.group("/v1", Keyed("data")).group("/:branch", Open());

@Role("staff")
export class Guarded {
  shop;
  constructor({ shopName }) {
    this.shop = shopName;
  }
}
