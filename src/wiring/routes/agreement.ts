// Holds the schemas that meet at one endpoint to each other, so that no two classes get different values for one name.
import { locate, type Site } from "../../decorators/site";
import { describeSchema } from "../../schema/json-schema";
import type { Shape } from "../../schema/shape";
import type { Validator } from "../../schema/validator";
import type { Endpoint, Part } from "../plan";
import type { Report } from "../report";

/** A name as one class's schema declares it. */
interface Declared {
  readonly owner: string;
  readonly name: string;
  readonly shape: Shape;
}

export function checkAgreement(report: Report, { site, handler, validators, terms }: Endpoint): void {
  if (terms.length === 0) return;
  const classes = [...terms, { name: handler.label, validators }];
  for (const part of ["params", "query", "headers"] as const) {
    const schemas = classes.flatMap(({ name, validators: own }) =>
      own[part] ? { owner: name, validator: own[part] } : [],
    );
    const declared = schemas.flatMap(({ owner, validator }) => declaredBy(owner, part, validator));

    for (const [index, { owner, name, shape }] of declared.entries()) {
      const other = declared.slice(0, index).find((one) => one.name === name && !agree(one.shape, shape, new Set()));
      if (!other) continue;
      const types = `${other.owner} declares ${typeOf(other.shape)}, and ${owner} ${typeOf(shape)}`;
      const mistake = `The ${part} schemas at ${handler.label} give "${name}" different types: ${types}.`;
      report.problem("SCHEMA_CLASH", site, mistake, "Make them agree, or rename one. Each would check another value.");
    }
    for (const { owner, validator } of schemas) {
      const refused = findRefused(part, validator, declared);
      if (!refused) continue;
      const doubt = `At ${handler.label}, the ${part} schema of ${owner} refuses "${refused.name}", which ${refused.owner} declares.`;
      report.warn(site, `${doubt} Declare it in both, or let that schema ignore unknown keys.`);
    }
  }
}

function declaredBy(owner: string, part: Part, validator: Validator): Declared[] {
  return [...(validator.shape?.object?.properties ?? [])].map(([key, shape]) => ({
    owner,
    name: spell(part, key),
    shape,
  }));
}

/** The first name that a strict schema would take for an unknown key. */
function findRefused(
  part: Part,
  { schema, names = [] }: Validator,
  declared: readonly Declared[],
): Declared | undefined {
  if (describeSchema(schema, "input").json?.additionalProperties !== false) return undefined;
  return declared.find(({ name }) => !names.some((key) => spell(part, key) === name));
}

/** A schema that replaces a group's must go on checking all that the group's did. */
export function checkReplacement(
  report: Report,
  site: Site,
  part: Part,
  inner: Validator,
  group: Validator,
  groupSite: Site,
): void {
  if (inner.schema === group.schema) return;
  const kept = inner.names?.map((name) => spell(part, name));
  const dropped = group.names?.find((name) => !kept?.includes(spell(part, name)));
  if (group.names && dropped === undefined) return;
  const fault =
    dropped !== undefined && kept ? `leaves out "${dropped}"` : "it cannot be told whether it has all of its names";
  const mistake = `This ${part} schema replaces its group's (${locate(groupSite)}), but ${fault}.`;
  report.problem("SCHEMA_CLASH", site, mistake, "Extend the group's schema, so that it is still checked in full.");
}

function spell(part: Part, name: string): string {
  return part === "headers" ? name.toLowerCase() : name;
}

/** `within` ends the comparison of recursive schemas. */
function agree(a: Shape, b: Shape, within: Set<Shape>): boolean {
  if (a.isAny || b.isAny || !a.isDeclared || !b.isDeclared || within.has(a)) return true;
  if (kindsOf(a).join() !== kindsOf(b).join()) return false;
  const inner = new Set([...within, a]);
  return placesIn(a, b).every(([left, right]) => !right || agree(left, right, inner));
}

/** What stands at the same place in two lists or objects. */
function placesIn(a: Shape, b: Shape): [Shape, Shape | undefined][] {
  const places: [Shape, Shape | undefined][] = [];
  if (a.object && b.object) {
    for (const [name, shape] of a.object.properties) places.push([shape, b.object.properties.get(name)]);
    places.push([a.object.rest, b.object.rest]);
  }
  if (a.list && b.list) {
    for (let index = 0; index <= Math.max(a.list.leading.length, b.list.leading.length); index++)
      places.push([a.list.leading[index] ?? a.list.rest, b.list.leading[index] ?? b.list.rest]);
  }
  return places;
}

function kindsOf({ isText, number, boolean, natives, list, object }: Shape): string[] {
  const kinds = { text: isText, "a number": number, "a boolean": boolean, "a list": list, "an object": object };
  return [
    ...Object.entries(kinds).flatMap(([kind, is]) => (is ? kind : [])),
    ...[...new Set(natives)].sort().map((native) => `a ${native}`),
  ];
}

function typeOf(shape: Shape): string {
  const items = shape.list && kindsOf(shape.list.rest).join(" or ");
  return kindsOf(shape)
    .map((kind) => (kind === "a list" && items ? `a list (each ${items})` : kind))
    .join(" or ");
}
