import { Injector } from "fuse-http";
import { sql, type Db, type Sql } from "../database/sql";
import { hashPassword } from "./passwords";
import type { Profile, SignUp, UserChanges } from "./schemas";

export interface User {
  id: number;
  username: string;
  email: string;
  passwordHash: string;
  bio: string;
  image: string;
}

const USER = sql`id, username, email, password_hash as "passwordHash", bio, image`;

/** The current row of `users` as a `Profile`, seen by `viewer`. */
export function profileSeenBy(viewer: User | undefined): Sql {
  return sql`json_build_object('username', users.username, 'bio', users.bio, 'image', users.image, 'following',
    exists (select from follows where follower_id = ${viewer?.id} and followed_id = users.id))`;
}

@Injector("users")
export class Users {
  constructor(
    private readonly db: Db,
    private readonly signal: AbortSignal,
  ) {}

  inject(): this {
    return this;
  }

  byId(id: number): Promise<User | undefined> {
    return this.#find(sql`id = ${id}`);
  }

  byEmail(email: string): Promise<User | undefined> {
    return this.#find(sql`lower(email) = lower(${email})`);
  }

  async create({ username, email, password }: SignUp["user"]): Promise<User> {
    return this.#one(sql`
      insert into users (username, email, password_hash)
      values (${username}, ${email}, ${await hashPassword(password, this.signal)}) returning ${USER}`);
  }

  async update({ id }: User, { username, email, password, bio, image }: UserChanges["user"]): Promise<User> {
    return this.#one(sql`
      update users set
        username = coalesce(${username}, username), email = coalesce(${email}, email),
        password_hash = coalesce(${password && (await hashPassword(password, this.signal))}, password_hash),
        bio = coalesce(${bio}, bio), image = coalesce(${image}, image)
      where id = ${id} returning ${USER}`);
  }

  async profile(username: string, viewer: User | undefined): Promise<Profile | undefined> {
    const statement = sql`select ${profileSeenBy(viewer)} as profile from users where username = ${username}`;
    return (await this.db.query<{ profile: Profile }>(statement))[0]?.profile;
  }

  async setFollowing({ id }: User, profile: Profile, following: boolean): Promise<Profile> {
    const followed = sql`(select id from users where username = ${profile.username})`;
    await this.db.query(
      following
        ? sql`insert into follows select ${id}, id from ${followed} as followed on conflict do nothing`
        : sql`delete from follows where follower_id = ${id} and followed_id = ${followed}`,
    );
    return { ...profile, following };
  }

  /** By `read`, since a password may be hashed next, and no connection should be held for that long. */
  async #find(condition: Sql): Promise<User | undefined> {
    return (await this.db.read<User>(sql`select ${USER} from users where ${condition}`))[0];
  }

  async #one(statement: Sql): Promise<User> {
    return (await this.db.query<User>(statement))[0];
  }
}
