// A guard that reads `req.query.account` must not pass one value while the handler gets another from `account[]`.
import type { Request } from "express";
import { ErrorBadRequest, HttpError } from "../../errors";
import { isObject } from "../../values";
import type { Attempt } from "../run/attempt";

type FieldPart = "query" | "body";

const originals = new WeakMap<object, object>();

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
  readonly #getters = new Set<unknown>();
  readonly #proxies = new WeakMap<object, object>();
  /** The route whose handler has started, and gets the fields as they are. */
  #handled: Attempt | undefined = undefined;

  constructor(private readonly exchange: Attempt["exchange"]) {}

  /** Call this whenever either may have been redefined, as by the last code that had `req`. */
  watch(): void {
    const { req } = this.exchange;
    for (const part of partsOf(req)) {
      // A body that has yet to be parsed is watched too, as middleware may keep `req` for a guard to read.
      let own = part in req ? Object.getOwnPropertyDescriptor(req, part) : { writable: true, enumerable: true };
      if (this.#getters.has(own?.get) || own?.configurable === false) continue;
      const read = (): unknown =>
        own ? (own.get?.call(req) ?? own.value) : Reflect.get(Object.getPrototypeOf(req), part, req);
      const get = (): unknown => this.#record(part, read());
      const set = own?.writable ? (value: unknown) => void (own = { value }) : own?.set;
      this.#getters.add(get);
      Object.defineProperty(req, part, { get, set, configurable: true, enumerable: own?.enumerable });
    }
  }

  /** Call this just before the handler. Throws if a name that has been read is another value in the schema's input. */
  check(attempt: Attempt): void {
    const { exchange } = this;
    const { validators, handler } = attempt.endpoint!;
    this.#handled = attempt;
    for (const part of partsOf(exchange.req)) {
      const sent = unwatched(exchange.req[part]);
      const nested = this.#names[part].size > 0 && validators[part]?.nest(sent);
      if (!isObject(sent) || !isObject(nested) || nested instanceof HttpError) continue;
      const name = [...this.#names[part]].find((one) => Object.hasOwn(nested, one) && nested[one] !== sent[one]);
      if (name === undefined) continue;
      if (exchange.runtime.log.isFirst(validators)) {
        const mistake = `code ahead of ${handler.label} read req.${part}.${name}, which lacks what was sent with brackets`;
        exchange.warn(
          "BRACKETS_REFUSED",
          `refused, as ${mistake}. Ask for ${part} there, or give the guard its own schema with validate`,
        );
      }
      throw new ErrorBadRequest(`The field "${name}" cannot be sent with brackets here. Send it as ${name}=…`);
    }
  }

  #record(part: FieldPart, given: unknown): unknown {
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
