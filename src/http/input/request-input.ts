import type { Request } from "express";
import type { HttpError } from "../../errors";
import type { Params } from "../../routing/route-index";
import type { Eventually } from "../../thenable";
import type { Endpoint, Part } from "../../wiring/plan";

/** What a schema made of a part of the request: its output, or the error that asking for the part throws. */
export interface Checked {
  readonly input: unknown;
  readonly output?: unknown;
  readonly error?: HttpError;
}

/** As much of a request as validation needs. */
export interface RequestInput {
  readonly req: Request;
  readonly params: Params;
  /** The same, for reading a name that the route has or for making a copy. */
  readonly rawParams: Params;
  /** Absent when error handlers run for a request that reached no route. */
  readonly endpoint: Endpoint | undefined;
  /** Why the body could not be parsed. */
  readonly bodyError: HttpError | undefined;
  /** The body's bytes, decompressed and within the limit, or `undefined` if middleware has consumed them. */
  readBytes(): Eventually<Buffer | undefined>;
  readonly checked: Readonly<Partial<Record<Part, Checked>>> | undefined;
  remember(part: Part, checked: Checked): void;
}
