// OpenAPI ignores a header parameter called Authorization, Content-Type or Accept, and so does Swagger UI.
// Each has a place of its own in an operation, and is moved there.
import { branchesOf, literalsOf } from "../schema/json-schema";
import { isJsonType } from "../schema/returns";
import { unique } from "./components";

type Fields = Record<string, any>;

/** The document's components, to which a scheme may be added. */
interface Shared {
  readonly schemas: Fields;
  readonly securitySchemes: Fields;
}

const RESERVED = ["authorization", "content-type", "accept"];

export function moveReservedHeaders(operation: Fields, components: Shared): Fields {
  const { parameters = [], security, requestBody, responses } = operation;
  const reserved = RESERVED.map((name) =>
    parameters.find((parameter: Fields) => parameter.in === "header" && String(parameter.name).toLowerCase() === name),
  );
  const [authorization, contentType, accept] = reserved;
  const others = parameters.filter((parameter: Fields) => !reserved.includes(parameter));
  const typesIn = ({ schema }: Fields): string[] =>
    branchesOf({ components }, schema).flatMap((branch) => literalsOf(branch)?.map(String) ?? []);
  return {
    ...operation,
    parameters: others.length > 0 ? others : undefined,
    ...(authorization && { security: withAuthorization(security, authorization, components.securitySchemes) }),
    ...(contentType && requestBody && { requestBody: sentAs(requestBody, typesIn(contentType)) }),
    ...(accept && { responses: acceptedAs(responses, typesIn(accept)) }),
  };
}

/** Each way in that does not fill the header already gains a scheme that does. */
function withAuthorization(ways: Fields[] | undefined, { required }: Fields, schemes: Fields): Fields[] {
  const fillsHeader = (name: string): boolean => {
    const scheme = schemes[name] ?? {};
    if (scheme.type === "apiKey") return scheme.in === "header" && /^authorization$/i.test(scheme.name);
    return ["http", "oauth2", "openIdConnect"].includes(scheme.type);
  };
  return (ways?.length ? ways : [{}]).flatMap((way) => {
    if (Object.keys(way).some(fillsHeader)) return way;
    const name = unique("authorization", (taken) => Object.hasOwn(schemes, taken) && schemes[taken] !== WHOLE_HEADER);
    schemes[name] = WHOLE_HEADER;
    return [{ ...way, [name]: [] }, ...(required ? [] : [way])];
  });
}

const WHOLE_HEADER = {
  type: "apiKey",
  in: "header",
  name: "Authorization",
  description: "The whole value of the header, with any word such as Bearer in front",
};

function sentAs(body: Fields, types: readonly string[]): Fields {
  if (types.length === 0 || !body.content) return body;
  const [derived] = Object.values(body.content);
  return { ...body, content: Object.fromEntries(types.map((type) => [type, body.content[type] ?? derived])) };
}

/** A client asks for the first type of a successful answer, so that has to be one that the schema lets in. */
function acceptedAs(responses: Fields, types: readonly string[]): Fields {
  const status = Object.keys(responses).find((key) => key.startsWith("2") && !responses[key].$ref);
  if (types.length === 0 || !status) return responses;
  const { content = {} } = responses[status];
  const type = types.find((one) => Object.hasOwn(content, one)) ?? types[0];
  const twin = isJsonType(type) ? Object.keys(content).find(isJsonType) : undefined;
  return {
    ...responses,
    [status]: { ...responses[status], content: { [type]: twin ? content[twin] : {}, ...content } },
  };
}
