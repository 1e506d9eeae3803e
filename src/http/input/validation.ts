// Runs the schemas of @Validate.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { ErrorValidation, HttpError } from "../../errors";
import { PARTS, type CheckStep, type Part } from "../../wiring/plan";
import type { Validator } from "../../schema/plans";
import { hasBody, mediaOf } from "../body/media";
import type { Checked, RequestInput } from "./request-input";
import { andThen, type Eventually } from "../../thenable";

interface Problem {
  readonly in: Part;
  readonly path: string;
  readonly message: string;
}

const MAX_PROBLEMS = 100;

/** The value that a part's name injects. */
export function partOf(request: RequestInput, part: Part): unknown {
  const checked = request.checked?.[part];
  return checked ? checked.output : rawPart(request, part);
}

/** A schema that names only some of the path's parameters does not take the others away. */
export function paramOf(request: RequestInput, name: string): unknown {
  const output = request.checked?.params?.output as Record<string, unknown> | undefined;
  return output && Object.hasOwn(output, name) ? output[name] : request.params[name];
}

function rawPart({ req, params }: RequestInput, part: Part): unknown {
  if (part === "params") return params;
  return part === "body" ? req.body : part === "headers" ? req.headers : req.query;
}

/** Throws if the part is malformed or invalid. */
export function checkPart(request: RequestInput, { part, afterGuards }: CheckStep): Eventually<void> {
  const { bodyError } = request;
  if (part === "body" && bodyError && request.endpoint?.readsBody) throw bodyError;
  if (!request.endpoint?.validators[part]) return;
  return andThen(validate(request, part), (error) => {
    if (error instanceof ErrorValidation && afterGuards) return throwAllProblems(request);
    if (error) throw error;
  });
}

/** The request is refused anyway, so the client may as well learn everything that is wrong with it. */
async function throwAllProblems(request: RequestInput): Promise<never> {
  const problems: Problem[] = [];
  for (const part of PARTS) {
    const error = part === "body" && request.bodyError ? undefined : await validate(request, part);
    if (error instanceof ErrorValidation) problems.push(...(error.details as Problem[]));
  }
  throw invalid(problems.slice(0, MAX_PROBLEMS));
}

/** Validates a part once, or again for a body that middleware has since replaced. */
function validate(request: RequestInput, part: Part): Eventually<HttpError | undefined> {
  const validator = request.endpoint?.validators[part];
  if (!validator) return undefined;
  const known = request.checked?.[part];
  if (known && (part !== "body" || known.input === request.req.body)) return known.error;

  return andThen(applySchema(request, part, validator), (checked) => {
    request.remember(part, checked);
    return checked.error;
  });
}

function applySchema(
  request: RequestInput,
  part: Part,
  { schema, convert, takesText }: Validator,
): Eventually<Checked> {
  const { req } = request;
  const input = rawPart(request, part);
  const media = part === "body" && hasBody(req) ? mediaOf(req) : undefined;
  const wasParsed = media?.format && request.endpoint!.readsBody;
  if (media && input === undefined && !wasParsed) return { input, error: unsupported(media.type) };
  const isText = part !== "body" || media?.format === "form" || media?.type === "multipart/form-data";

  return andThen(schema["~standard"].validate(isText ? convert(input) : input), (result): Checked => {
    if (!result.issues) return { input, output: result.value };
    const isMislabelled =
      media?.format === "text" && typeof input === "string" && !(takesText ?? !/^\s*[{[]/.test(input));
    if (isMislabelled) return { input, error: unsupported(media.type) };
    return { input, error: invalid(problemsOf(result.issues).map((problem) => ({ in: part, ...problem }))) };
  });
}

export function problemsOf(issues: readonly StandardSchemaV1.Issue[]): Omit<Problem, "in">[] {
  // Array.from, because arktype's lists are subclasses of Array that `map` and `slice` would try to rebuild.
  return Array.from({ length: Math.min(issues.length, MAX_PROBLEMS) }, (_, index) => {
    const { path = [], message } = issues[index];
    return { path: Array.from(path, (step) => String(typeof step === "object" ? step?.key : step)).join("."), message };
  });
}

function invalid(problems: Problem[]): HttpError {
  return new ErrorValidation("The request is not valid", problems);
}

function unsupported(type: string): HttpError {
  const sent = type ? `is sent as ${type}` : "has no Content-Type";
  return new HttpError(415, `The body ${sent}. Send it with Content-Type: application/json`);
}
