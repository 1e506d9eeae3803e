// A guard that reads `req.query.account` must not pass one value while the handler gets another from `account[]`.
import type { Request } from "express";
import { ErrorBadRequest, HttpError } from "../../errors";
import { isObject } from "../../values";
import type { Attempt } from "../run/attempt";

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

  /** Call this just before the handler. Throws if a name that has been read is another value in the schema's input. */
  check(attempt: Attempt): void {
    const { exchange } = this;
    const endpoint = attempt.endpoint!;
    const { handler } = endpoint;
    this.#handled = attempt;
    this.watch();
    for (const part of partsOf(exchange.req)) {
      if (this.#names[part].size === 0) continue;
      const sent = unwatched(exchange.req[part]);
      const name = [endpoint, ...endpoint.terms]
        .map(({ validators }) => firstChanged(this.#names[part], sent, validators[part]?.nest(sent)))
        .find((changed) => changed !== undefined);
      if (name === undefined) continue;
      if (exchange.runtime.log.isFirst(endpoint.validators)) {
        const mistake = `code ahead of ${handler.label} read req.${part}.${name}, which lacks what was sent with brackets`;
        exchange.warn(
          "BRACKETS_REFUSED",
          `refused, as ${mistake}. Ask for ${part} there, or give the guard its own schema with validate`,
        );
      }
      throw new ErrorBadRequest(`The field "${name}" cannot be sent with brackets here. Send it as ${name}=…`);
    }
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

function firstChanged(names: ReadonlySet<string>, sent: unknown, nested: unknown): string | undefined {
  if (!isObject(sent) || !isObject(nested) || nested instanceof HttpError) return undefined;
  return [...names].find((name) => Object.hasOwn(nested, name) && nested[name] !== sent[name]);
}
