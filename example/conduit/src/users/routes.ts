import { ErrorNotFound, ErrorUnauthorized, Injector, Returns, Route, Validate } from "fuse-http";
import { Section } from "../errors";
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

@Route("/users", HASHES_PASSWORDS)
@Section("Users")
class Accounts {
  @Validate({ body: SignUp })
  @Returns(201, OneUser)
  async post(body: SignUp, users: Users, tokens: Tokens): Promise<OneUser> {
    return signedIn(await users.create(body.user), tokens);
  }
}

@Route("/users/login", HASHES_PASSWORDS)
@Section("Users")
class Login {
  @Validate({ body: SignIn })
  @Returns(200, OneUser)
  async post(body: SignIn, users: Users, tokens: Tokens, signal: AbortSignal): Promise<OneUser> {
    const user = await users.byEmail(body.user.email);
    const isRight = await verifyPassword(body.user.password, user?.passwordHash, signal);
    if (!user || !isRight) throw new ErrorUnauthorized("The email or password is wrong");
    return signedIn(user, tokens);
  }
}

@Route("/user", HASHES_PASSWORDS)
@Section("Users")
@SignedIn()
class Account {
  @Returns(200, OneUser)
  get(user: User, tokens: Tokens): Promise<OneUser> {
    return signedIn(user, tokens);
  }

  @Validate({ body: UserChanges })
  @Returns(200, OneUser)
  async put(user: User, body: UserChanges, users: Users, tokens: Tokens): Promise<OneUser> {
    return signedIn(await users.update(user, body.user), tokens);
  }
}

@Injector("profile")
class NamedProfile {
  async inject(username: string, users: Users, viewer?: User): Promise<Profile> {
    const profile = await users.profile(username, viewer);
    if (!profile) throw new ErrorNotFound("There is no such user");
    return profile;
  }
}

@Route("/profiles/:username")
@Section("Profiles")
class Profiles {
  @MaybeSignedIn()
  @Returns(200, OneProfile)
  get(profile: Profile): OneProfile {
    return { profile };
  }
}

@Route("/profiles/:username/follow")
@Section("Profiles")
@SignedIn()
class Follow {
  @Returns(200, OneProfile)
  async post(user: User, profile: Profile, users: Users): Promise<OneProfile> {
    return { profile: await users.setFollowing(user, profile, true) };
  }

  @Returns(200, OneProfile)
  async delete(user: User, profile: Profile, users: Users): Promise<OneProfile> {
    return { profile: await users.setFollowing(user, profile, false) };
  }
}
