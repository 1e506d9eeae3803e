// Who is calling, and what they may change.
import {
  Doc,
  ErrorForbidden,
  ErrorUnauthorized,
  Injector,
  MethodDecorator,
  type ForClassOrMethod,
  type Injections,
} from "fuse-http";
import type { User, Users } from "./store";
import type { Tokens } from "./tokens";

/** It is a name of its own so that a run can provide one that came another way. */
@Injector("token")
export class TokenInHeader {
  inject(headers: Injections["headers"]): string | undefined {
    return headers.authorization ? headers.authorization.replace(/^(Token|Bearer) +/i, "") : undefined;
  }
}

/** The caller, for routes that also serve strangers. */
@Injector("viewer")
export class Viewer {
  async inject(token: string | undefined, tokens: Tokens, users: Users): Promise<User | undefined> {
    return token === undefined ? undefined : users.byId(await tokens.verify(token));
  }
}

@Injector("user")
export class CurrentUser {
  inject(viewer: User | undefined): User {
    if (!viewer) throw new ErrorUnauthorized('Sign in, and send "Authorization: Token <token>"');
    return viewer;
  }
}

/** Asking for `user` is the check. As a guard it comes before validation, and shows on the docs page. */
export const SignedIn = MethodDecorator<never>(
  class SignedIn {
    allow(_user: User): true {
      return true;
    }
  },
  { security: { Token: { type: "apiKey", in: "header", name: "Authorization", description: "`Token <token>`" } } },
);

/** Tells the docs page to send the token, if it has one, to a route that does not need it. */
export const MaybeSignedIn = (): ForClassOrMethod => Doc({ security: [{}, { Token: [] }] });

/** A verdict for `allow`. `false` would be a 403 too, but would not tell the caller why. */
export function authorOnly(user: User, { authorId }: { authorId: number }): true | Error {
  return authorId === user.id || new ErrorForbidden("Only its author may do that");
}
