// Runs the schemas of @Validate.
import { ErrorValidation, HttpError, withoutStack } from "../../errors";
import { nameIn } from "../../schema/brackets";
import { pathOf } from "../../schema/issues";
import { MAX_ISSUES, type Result } from "../../schema/libraries/library";
import type { Validator } from "../../schema/validator";
import { andThen, isThenable, type Eventually } from "../../thenable";
import { isObject, isPlain } from "../../values";
import { PARTS, type CheckStep, type Part } from "../../wiring/plan";
import type { Attempt } from "../run/attempt";
import { bytesOf } from "./body";
import { mayHaveBrackets, unwatched } from "./field-reads";
import { mediaOf, type Media } from "./media";
import { MULTIPART } from "./multipart";
import { rejoinNames } from "./nested-fields";
import { garbledKeys, notUtf8, tooManyKeys } from "./query";
import { parseUpload } from "./upload";

/** What a schema made of a part of the request: its output, or the error that refuses the request. */
export interface Checked {
  readonly input: unknown;
  readonly output?: unknown;
  readonly error?: HttpError;
}

interface Problem {
  readonly in: Part;
  readonly path: string;
  readonly message: string;
}

/** The value that a part's name injects. `own` is the asking class's own schema for it. */
export function partOf(attempt: Attempt, part: Part, own: Validator | undefined): unknown {
  const checked = own ? attempt.checkedBy!.get(own) : attempt.checked?.[part];
  if (checked) return checked.output;
  const { exchange } = attempt;
  // Without a schema this is `req.query`, and its reads count as such where a contract may take a name from brackets.
  const isWatched = exchange.runtime.hasQueryContracts && part === "query" && mayHaveBrackets(exchange.req);
  return isWatched ? exchange.expose().req.query : rawPart(attempt, part);
}

/** A schema that names only some of the path's parameters does not take the others away. */
export function paramOf(attempt: Attempt, name: string, own: Validator | undefined): unknown {
  const output = (own ? attempt.checkedBy!.get(own) : attempt.checked?.params)?.output as
    Record<string, unknown> | undefined;
  return output && Object.hasOwn(output, name) ? output[name] : attempt.rawParams?.[name];
}

function rawPart(attempt: Attempt, part: Part): unknown {
  const { req } = attempt.exchange;
  if (part === "params") return attempt.params;
  if (part === "headers") return req.headers;
  return attempt.exchange.fieldReads ? unwatched(req[part]) : req[part];
}

/** Gives the error if the part is malformed or invalid. */
export function checkPart(
  attempt: Attempt,
  { part, afterGuards, validator }: CheckStep,
): Eventually<HttpError | undefined> {
  if (validator) return validateOwn(attempt, part, validator);
  const bodyError = part === "body" && attempt.endpoint?.readsBody && attempt.exchange.body?.error;
  if (bodyError) return bodyError;
  const outcome = validate(attempt, part);
  if (outcome === undefined || !afterGuards) return outcome;
  return andThen(outcome, (error) => (error instanceof ErrorValidation ? allProblems(attempt, 0, []) : error));
}

/** The request is refused anyway, so the client may as well learn everything that is wrong with it. */
function allProblems(attempt: Attempt, start: number, errors: HttpError[]): Eventually<HttpError> {
  for (let index = start; index < PARTS.length; index++) {
    const error = PARTS[index] === "body" && attempt.exchange.body?.error ? undefined : validate(attempt, PARTS[index]);
    if (isThenable(error)) {
      return error.then((late) =>
        allProblems(attempt, index + 1, late instanceof ErrorValidation ? [...errors, late] : errors),
      );
    }
    if (error instanceof ErrorValidation) errors.push(error);
  }
  if (errors.length === 1) return errors[0];
  return invalid(errors.flatMap(({ details }) => details as Problem[]).slice(0, MAX_ISSUES));
}

/** Validates a part once, or again for a body that middleware has since replaced. */
function validate(attempt: Attempt, part: Part): Eventually<HttpError | undefined> {
  const validator = attempt.endpoint?.validators[part];
  if (!validator) return undefined;
  const known = attempt.checked?.[part];
  if (known && (part !== "body" || known.input === rawPart(attempt, part))) return known.error;

  const checked = part === "body" ? checkBody(attempt, validator) : checkText(attempt, part, validator);
  if (!isThenable(checked)) return remember(attempt, part, checked);
  return checked.then((settled) => remember(attempt, part, settled as Checked));
}

function validateOwn(attempt: Attempt, part: Part, validator: Validator): Eventually<HttpError | undefined> {
  const { exchange } = attempt;
  const known = (attempt.checkedBy ??= new Map());
  return andThen(known.get(validator) ?? checkText(attempt, part, validator), (checked) => {
    known.set(validator, checked);
    if (checked.error || part !== "query" || !mayHaveBrackets(exchange.req)) return checked.error;
    // Now, and not only before the handler, as this class may be an injector of a run.
    return exchange.expose().fieldReads?.findRefusal(attempt);
  });
}

