// The options that a call to an endpoint takes.
import type * as TS from "typescript";
import type { Part, Pattern } from "../../wiring/plan";
import type { Endpoint } from "../model/application/endpoints";
import type { Step } from "../model/application/steps";
import { propertyOf, UNKNOWN, type Option } from "../model/source/constants";
import { fieldOf } from "../model/source/decorators";
import { only } from "../model/source/evaluate";
import type { Project } from "../model/source/project";
import { typeOfProperty } from "../model/types/shape";
import type { Types } from "./types";
import {
  generic,
  intersection,
  list,
  NEVER,
  NUMBER,
  object,
  optionsOf,
  required,
  resolved,
  STRING,
  UNDEFINED,
  union,
  UNKNOWN_WIRE,
  without,
  type Slot,
  type Wire,
} from "./wire";

const SEGMENT = union([STRING, NUMBER]);

/** Leaves out a part that nothing describes, for which the client has a default. */
export function requestOf(
  project: Project,
  types: Types,
  { endpoint, pattern, steps }: { endpoint: Endpoint; pattern: Pattern; steps: readonly Step[] },
): Map<string, Slot> {
  const inputsOf = (part: Part): Wire[] => {
    const inputOf = (holder: TS.Node, written: Option): Wire[] => {
      const { checker } = project;
      const node = written === UNKNOWN ? undefined : written;
      const schema = node
        ? checker.getTypeAtLocation(node)
        : typeOfProperty(project, checker.getTypeAtLocation(holder), part);
      if (node) types.names.learn(node, "input");
      return !schema ? [] : [part === "body" ? types.ofSchema(schema, "body") : textInput(types, schema)];
    };
    const mark = endpoint.validators[part];
    // Inside a generic wrapper, only its caller knows the schema's type.
    const written = mark?.frame ? only(fieldOf(project, mark, part))?.node : propertyOf(project, mark?.args[0], part);
    const ofContracts = steps.flatMap((step) =>
      step.kind === "schema" && step.of && step.part === part
        ? inputOf(step.node, propertyOf(project, step.node, part))
        : [],
    );
    return [...(mark ? inputOf(mark.args[0], written) : []), ...ofContracts];
  };
  const request = new Map<string, Slot>();
  const add = (part: Part, wire: Wire, isRequired: boolean): void =>
    void request.set(part, isRequired ? required(wire) : { wire: union([wire, UNDEFINED]), isOptional: true });
  const declared = (part: "query" | "body"): Wire => {
    const type = endpoint.handler.asks.find(({ name }) => name === part || name === `_${part}`)?.type;
    return type ? types[part === "body" ? "body" : "text"].translate(type) : UNKNOWN_WIRE;
  };

  const params = paramsOf(pattern, inputsOf("params"));
  if (params.size > 0) add("params", object(params), [...params.values()].some(isRequired));

  const queries = inputsOf("query").map((wire) => without(wire, UNDEFINED));
  const query = queries.length > 0 ? intersection(queries) : without(declared("query"), UNDEFINED);
  const isOfExpress = queries.length === 0 && resolved(query).some((one) => one.kind !== "object" || one.rest);
  if (query !== UNKNOWN_WIRE && !isOfExpress) add("query", query, queries.some(needsField));

  if (!endpoint.isWebSocket) {
    // An interface would not fit the index signature that allows other headers.
    const headers = inputsOf("headers").map((wire) => union(resolved(without(wire, UNDEFINED))));
    const known = headers.filter((wire) => wire !== UNKNOWN_WIRE);
    if (known.length > 0) add("headers", intersection([...known, generic("HeaderFields")]), known.some(needsField));
  }

  // fetch refuses a body with these.
  if (endpoint.verb === "get" || endpoint.verb === "head") return request;
  const [checked] = inputsOf("body");
  const body = checked ?? declared("body");
  if (body !== UNKNOWN_WIRE) add("body", body, checked !== undefined && !optionsOf(body).includes(UNDEFINED));
  return request;
}

/** A field such as `z.coerce.number()` takes anything, so what it gives says more about what to send. */
function textInput(types: Types, schema: TS.Type): Wire {
  const input = types.ofSchema(schema, "text");
  const [fields, other] = resolved(input);
  if (other || fields?.kind !== "object" || ![...fields.fields.values()].some(({ wire }) => wire === UNKNOWN_WIRE))
    return input;
  const outputs = fieldsIn(types.outputAsText(schema));
  const refined = [...fields.fields].map(([name, slot]): [string, Slot] => {
    const output = outputs.get(name)?.wire;
    const isScalar = output && resolved(output).every(({ kind }) => kind === "word");
    const wire =
      slot.wire === UNKNOWN_WIRE && isScalar ? union([STRING, output, slot.isOptional ? UNDEFINED : NEVER]) : slot.wire;
    return [name, { ...slot, wire }];
  });
  return { ...fields, fields: new Map(refined) };
}

function paramsOf({ variants }: Pattern, schemas: readonly Wire[]): Map<string, Slot> {
  const declared = schemas.map(fieldsIn);
  const params = new Map<string, Slot>();
  for (const token of variants[0].tokens) {
    if (token.type === "text") continue;
    const slots = declared.flatMap((fields) => fields.get(token.name) ?? []);
    const isInAll = variants.every(({ tokens }) =>
      tokens.some((other) => other.type !== "text" && other.name === token.name),
    );
    const isOptional = !isInAll && !slots.some(isRequired);
    const typed = slots.map(({ wire }) => without(wire, UNDEFINED)).find((wire) => wire !== UNKNOWN_WIRE);
    const wire = typed ?? (token.type === "wildcard" ? list(SEGMENT) : SEGMENT);
    params.set(token.name, { wire: isOptional ? union([wire, UNDEFINED]) : wire, isOptional });
  }
  return params;
}

/** For a union, each field is what it is in any member. */
function fieldsIn(wire: Wire): Map<string, Slot> {
  const members = resolved(wire).flatMap((member) => (member.kind === "object" ? member.fields : []));
  const names = new Set(members.flatMap((fields) => [...fields.keys()]));
  return new Map(
    [...names].map((name) => {
      const slots = members.map((fields) => fields.get(name));
      const wire = union(slots.flatMap((slot) => slot?.wire ?? []));
      return [name, { wire, isOptional: slots.some((slot) => !slot || slot.isOptional) }];
    }),
  );
}

function needsField(wire: Wire): boolean {
  return resolved(wire).every((member) => member.kind === "object" && [...member.fields.values()].some(isRequired));
}

function isRequired({ isOptional }: Slot): boolean {
  return !isOptional;
}
