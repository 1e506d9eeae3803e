// Finds the property that tells the branches of a union apart. It goes by structure, so it serves every library.
import { dereference, literalsOf, type JsonSchema } from "../schema/json-schema";

export interface Discriminator {
  readonly propertyName: string;
  /** The property's values in each branch. */
  readonly values: readonly (readonly string[])[];
}

/** Every branch must require the property, with texts that no other branch has. */
export function findDiscriminator(root: JsonSchema, branches: readonly JsonSchema[]): Discriminator | undefined {
  if (branches.length < 2) return undefined;
  const resolve = (schema: JsonSchema | undefined): JsonSchema => ({ ...(dereference(root, schema?.$ref) ?? schema) });
  const objects = branches.map(resolve);
  for (const propertyName of objects[0].required ?? []) {
    const values = objects.map(({ required, properties }) =>
      required?.includes(propertyName) ? (literalsOf(resolve(properties?.[propertyName])) ?? []) : [],
    );
    const isDistinct = new Set(values.flat()).size === values.flat().length;
    if (isDistinct && values.every(isTexts)) return { propertyName, values };
  }
  return undefined;
}

function isTexts(values: unknown[]): values is string[] {
  return values.length > 0 && values.every((value) => typeof value === "string");
}
