import type { StandardSchemaV1 } from "@standard-schema/spec";

export interface Validator {
  readonly schema: StandardSchemaV1;
  /** Turns text into the types that the schema declares. */
  readonly convert: (value: unknown) => unknown;
  /** Whether the schema takes a string, if its JSON Schema tells. */
  readonly takesText: boolean | undefined;
}

/** One `@Returns`. */
export interface Declared {
  readonly schema: StandardSchemaV1 | undefined;
}
