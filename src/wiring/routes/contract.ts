// Reads what an endpoint promises: @Validate and @Returns.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isObject } from "../../values";
import type { Annotation } from "../../decorators/metadata";
import { locate, type Site } from "../../decorators/site";
import type { RequestSchemas } from "../../decorators/schemas";
import type { Asks, UserClass } from "../classes/callable";
import { isSchema, WRAPPING_HINT } from "../../schema/issues";
import { describeSchema, isJsonSchema } from "../../schema/json-schema";
import { libraryOf } from "../../schema/libraries";
import { planReturns, type Declared } from "../../schema/returns";
import { planValidator, type Validator } from "../../schema/validator";
import { annotationsAt, nearestAnnotations } from "../classes/lineage";
import { checkOptions, show, STRING, type Rule } from "../options";
import { isSuccess, PARTS, type Endpoint, type Part, type Terms, type Validators } from "../plan";
import type { Report } from "../report";
import { checkReplacement } from "./agreement";
import type { ParsedRoute } from "./parse";

type Contract = Pick<Endpoint, "validators" | "returns" | "defaultStatus">;

export const SCHEMA: Rule = [
  `a Standard Schema, such as one made with zod, valibot or arktype ${WRAPPING_HINT}`,
  isSchema,
];
const SCHEMAS = { params: SCHEMA, query: SCHEMA, headers: SCHEMA, body: SCHEMA };
const SYNTAXES = { params: "path", query: "form", headers: "header", body: "form" } as const;
const MEDIA_TYPE: Rule = [
  'a media type, such as "text/csv"',
  (value) => typeof value === "string" && /^[\w.+-]+\/[\w.+-]+( *;[ -~]+)?$/.test(value),
];
const RETURNS_OPTIONS = { type: MEDIA_TYPE, description: STRING };
export const UNDEFINED_FIX = "Check that the schema is defined by then; a circular import can leave it undefined.";

export function readContract(report: Report, route: ParsedRoute, verb: string): Contract {
  const returns = readReturns(report, route, verb);
  return {
    validators: readValidators(report, route, verb),
    returns,
    defaultStatus: [...returns.keys()].find(isSuccess),
  };
}

/** `owners` are the handler and the classes that have a schema of their own. */
export function checkParamsSchemas(
  report: Report,
  handler: Asks,
  owners: readonly Pick<Terms, "name" | "validators">[],
  params: ReadonlySet<string>,
): void {
  for (const { name: owner, validators } of owners) {
    const json = validators.params && describeSchema(validators.params.schema, "input").json;
    const path = owner === handler.label ? "its path" : `the path of ${handler.label}`;
    for (const name of json?.required ?? []) {
      if (!params.has(name))
        report.warn(handler.site, `The params schema of ${owner} requires "${name}", but ${path} has no :${name}.`);
    }
  }
}

export function planValidators(schemas: RequestSchemas): Validators {
  return Object.fromEntries(
    PARTS.flatMap((part) => (schemas[part] ? [[part, planValidator(schemas[part], SYNTAXES[part])]] : [])),
  );
}

/** A method's own schema for a part replaces its class's, a class's replaces its base's, and all of them a group's. */
function readValidators(report: Report, route: ParsedRoute, verb: string): Validators {
  const inGroups = route.groups.map(({ layer, definition }) => ({
    site: definition.site,
    schemas: readSchemas(
      report,
      "a group",
      layer.filter((annotation) => annotation.kind === "Validate"),
    ),
  }));
  const onClasses = route.lineage.map((level) =>
    readSchemas(report, `the class ${route.name}`, annotationsAt(level, "Validate")),
  );
  const [own, ...overridden] = route.lineage
    .map((level) => annotationsAt(level, "Validate", verb))
    .filter((annotations) => annotations.length > 0);
  const label = `${route.name}.${verb}`;
  const schemas: RequestSchemas = Object.assign({}, ...onClasses.reverse(), readSchemas(report, label, own ?? []));

  for (const part of PARTS) {
    const dropped = overridden.flat().find((base) => isObject(base.schemas) && base.schemas[part]);
    if (!dropped || schemas[part]) continue;
    const mistake = `@Validate on ${label} replaces its base's (${locate(dropped.site)}), so "${part}" is no longer checked.`;
    report.warn(own[0].site, `${mistake} Give it a ${part} schema too.`);
  }
  const validators = planValidators(Object.assign({}, ...inGroups.map((group) => group.schemas), schemas));
  for (const group of inGroups) {
    for (const [part, validator] of Object.entries(planValidators(group.schemas)) as [Part, Validator][]) {
      checkReplacement(report, own?.[0].site ?? route.site, part, validators[part]!, validator, group.site);
    }
  }
  return validators;
}

