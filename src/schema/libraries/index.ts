import type { StandardSchemaV1 } from "@standard-schema/spec";
import { arktype } from "./arktype";
import { READS, type Library } from "./library";
import { valibot } from "./valibot";
import { zod, zod3 } from "./zod";

/** Any other library. Nothing says how much more it accepts than it declares, so it is taken to be lenient. */
const standard: Library = {
  planCheck: (schema: StandardSchemaV1) => (value) => schema["~standard"].validate(value),
  describe: (_schema, _direction, _isLossy, convert) => ({ ...convert(), [READS]: "lenient" }),
  rebuildsObjects: false,
};

export function libraryOf(schema: StandardSchemaV1): Library {
  switch (schema["~standard"].vendor) {
    case "zod":
      return "_zod" in schema ? zod : "safeParseAsync" in schema ? { ...standard, ...zod3 } : standard;
    case "valibot":
      return valibot;
    case "arktype":
      return arktype;
    default:
      return standard;
  }
}
