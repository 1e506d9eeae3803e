// Runs the schemas of @Validate and @Returns.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { ErrorValidation, HttpError } from "../errors";
import { isSuccess, PARTS, type CheckStep, type Part, type Validator } from "../wiring/plan";
import { hasBody, mediaOf } from "./body/media";
import type { Checked, Run } from "./run";
import { andThen, type Eventually } from "./thenable";

interface Problem {
  readonly in: Part;
  readonly path: string;
  readonly message: string;
}

const MAX_PROBLEMS = 100;

/** The value that a part's name injects. */
export function partOf(run: Run, part: Part): unknown {
  const checked = run.checked?.[part];
  return checked ? checked.output : rawPart(run, part);
}

/** A schema that names only some of the path's parameters does not take the others away. */
export function paramOf(run: Run, name: string): unknown {
  const output = run.checked?.params?.output as Record<string, unknown> | undefined;
  return output && Object.hasOwn(output, name) ? output[name] : run.params[name];
}

function rawPart({ exchange: { req }, params }: Run, part: Part): unknown {
  if (part === "params") return params;
  return part === "body" ? req.body : part === "headers" ? req.headers : req.query;
}

/** Throws if the part is malformed or invalid. */
export function checkPart(run: Run, { part, afterGuards }: CheckStep): Eventually<void> {
  const { bodyError } = run.exchange;
  if (part === "body" && bodyError && run.endpoint?.readsBody) throw bodyError;
  if (!run.endpoint?.validators[part]) return;
  return andThen(validate(run, part), (error) => {
    if (error instanceof ErrorValidation && afterGuards) return throwAllProblems(run);
    if (error) throw error;
  });
}

/** The request is refused anyway, so the client may as well learn everything that is wrong with it. */
async function throwAllProblems(run: Run): Promise<never> {
  const problems: Problem[] = [];
  for (const part of PARTS) {
    const error = part === "body" && run.exchange.bodyError ? undefined : await validate(run, part);
    if (error instanceof ErrorValidation) problems.push(...(error.details as Problem[]));
  }
  throw invalid(problems.slice(0, MAX_PROBLEMS));
}

/** Validates a part once, or again for a body that middleware has since replaced. */
function validate(run: Run, part: Part): Eventually<HttpError | undefined> {
  const validator = run.endpoint?.validators[part];
  if (!validator) return undefined;
  const known = run.checked?.[part];
  if (known && (part !== "body" || known.input === run.exchange.req.body)) return known.error;

  return andThen(applySchema(run, part, validator), (checked) => {
    (run.checked ??= { params: undefined, query: undefined, headers: undefined, body: undefined })[part] = checked;
    return checked.error;
  });
}

function applySchema(run: Run, part: Part, { schema, convert, takesText }: Validator): Eventually<Checked> {
  const { req } = run.exchange;
  const input = rawPart(run, part);
  const media = part === "body" && hasBody(req) ? mediaOf(req) : undefined;
  const wasParsed = media?.format && run.endpoint!.readsBody;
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

function problemsOf(issues: readonly StandardSchemaV1.Issue[]): Omit<Problem, "in">[] {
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

/** What to send for a handler's result: the output of its status's schema, or the result itself if there is none. */
export function checkResult({ endpoint, exchange }: Run, result: unknown): Eventually<{ value: unknown }> {
  const { returns, handler } = endpoint!;
  const status = exchange.res.statusCode;
  const schema = returns.get(status);
  if (schema) {
    return andThen(schema["~standard"].validate(result), (outcome) => {
      if (!outcome.issues) return outcome;
      const problems = problemsOf(outcome.issues).map(({ path, message }) => `\n${path || "(the value)"}: ${message}`);
      throw new Error(`${handler.label} returned a value that does not match @Returns(${status}):${problems.join("")}`);
    });
  }
  const isUndeclared = result !== undefined && isSuccess(status) && !returns.has(status);
  if (isUndeclared && [...returns].some(([declared, filter]) => filter && isSuccess(declared))) {
    throw new Error(`${handler.label} returned a value with the status ${status}, for which it has no @Returns`);
  }
  return { value: result };
}
