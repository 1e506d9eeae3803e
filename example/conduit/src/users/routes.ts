import { Doc, ErrorNotFound, ErrorUnauthorized, Injector, Returns, Route, Validate } from "fuse-http";
import { MaybeSignedIn, SignedIn } from "./access";
import { verifyPassword } from "./passwords";
import { OneProfile, OneUser, SignIn, SignUp, UserChanges, type Profile } from "./schemas";
import type { User, Users } from "./store";
import type { Tokens } from "./tokens";

/** In a burst these routes queue for the processor, for longer than the server's timeout would let them. */
const HASHES_PASSWORDS = { timeout: 60_000 };

/** `@Returns` drops the id and the password's hash. */
async function signedIn(user: User, tokens: Tokens): Promise<OneUser> {
  return { user: { ...user, token: await tokens.sign(user.id) } };
}

const UserRoute = Route.group("", Doc({ tags: ["Users"] }));

@UserRoute("/users", HASHES_PASSWORDS)
export class Accounts {
  @Doc({ summary: "Sign up" })
  @Validate({ body: SignUp })
  @Returns(201, OneUser)
  async post(body: SignUp, users: Users, tokens: Tokens): Promise<OneUser> {
    return signedIn(await users.create(body.user), tokens);
  }
}

@UserRoute("/users/login", HASHES_PASSWORDS)
export class Login {
  @Doc({ summary: "Sign in" })
  @Validate({ body: SignIn })
  @Returns(200, OneUser)
  async post(body: SignIn, users: Users, tokens: Tokens, signal: AbortSignal): Promise<OneUser> {
    const user = await users.byEmail(body.user.email);
    const isRight = await verifyPassword(body.user.password, user?.passwordHash, signal);
    if (!user || !isRight) throw new ErrorUnauthorized("The email or password is wrong");
    return signedIn(user, tokens);
  }
}

@UserRoute("/user", HASHES_PASSWORDS)
@SignedIn()
export class Account {
  @Doc({ summary: "Read your account" })
  @Returns(200, OneUser)
  get(user: User, tokens: Tokens): Promise<OneUser> {
    return signedIn(user, tokens);
  }

  @Doc({ summary: "Change your account" })
  @Validate({ body: UserChanges })
  @Returns(200, OneUser)
  async put(user: User, body: UserChanges, users: Users, tokens: Tokens): Promise<OneUser> {
    return signedIn(await users.update(user, body.user), tokens);
  }
}

@Injector("profile")
export class NamedProfile {
  async inject(username: string, users: Users, viewer?: User): Promise<Profile> {
    const profile = await users.profile(username, viewer);
    if (!profile) throw new ErrorNotFound("There is no such user");
    return profile;
  }
}

const ProfileRoute = Route.group("/profiles/:username", Doc({ tags: ["Profiles"] }));

@ProfileRoute("/")
export class Profiles {
  @Doc({ summary: "Read a profile" })
  @MaybeSignedIn()
  @Returns(200, OneProfile)
  get(profile: Profile): OneProfile {
    return { profile };
  }
}

@ProfileRoute("/follow")
@SignedIn()
export class Follow {
  @Doc({ summary: "Follow a user" })
  @Returns(200, OneProfile)
  async post(user: User, profile: Profile, users: Users): Promise<OneProfile> {
    return { profile: await users.setFollowing(user, profile, true) };
  }

  @Doc({ summary: "Stop following a user" })
  @Returns(200, OneProfile)
  async delete(user: User, profile: Profile, users: Users): Promise<OneProfile> {
    return { profile: await users.setFollowing(user, profile, false) };
  }
}
