// Reads @Doc.
import type { DocOptions } from "../../decorators/schemas";
import { isObject } from "../../values";
import { annotationsAt, nearestAnnotations } from "../classes/lineage";
import { BOOLEAN, checkOptions, listOf, OBJECT, STRING } from "../options";
import type { Report } from "../report";
import type { ParsedRoute } from "./parse";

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

/** A method's fields win over its class's, a class's over its base's, and those over its groups'. Parameters and responses add up. */
export function readDoc(report: Report, route: ParsedRoute, verb: string): DocOptions {
  const inGroups = route.groups.flatMap(({ layer }) => layer.filter((annotation) => annotation.kind === "Doc"));
  const onClasses = [...route.lineage].reverse().flatMap((level) => annotationsAt(level, "Doc"));
  return [...inGroups, ...onClasses, ...nearestAnnotations(route.lineage, "Doc", verb)].reduce<DocOptions>(
    (doc, { site, fields }) => {
      const extensions = Object.keys(fields ?? {}).filter((name) => name.startsWith("x-"));
      const rules = {
        ...DOC_FIELDS,
        ...Object.fromEntries(extensions.map((name) => [name, ["anything", () => true]])),
      };
      const own = checkOptions<DocOptions>(report, site, `@Doc in ${route.name}`, fields, rules);
      const parameters = [...(doc.parameters ?? []), ...(own.parameters ?? [])];
      return { ...doc, ...own, parameters, responses: { ...doc.responses, ...own.responses } };
    },
    {},
  );
}