function remember(attempt: Attempt, part: Part, checked: Checked): HttpError | undefined {
  (attempt.checked ??= { params: undefined, query: undefined, headers: undefined, body: undefined })[part] = checked;
  return checked.error;
}

function checkText(attempt: Attempt, part: Part, validator: Validator): Eventually<Checked> {
  const input = part === "params" && validator.shape ? (attempt.rawParams ?? attempt.params) : rawPart(attempt, part);
  if (part !== "query") return settle(part, input, validator.checkText(input));
  const tooMany = tooManyKeys(attempt.exchange.req);
  if (tooMany) return { input, error: tooMany };
  const garbled = garbledKeys(attempt.exchange.req, input);
  if (!garbled) return checkFields(attempt, part, input, validator);

  const object = validator.shape?.object;
  const declared = object && garbled.find((key) => nameIn(object, key) !== undefined);
  if (declared !== undefined) return { input, error: notUtf8(declared) };
  return andThen(checkFields(attempt, part, input, validator), (checked) => {
    // Without a shape, only the output tells which keys the schema knows.
    const kept = !object && garbled.find((key) => isObject(checked.output) && Object.hasOwn(checked.output, key));
    return kept ? { input, error: notUtf8(kept) } : checked;
  });
}

/** For a query or form, whose brackets may be malformed. */
function checkFields(
  attempt: Attempt,
  part: "query" | "body",
  input: unknown,
  validator: Validator,
): Eventually<Checked> {
  const names = validator.bracketedNames;
  const fields = validator.nest(names.length > 0 ? rejoinNames(attempt.exchange.req, part, input, names) : input);
  return fields instanceof HttpError ? { input, error: fields } : settle(part, input, validator.checkText(fields));
}

function checkBody(attempt: Attempt, validator: Validator): Eventually<Checked> {
  const { req } = attempt.exchange;
  const media = attempt.exchange.hasBody ? mediaOf(req) : undefined;
  const takesUpload = media?.type === MULTIPART && validator.takesFiles && attempt.endpoint!.readsBody;
  if (!takesUpload || !isEmpty(rawPart(attempt, "body"))) return checkParsed(attempt, validator, media);
  return readUpload(attempt, validator, media).then((error) => {
    if (error) return { input: rawPart(attempt, "body"), error };
    if (validator.shape!.object || !req.body) return checkParsed(attempt, validator, media, req.body !== undefined);
    // The schema names no fields, so it gets all that was sent.
    const fields = rawPart(attempt, "body") as object;
    const sent = Object.values(fields).flat();
    return settle("body", fields, validator.checkText(sent.length > 1 ? sent : sent[0]));
  });
}

function isEmpty(body: unknown): boolean {
  return Object.keys(body ?? {}).length === 0;
}

/** Express 4's parsers leave an empty object for a body that they have not read. */
function isUnparsed({ exchange: { req } }: Attempt): boolean {
  const body = unwatched(req.body);
  const isUnread = !req.readableDidRead && !req.readableEnded;
  return body === undefined || (isUnread && isObject(body) && isPlain(body) && isEmpty(body));
}

async function readUpload(attempt: Attempt, { shape }: Validator, media: Media): Promise<HttpError | undefined> {
  const { req } = attempt.exchange;
  try {
    const bytes = await bytesOf(attempt);
    if (bytes instanceof HttpError) return bytes;
    if (bytes) req.body = parseUpload(bytes, req.headers["content-type"]!, media.charset, shape!);
    attempt.exchange.fieldReads?.watch();
    return undefined;
  } catch (error) {
    if (error instanceof HttpError) return error;
    throw error;
  }
}

function checkParsed(
  attempt: Attempt,
  validator: Validator,
  media: Media | undefined,
  isUpload = false,
): Eventually<Checked> {
  const input = rawPart(attempt, "body");
  const wasParsed = (media?.format && attempt.endpoint!.readsBody) || isUpload;
  if (media && !wasParsed && isUnparsed(attempt)) return { input, error: unsupported(media.type, validator) };
  if (media?.format === "form" || media?.type === MULTIPART) return checkFields(attempt, "body", input, validator);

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

function invalid(problems: Problem[]): HttpError {
  return withoutStack(() => new ErrorValidation("The request is not valid", problems));
}

function unsupported(type: string, { takesFiles }: Validator): HttpError {
  const sent = type ? `is sent as ${type}` : "has no Content-Type";
  const wanted = takesFiles ? MULTIPART : "application/json";
  const headers = { Accept: wanted };
  return new HttpError(415, `The body ${sent}. Send it with Content-Type: ${wanted}`, undefined, { headers });
}
