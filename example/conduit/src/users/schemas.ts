import { z } from "zod";
import { Name, Text } from "../text";

// A name is part of a URL, from which clients remove "." and "..".
const Username = Name.normalize().regex(/^(?!\.+$)\P{Cc}*$/u, "can't be dots alone, or hold control characters");
const Email = z.email({ pattern: z.regexes.html5Email }).max(254);
const Clearable = Text.nullable().transform((text) => text ?? "");

const account = z.object({ username: Username, email: Email, password: Text.min(1) });

export const SignUp = z.object({ user: account });
export type SignUp = z.infer<typeof SignUp>;

export const SignIn = z.object({ user: z.object({ email: Text, password: Text }) });
export type SignIn = z.infer<typeof SignIn>;

export const UserChanges = z.object({
  user: account
    .extend({ bio: Clearable, image: Clearable })
    .partial()
    .refine((changes) => Object.keys(changes).length > 0, "needs at least one field"),
});
export type UserChanges = z.infer<typeof UserChanges>;

const shown = z.object({ username: z.string(), bio: z.string(), image: z.string() });

export const Profile = shown.extend({ following: z.boolean() }).meta({ id: "Profile" });
export type Profile = z.infer<typeof Profile>;

export const OneProfile = z.object({ profile: Profile });
export type OneProfile = z.infer<typeof OneProfile>;

export const OneUser = z.object({ user: shown.extend({ email: z.string(), token: z.string() }).meta({ id: "User" }) });
export type OneUser = z.infer<typeof OneUser>;
