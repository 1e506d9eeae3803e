// Holds the schemas that meet at one endpoint to each other, so that no two classes get different values for one name.
import { locate, type Site } from "../../decorators/site";
import { describeSchema } from "../../schema/json-schema";
import type { Shape } from "../../schema/shape";
import type { Validator } from "../../schema/validator";
import type { Endpoint, Part } from "../plan";
import type { Report } from "../report";

export function checkAgreement(report: Report, { site, handler, validators, terms }: Endpoint): void {
  for (const part of terms.length > 0 ? (["params", "query", "headers"] as const) : []) {
    const seen = new Map<string, { owner: string; shape: Shape }[]>();
    const owners = [...terms, { name: handler.label, validators }];
    for (const { name: owner, validators: own } of owners) {
      for (const [key, shape] of own[part]?.shape?.object?.properties ?? []) {
        const name = spell(part, key);
        const other = seen.get(name)?.find((earlier) => !agree(earlier.shape, shape, new Set()));
        seen.set(name, [...(seen.get(name) ?? []), { owner, shape }]);
        if (!other) continue;
        const types = `${other.owner} declares ${typeOf(other.shape)}, and ${owner} ${typeOf(shape)}`;
        const mistake = `The ${part} schemas at ${handler.label} give "${name}" different types: ${types}.`;
        report.problem(
          "SCHEMA_CLASH",
          site,
          mistake,
          "Make them agree, or rename one. Each would check another value.",
        );
      }
    }
    for (const { name: owner, validators: own } of owners) {
      const refused = own[part] && findRefused(part, own[part], [...seen.keys()]);
      if (!refused) continue;
      const doubt = `At ${handler.label}, the ${part} schema of ${owner} refuses "${refused}", which ${seen.get(refused)![0].owner} declares.`;
      report.warn(site, `${doubt} Declare it in both, or let that schema ignore unknown keys.`);
    }
  }
}

/** The first of `names` that a strict schema would take for an unknown key. */
function findRefused(
  part: Part,
  { schema, names: known = [] }: Validator,
  names: readonly string[],
): string | undefined {
  if (describeSchema(schema, "input").json?.additionalProperties !== false) return undefined;
  return names.find((name) => !known.some((key) => spell(part, key) === name));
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
  const pairs = [...(a.object?.properties ?? [])].map(([name, shape]) => [shape, b.object!.properties.get(name)]);
  const inner = new Set([...within, a]);
  return [...pairs, [a.list?.rest, b.list?.rest]].every(
    ([left, right]) => !left || !right || agree(left, right, inner),
  );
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
