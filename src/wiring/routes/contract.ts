// Reads what an endpoint promises: @Validate, @Returns and @Doc.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isObject } from "../../values";
import type { DocOptions, RequestSchemas } from "../../decorators/schemas";
import type { Asks, UserClass } from "../classes/callable";
import { planConversion } from "../../schema/conversion";
import { admits, branchesOf, describeSchema } from "../../schema/json-schema";
import { nearestAnnotations, annotationsAt } from "../classes/lineage";
import { BOOLEAN, checkOptions, listOf, OBJECT, show, STRING, type Rule } from "../options";
import { isSuccess, type Endpoint, type Part, type Validator } from "../plan";
import type { Report } from "../report";

export type Contract = Pick<Endpoint, "validators" | "returns" | "defaultStatus" | "doc">;

const SCHEMA: Rule = ["a Standard Schema, such as one made with zod, valibot or arktype", isSchema];
const SCHEMAS = { params: SCHEMA, query: SCHEMA, headers: SCHEMA, body: SCHEMA };
const OBJECTS = listOf("objects", isObject);
const DOC_FIELDS = {
  hidden: BOOLEAN,
  summary: STRING,
  description: STRING,
  operationId: STRING,
  tags: listOf("strings", STRING[1]),
  deprecated: BOOLEAN,
  externalDocs: OBJECT,
  parameters: OBJECTS,
  requestBody: OBJECT,
  responses: OBJECT,
  callbacks: OBJECT,
  security: OBJECTS,
  servers: OBJECTS,
};

export function readContract(report: Report, route: UserClass, verb: string): Contract {
  const returns = readReturns(report, route, verb);
  return {
    validators: readValidators(report, route, verb),
    returns,
    defaultStatus: [...returns.keys()].find(isSuccess),
    doc: readDoc(report, route, verb),
  };
}

export function checkParamsSchema(
  report: Report,
  handler: Asks,
  { validators }: Contract,
  params: ReadonlySet<string>,
): void {
  const json = validators.params && describeSchema(validators.params.schema, "input").json;
  for (const name of json?.required ?? []) {
    if (params.has(name)) continue;
    report.warn(
      handler.site,
      `The params schema of ${handler.label} requires "${name}", but its path has no :${name}.`,
    );
  }
}

function readValidators(report: Report, route: UserClass, verb: string): Contract["validators"] {
  const owner = `@Validate on ${route.name}.${verb}`;
  const validators: Partial<Record<Part, Validator>> = {};
  for (const { site, schemas } of nearestAnnotations(route.lineage, "Validate", verb)) {
    if (isSchema(schemas) || schemas === undefined) {
      report.problem(
        "INVALID_DECORATOR",
        site,
        `${owner} names no part of the request.`,
        "Write @Validate({ body: schema }).",
      );
      continue;
    }
    const checked = checkOptions<RequestSchemas>(report, site, owner, schemas, SCHEMAS);
    for (const part of Object.keys(isObject(schemas) ? schemas : {}) as Part[]) {
      const schema = checked[part];
      if (schema && !validators[part]) validators[part] = planValidator(schema, part);
      else if (schema)
        report.problem("INVALID_DECORATOR", site, `${owner} has two schemas for "${part}".`, "Merge them.");
      else if ((schemas as RequestSchemas)[part] === undefined) {
        // Elsewhere an undefined option means its default. Here that would let unchecked input through.
        const fix = "Check that the schema is defined by then; a circular import can leave it undefined.";
        report.problem("INVALID_DECORATOR", site, `${owner} has undefined for "${part}".`, fix);
      }
    }
  }
  return validators;
}

function planValidator(schema: StandardSchemaV1, part: Part): Validator {
  const { json } = describeSchema(schema, "input");
  return {
    schema,
    convert: json ? planConversion(json, part === "headers") : (value) => value,
    takesText: json && branchesOf(json, json).some((branch) => admits(branch, "string")),
  };
}

function readReturns(report: Report, route: UserClass, verb: string): Contract["returns"] {
  const returns = new Map<number, StandardSchemaV1 | undefined>();
  for (const { site, status, schema } of nearestAnnotations(route.lineage, "Returns", verb)) {
    const refuse = (mistake: string, fix: string): void =>
      report.problem("INVALID_DECORATOR", site, `@Returns on ${route.name}.${verb} ${mistake}.`, fix);
    if (typeof status !== "number" || !/^[2-5]\d\d$/.test(String(status))) {
      refuse(`has the status ${show(status)}`, "Pass a status from 200 to 599 first, as in @Returns(200, schema).");
    } else if (schema !== undefined && !isSchema(schema)) {
      refuse(`is given ${show(schema)}`, `Pass ${SCHEMA[0]}.`);
    } else if (returns.has(status)) {
      refuse(`declares ${status} twice`, "Keep one, with a union of the schemas.");
    } else {
      returns.set(status, schema);
    }
  }
  return returns;
}

/** A method's fields win over its class's, and a class's over its base's. */
function readDoc(report: Report, route: UserClass, verb: string): DocOptions {
  const onClasses = [...route.lineage].reverse().flatMap((level) => annotationsAt(level, "Doc"));
  return [...onClasses, ...nearestAnnotations(route.lineage, "Doc", verb)].reduce<DocOptions>(
    (doc, { site, fields }) => {
      const extensions = Object.keys(fields ?? {}).filter((name) => name.startsWith("x-"));
      const rules = {
        ...DOC_FIELDS,
        ...Object.fromEntries(extensions.map((name) => [name, ["anything", () => true]])),
      };
      const own = checkOptions<DocOptions>(report, site, `@Doc in ${route.name}`, fields, rules);
      return { ...doc, ...own, responses: { ...doc.responses, ...own.responses } };
    },
    {},
  );
}

function isSchema(value: unknown): value is StandardSchemaV1 {
  return typeof (value as StandardSchemaV1 | undefined)?.["~standard"]?.validate === "function";
}
