// What the parts of a private zod 4 copy pass to each other.
import type { Eventually } from "../../../thenable";

export interface Payload {
  value: unknown;
  issues: any[];
  aborted?: boolean;
}

/** The state of one parse, which zod hands to every part as its context. zod itself reads the first two fields. */
export interface Parse {
  readonly async: boolean;
  readonly abortEarly: boolean;
  /** The payload of the part that is calling its children. */
  parent: Payload | undefined;
  /** The first error that a user's function threw or rejected with. */
  failure: { readonly error: unknown } | undefined;
  /** What users' functions gave in the last attempt at this value, and in this one. */
  readonly earlier: Calls | undefined;
  readonly calls: Calls | undefined;
}

export type Run = (payload: Payload, parse: Parse) => Eventually<Payload>;

/** For each part with a function, and each input that it had, what it gave. */
export type Calls = Map<Run, Map<unknown, Payload[]>>;