/** The schemas of the `@Validate`s that stand on one class or method. */
function readSchemas(report: Report, place: string, annotations: readonly Annotation<"Validate">[]): RequestSchemas {
  const owner = `@Validate on ${place}`;
  const found: RequestSchemas = {};
  for (const { site, schemas, member } of annotations) {
    const refuse = (mistake: string, fix: string): void =>
      report.problem("INVALID_DECORATOR", site, `${owner} ${mistake}.`, fix);
    if (isSchema(schemas) || schemas === undefined) {
      refuse("names no part of the request", `Write @Validate({ ${member ? "body" : "params"}: schema }).`);
      continue;
    }
    const checked = checkOptions<RequestSchemas>(report, site, owner, schemas, SCHEMAS);
    for (const part of Object.keys(isObject(schemas) ? schemas : {}) as Part[]) {
      if ((schemas as RequestSchemas)[part] === undefined) {
        // Elsewhere an undefined option means its default. Here that would let unchecked input through.
        refuse(`has undefined for "${part}"`, UNDEFINED_FIX);
      } else if (part === "body" && !member) {
        const mistake = `${owner} has a body schema, which would never run.`;
        report.problem("NEVER_RUNS", site, mistake, "Move it to the method that takes this body.");
      } else if (checked[part] && found[part]) {
        refuse(`has two schemas for "${part}"`, "Merge them.");
      } else if (checked[part]) {
        found[part] = checked[part];
        warnIfUnconverted(report, site, owner, part, checked[part]);
      }
    }
  }
  return found;
}

export function warnIfUnconverted(
  report: Report,
  site: Site,
  owner: string,
  part: Part,
  schema: StandardSchemaV1,
): void {
  const { json, loss } = describeSchema(schema, "input");
  const isText = part !== "body";
  if (json || !(libraryOf(schema).needsConversion?.(schema, isText) ?? isText)) return;
  const effect = isText
    ? "gets every value as text, so it will refuse a number, boolean or list that it does not convert itself"
    : "gets no uploaded file, and no bigint from JSON";
  report.warn(site, `The ${part} schema of ${owner} ${effect}: ${loss}.`);
}

function readReturns(report: Report, route: UserClass, verb: string): Contract["returns"] {
  const owner = `@Returns on ${route.name}.${verb}`;
  const returns = new Map<number, Declared>();
  for (const { site, status, rest } of nearestAnnotations(route.lineage, "Returns", verb)) {
    const refuse = (mistake: string, fix: string): void =>
      report.problem("INVALID_DECORATOR", site, `${owner} ${mistake}.`, fix);
    const hasOnlyOptions = rest.length === 1 && isReturnsOptions(rest[0]);
    const [schema, options] = hasOnlyOptions ? [undefined, rest[0]] : rest;
    if (typeof status !== "number" || !/^[2-5]\d\d$/.test(String(status))) {
      refuse(`has the status ${show(status)}`, "Pass a status from 200 to 599 first, as in @Returns(200, schema).");
    } else if (schema !== undefined && !isSchema(schema)) {
      refuse(`is given ${show(schema)}`, `Pass ${SCHEMA[0]}, or { type, description }.`);
    } else if (returns.has(status)) {
      refuse(`declares ${status} twice`, "Keep one, with a union of the schemas.");
    } else {
      if (rest.length > 0 && rest[0] === undefined) {
        report.warn(
          site,
          `${owner} has undefined for the schema of ${status}, so results are sent unchecked. ${UNDEFINED_FIX}`,
        );
      }
      const { type, description } = checkOptions<{ type: string; description: string }>(
        report,
        site,
        owner,
        options,
        RETURNS_OPTIONS,
      );
      returns.set(status, planReturns(schema, type, description));
    }
  }
  return returns;
}

/** A JSON Schema may have a `type` and a `description` too. */
function isReturnsOptions(value: unknown): boolean {
  return (
    isObject(value) &&
    !isSchema(value) &&
    !isJsonSchema(value) &&
    Object.keys(RETURNS_OPTIONS).some((name) => name in value)
  );
}
