// Runs the schemas of @Validate.
import { ErrorValidation, HttpError, withoutStack } from "../../errors";
import { nameIn } from "../../schema/brackets";
import { MAX_ISSUES, type Issue, type Result } from "../../schema/libraries/library";
import type { Validator } from "../../schema/validator";
import { andThen, isThenable, type Eventually } from "../../thenable";
import { isObject } from "../../values";
import { PARTS, type CheckStep, type Part } from "../../wiring/plan";
import { hasBody, mediaOf, type Media } from "../body/media";
import { MULTIPART, parseMultipart } from "../body/multipart";
import { garbledKeys, notUtf8, tooManyKeys } from "./query";
import type { Checked, RequestInput } from "./request-input";

interface Problem {
  readonly in: Part;
  readonly path: string;
  readonly message: string;
}

/** The value that a part's name injects. */
export function partOf(request: RequestInput, part: Part): unknown {
  const checked = request.checked?.[part];
  return checked ? checked.output : rawPart(request, part);
}

/** A schema that names only some of the path's parameters does not take the others away. */
export function paramOf(request: RequestInput, name: string): unknown {
  const output = request.checked?.params?.output as Record<string, unknown> | undefined;
  return output && Object.hasOwn(output, name) ? output[name] : request.rawParams[name];
}

function rawPart(request: RequestInput, part: Part): unknown {
  const { req } = request;
  if (part === "params") return request.params;
  return part === "body" ? req.body : part === "headers" ? req.headers : req.query;
}

/** Gives the error if the part is malformed or invalid. Throwing it would cost a twentieth of the request. */
export function checkPart(request: RequestInput, { part, afterGuards }: CheckStep): Eventually<HttpError | undefined> {
  const { bodyError } = request;
  if (part === "body" && bodyError && request.endpoint?.readsBody) return bodyError;
  const outcome = validate(request, part);
  if (outcome === undefined || !afterGuards) return outcome;
  return andThen(outcome, (error) => (error instanceof ErrorValidation ? allProblems(request, 0, []) : error));
}

/** The request is refused anyway, so the client may as well learn everything that is wrong with it. */
function allProblems(request: RequestInput, start: number, errors: HttpError[]): Eventually<HttpError> {
  for (let index = start; index < PARTS.length; index++) {
    const error = PARTS[index] === "body" && request.bodyError ? undefined : validate(request, PARTS[index]);
    if (isThenable(error)) {
      return error.then((late) =>
        allProblems(request, index + 1, late instanceof ErrorValidation ? [...errors, late] : errors),
      );
    }
    if (error instanceof ErrorValidation) errors.push(error);
  }
  if (errors.length === 1) return errors[0];
  return invalid(errors.flatMap(({ details }) => details as Problem[]).slice(0, MAX_ISSUES));
}

/** Validates a part once, or again for a body that middleware has since replaced. */
function validate(request: RequestInput, part: Part): Eventually<HttpError | undefined> {
  const validator = request.endpoint?.validators[part];
  if (!validator) return undefined;
  const known = request.checked?.[part];
  if (known && (part !== "body" || known.input === request.req.body)) return known.error;

  const checked = part === "body" ? checkBody(request, validator) : checkText(request, part, validator);
  if (!isThenable(checked)) return remember(request, part, checked);
  return checked.then((settled) => remember(request, part, settled as Checked));
}

function remember(request: RequestInput, part: Part, checked: Checked): HttpError | undefined {
  request.remember(part, checked);
  return checked.error;
}

