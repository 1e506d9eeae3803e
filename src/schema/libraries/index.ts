import type { StandardSchemaV1 } from "@standard-schema/spec";
import { arktype } from "./arktype";
import { convert, READS, type Library } from "./library";
import { valibot } from "./valibot";
import { zod } from "./zod";
import { isNode } from "./zod/nodes";

/** Any other library. Nothing says how much more it accepts than it declares, so it is taken to be lenient. */
export const standard: Library = {
  planCheck: (schema: StandardSchemaV1) => (value) => schema["~standard"].validate(value),
  describe: (schema, direction) => ({ ...convert(schema, direction), [READS]: "lenient" }),
  rebuildsObjects: false,
};

/** Yup converts text by itself. */
const yup: Library = {
  ...standard,
  keysOf: ({ fields }) => fields && Object.keys(fields),
  needsConversion: () => false,
};

export function libraryOf(schema: StandardSchemaV1): Library {
  switch (schema["~standard"].vendor) {
    case "zod":
      return isNode(schema) ? zod : standard;
    case "valibot":
      return valibot;
    case "arktype":
      return arktype;
    case "yup":
      return yup;
    default:
      return standard;
  }
}
