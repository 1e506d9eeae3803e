// A guard that reads `req.query.account` must not pass one value while the handler gets another from `account[]`.
import type { Request } from "express";
import { ErrorBadRequest, HttpError } from "../../errors";
import type { Validator } from "../../schema/validator";
import { isObject } from "../../values";
import type { Attempt } from "../run/attempt";
import type { Checked } from "./validation";

type FieldPart = "query" | "body";

const originals = new WeakMap<object, object>();
const watchers = new WeakMap<Request, FieldReads>();

/** Wraps the getter on an app's prototype. One on `req` would break the usual way to make `req.query` writable. */
export function watchQueries(prototype: Request): void {
  let found: PropertyDescriptor | undefined;
  for (let holder = prototype; holder && !found; holder = Object.getPrototypeOf(holder))
    found = Object.getOwnPropertyDescriptor(holder, "query");
  const parse = found?.get;
  if (!parse) return;
  Object.defineProperty(prototype, "query", {
    ...found,
    get(this: Request): unknown {
      const query: unknown = parse.call(this);
      return watchers.get(this)?.record("query", query) ?? query;
    },
  });
}

export function mayHaveBrackets(req: Request): boolean {
  return /\[|%5b/i.test(req.url) || hasForm(req);
}

function hasForm({ headers }: Request): boolean {
  return /form-(data|urlencoded)/i.test(headers["content-type"] ?? "");
}

/** Brackets mean nothing in any other body. */
function partsOf(req: Request): readonly FieldPart[] {
  return hasForm(req) ? ["query", "body"] : ["query"];
}

/** The fields themselves, for a reader whose reads do not count. */
export function unwatched(fields: unknown): unknown {
  return originals.get(fields as object) ?? fields;
}

/** Records the names that other code reads from `req.query` and `req.body`, if they have a key with brackets. */
export class FieldReads {
  readonly #names = { query: new Set<string>(), body: new Set<string>() };
  readonly #proxies = new WeakMap<object, object>();
  /** The route whose handler has started, and gets the fields as they are. */
  #handled: Attempt | undefined = undefined;

  constructor(private readonly exchange: Attempt["exchange"]) {
    watchers.set(exchange.req, this);
  }

  /** Call this whenever either may have been redefined, as by the last code that had `req`. */
  watch(): void {
    const { req } = this.exchange;
    for (const part of partsOf(req)) {
      const own = Object.getOwnPropertyDescriptor(req, part);
      if (own?.value) Reflect.defineProperty(req, part, { value: this.record(part, own.value) });
      else if (!(part in req)) this.#watchOnceSet(part);
    }
  }

  /** Express's router calls a parser and the middleware after it with none of our code in between. */
  #watchOnceSet(part: FieldPart): void {
    const { req } = this.exchange;
    const set = (value: unknown): void =>
      void Object.defineProperty(req, part, { value: this.record(part, value), writable: true, enumerable: true });
    Object.defineProperty(req, part, { set, configurable: true });
  }

  /** Call this just before the handler. Throws what `findRefusal` gives. */
  check(attempt: Attempt): void {
    this.#handled = attempt;
    this.watch();
    const refusal = this.findRefusal(attempt);
    if (refusal) throw refusal;
  }

  /** An error if some code has been shown a name as it came, and a schema that has run took it from brackets. */
  findRefusal(attempt: Attempt): HttpError | undefined {
    const { req } = this.exchange;
    for (const part of attempt.endpoint ? partsOf(req) : []) {
      const checks = checksOf(attempt, part);
      const sent = this.#names[part].size > 0 || checks.length > 1 ? unwatched(req[part]) : undefined;
      if (!isObject(sent)) continue;
      const views = checks.map(([validator, { output }]) => ({ output, taken: takenFromBrackets(validator, sent) }));
      for (const name of views.flatMap(({ taken }) => taken)) {
        const { label } = attempt.endpoint!.handler;
        if (this.#names[part].has(name)) {
          const mistake = `code ahead of ${label} read req.${part}.${name}, which lacks what was sent with brackets`;
          return this.#refuse(
            attempt,
            name,
            `${mistake}. Ask for ${part} there, or give the guard its own schema with validate`,
          );
        }
        const passesOn = ({ output, taken }: (typeof views)[number]): boolean =>
          isObject(output) && Object.hasOwn(output, name) && !taken.includes(name);
        if (Object.hasOwn(sent, name) && views.some(passesOn)) {
          const mistake = `one query schema at ${label} takes "${name}" from brackets, and another passes it on without them`;
          return this.#refuse(attempt, name, `${mistake}. Declare it alike in both`);
        }
      }
    }
    return undefined;
  }

  #refuse({ endpoint }: Attempt, name: string, why: string): HttpError {
    const { exchange } = this;
    if (exchange.runtime.log.isFirst(endpoint!.validators)) exchange.warn("BRACKETS_REFUSED", `refused, as ${why}`);
    return new ErrorBadRequest(`The field "${name}" cannot be sent with brackets here. Send it as ${name}=…`);
  }

  /** The fields as other code is to get them: ahead of the handler, behind a proxy that notes what is read. */
  record(part: FieldPart, given: unknown): unknown {
    const fields = unwatched(given);
    const isAhead = this.#handled === undefined || this.#handled.hasPassedOn;
    if (!isAhead || !isObject(fields) || !Object.keys(fields).some((key) => key.includes("["))) return fields;
    const note = (key: string | symbol): unknown => typeof key === "string" && this.#names[part].add(key);
    const proxy =
      this.#proxies.get(fields) ??
      new Proxy(fields, {
        get: (target, key) => (note(key), Reflect.get(target, key)),
        has: (target, key) => (note(key), Reflect.has(target, key)),
        getOwnPropertyDescriptor: (target, key) => (note(key), Reflect.getOwnPropertyDescriptor(target, key)),
      });
    this.#proxies.set(fields, proxy);
    originals.set(proxy, fields);
    return proxy;
  }
}

/** The schemas that have run on a part, the route's and those of contracts, with what each made of it. */
function checksOf({ endpoint, checked, checkedBy }: Attempt, part: FieldPart): [Validator, Checked][] {
  const ofContracts = [...(checkedBy ?? [])].filter(([validator]) => part === "query" && validator.syntax === "form");
  const ofRoute = checked?.[part];
  return ofRoute ? [[endpoint!.validators[part]!, ofRoute], ...ofContracts] : ofContracts;
}

function takenFromBrackets(validator: Validator, sent: Record<string, unknown>): string[] {
  const nested = validator.nest(sent);
  if (!isObject(nested) || nested instanceof HttpError) return [];
  return Object.keys(nested).filter((name) => nested[name] !== sent[name]);
}
