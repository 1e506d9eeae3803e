// Describes a zod schema with zod's own converter where that is enough, and from its definitions otherwise.
import { convert, type Direction, type JsonSchema } from "../library";
import { keywordsOf } from "./keywords";
import { definitionOf, nodesOf, type Node } from "./nodes";
import { translate } from "./translate";

export function describe(schema: Node, direction: Direction, isLossy: boolean): JsonSchema {
  // The converter came with zod 4.2, and is not in zod/mini. It cannot be made to look inside a set or map,
  // nor past the `z.any()` at the start of a result's pipe.
  const isCollection = (node: Node): boolean => ["set", "map"].includes(definitionOf(node).type);
  const isEnough = direction === "input" || (direction === "output" && !nodesOf(schema)?.some(isCollection));
  if (schema["~standard"].jsonSchema && isEnough) {
    try {
      const override = ({ zodSchema, jsonSchema }: any): void => {
        const keywords = keywordsOf(zodSchema, direction, isLossy);
        // zod writes a literal bigint as a number.
        if (keywords?.enum) delete jsonSchema.const;
        Object.assign(jsonSchema, keywords);
      };
      return convert(schema, direction, { unrepresentable: "any", override });
    } catch {
      // Before 4.5 it also fails at a bigint as a default. Any other error comes again below.
    }
  }
  return translate(schema, direction, isLossy);
}
