// The checks on a zod string, number, bigint or list, as keywords of JSON Schema.
import { bigintBound, type JsonSchema } from "../library";
import type { Definition } from "./nodes";

/** zod's names for the formats that JSON Schema has. */
const FORMATS: Record<string, string | undefined> = {
  email: "email",
  url: "uri",
  uuid: "uuid",
  guid: "uuid",
  datetime: "date-time",
  date: "date",
  duration: "duration",
  ipv4: "ipv4",
  ipv6: "ipv6",
};

export function constraintsOf(def: Definition): JsonSchema {
  // In zod 4 a schema such as `z.int()` is its own first check. In zod 3 a list has its bounds in its definition.
  const checks = [def, ...(def.checks ?? [])].map((check) => check._zod?.def ?? check);
  if (def.minLength) checks.push({ kind: "min", ...def.minLength });
  if (def.maxLength) checks.push({ kind: "max", ...def.maxLength });
  if (def.exactLength) checks.push({ kind: "length", ...def.exactLength });
  const keywords = checks.map((check) => (def.type === "bigint" ? boundsFor(check) : keywordsFor(check, def.type)));
  return Object.assign({}, ...keywords);
}

function boundsFor({ format, check, kind, value, inclusive }: Definition): JsonSchema {
  const name = format ?? check ?? kind;
  if (name === "int64") return { ...bigintBound(1, -(2n ** 63n), true), ...bigintBound(-1, 2n ** 63n, false) };
  if (name === "uint64") return { ...bigintBound(1, 0n, true), ...bigintBound(-1, 2n ** 64n, false) };
  if (typeof value !== "bigint") return {};
  if (name === "min" || name === "greater_than") return bigintBound(1, value, inclusive);
  return name === "max" || name === "less_than" ? bigintBound(-1, value, inclusive) : {};
}

function keywordsFor(check: Definition, type: string): JsonSchema {
  const name = check.format ?? check.check ?? check.kind;
  const value = check.value ?? check.minimum ?? check.maximum ?? check.length;
  const unit = type === "array" ? "Items" : "Length";
  switch (name) {
    case "min":
    case "min_length":
    case "greater_than":
      return { [type !== "number" ? `min${unit}` : check.inclusive ? "minimum" : "exclusiveMinimum"]: value };
    case "max":
    case "max_length":
    case "less_than":
      return { [type !== "number" ? `max${unit}` : check.inclusive ? "maximum" : "exclusiveMaximum"]: value };
    case "length":
    case "length_equals":
      return { [`min${unit}`]: value, [`max${unit}`]: value };
    case "multipleOf":
    case "multiple_of":
      return { multipleOf: value };
    case "int":
    case "safeint":
    case "int32":
    case "uint32":
      return { type: "integer" };
    default: {
      // A pattern of JSON Schema has no flags, and its date-time always has an offset.
      const regex = check.pattern ?? check.regex;
      const format = check.local ? undefined : FORMATS[name];
      return { ...(format && { format }), ...(regex && !/[ims]/.test(regex.flags) && { pattern: regex.source }) };
    }
  }
}
