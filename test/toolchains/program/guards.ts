import { ErrorForbidden, MethodDecorator } from "fuse-http";

export const Role = MethodDecorator(
  class {
    async init({ query, args }) {
      if (![].concat(await query.role).includes(args[0])) throw new ErrorForbidden(args[0]);
    }
  },
);

@Role("staff")
export class Guarded {
  shop;
  constructor({ shopName }) {
    this.shop = shopName;
  }
}