function checkText(request: RequestInput, part: Part, validator: Validator): Eventually<Checked> {
  const input = part === "params" && validator.shape ? request.rawParams : rawPart(request, part);
  if (part !== "query") return settle(part, input, validator.checkText(input));
  const tooMany = tooManyKeys(request.req);
  if (tooMany) return { input, error: tooMany };
  const garbled = garbledKeys(request.req, input);
  if (!garbled) return checkFields(part, input, validator);

  const object = validator.shape?.object;
  const declared = object && garbled.find((key) => nameIn(object, key) !== undefined);
  if (declared !== undefined) return { input, error: notUtf8(declared) };
  return andThen(checkFields(part, input, validator), (checked) => {
    // Without a shape, only the output tells which keys the schema knows.
    const kept = !object && garbled.find((key) => isObject(checked.output) && Object.hasOwn(checked.output, key));
    return kept ? { input, error: notUtf8(kept) } : checked;
  });
}

/** For a query or form, whose brackets may be malformed. */
function checkFields(part: Part, input: unknown, validator: Validator): Eventually<Checked> {
  const fields = validator.nest(input);
  return fields instanceof HttpError ? { input, error: fields } : settle(part, input, validator.checkText(fields));
}

function checkBody(request: RequestInput, validator: Validator): Eventually<Checked> {
  const { req } = request;
  const media = hasBody(req) ? mediaOf(req) : undefined;
  const takesUpload = media?.type === MULTIPART && validator.takesFiles && request.endpoint!.readsBody;
  // Older parsers leave an empty object for a body that they have not read.
  if (!takesUpload || Object.keys(req.body ?? {}).length > 0) return checkParsed(request, validator, media);
  return readUpload(request, media).then((error) => {
    if (error) return { input: req.body, error };
    if (validator.shape!.object || !req.body) return checkParsed(request, validator, media);
    // The schema names no fields, so it gets all that was sent.
    const sent = Object.values(req.body).flat();
    return settle("body", req.body, validator.checkText(sent.length > 1 ? sent : sent[0]));
  });
}

async function readUpload(request: RequestInput, media: Media): Promise<HttpError | undefined> {
  try {
    const bytes = await request.readBytes();
    if (bytes) request.req.body = await parseMultipart(bytes, request.req.headers["content-type"]!, media.charset);
    return undefined;
  } catch (error) {
    if (error instanceof HttpError) return error;
    throw error;
  }
}

function checkParsed(
  { req, endpoint }: RequestInput,
  validator: Validator,
  media: Media | undefined,
): Eventually<Checked> {
  const input: unknown = req.body;
  const wasParsed = media?.format && endpoint!.readsBody;
  if (media && input === undefined && !wasParsed) return { input, error: unsupported(media.type, validator) };
  if (media?.format === "form" || media?.type === MULTIPART) return checkFields("body", input, validator);

  const checked = settle("body", input, validator.checkData(input));
  if (media?.format !== "text" || typeof input !== "string") return checked;
  const { shape } = validator;
  const takesText = shape ? shape.texts === true || shape.isText : !/^\s*[{[]/.test(input);
  return andThen(checked, (settled) =>
    settled.error && !takesText ? { input, error: unsupported(media.type, validator) } : settled,
  );
}

function settle(part: Part, input: unknown, result: Eventually<Result>): Eventually<Checked> {
  if (isThenable(result)) return Promise.resolve<Result>(result).then((settled) => settle(part, input, settled));
  if (!result.issues) return { input, output: result.value };
  const problems: Problem[] = [];
  for (const issue of result.issues) {
    if (problems.push({ in: part, path: pathOf(issue), message: issue.message }) === MAX_ISSUES) break;
  }
  return { input, error: invalid(problems) };
}

export function pathOf({ path = [] }: Issue): string {
  let text = "";
  for (let index = 0; index < path.length; index++) {
    const step = path[index];
    text += (index > 0 ? "." : "") + String(typeof step === "object" ? step?.key : step);
  }
  return text;
}

function invalid(problems: Problem[]): HttpError {
  return withoutStack(() => new ErrorValidation("The request is not valid", problems));
}

function unsupported(type: string, { takesFiles }: Validator): HttpError {
  const sent = type ? `is sent as ${type}` : "has no Content-Type";
  return new HttpError(
    415,
    `The body ${sent}. Send it with Content-Type: ${takesFiles ? MULTIPART : "application/json"}`,
  );
}
