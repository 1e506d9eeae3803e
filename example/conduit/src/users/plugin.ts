import { Plugin } from "fuse-http";
import { CurrentUser, SignedIn, TokenInHeader, Viewer } from "./access";
import { Account, Accounts, Follow, Login, NamedProfile, Profiles } from "./routes";
import { Users } from "./store";
import { Tokens } from "./tokens";

/** `tokens` is not exported, so no other part can sign one. */
export const UsersPlugin = Plugin({
  name: "users",
  routes: [Accounts, Login, Account, Profiles, Follow],
  injectors: [Users, Tokens, TokenInHeader, Viewer, CurrentUser, NamedProfile],
  decorators: [SignedIn],
  needs: ["config", "pool", "db"],
  exports: ["users", "token", "viewer", "user"],
});
