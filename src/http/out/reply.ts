import { checkHeaders, type GivenHeaders, type HeaderValues } from "../../headers";
import { REPLY } from "./kind";
import { forbidSending } from "./nested";

/** The headers to which a reply around another adds. Its others replace the inner one's. */
const LISTS = /^(set-cookie|vary|link|server-timing|www-authenticate)$/i;

/**
 * The options of `reply()`.
 *
 * @example
 * const created: ReplyOptions = { status: 201, headers: { Location: "/orders/7" } };
 */
export interface ReplyOptions {
  /** From 200 to 599. Defaults to the status that the body would get by itself. */
  status?: number;
  /** Set only if the reply is sent, so not when the commit fails. `Set-Cookie` adds to the cookies already set. */
  headers?: GivenHeaders;
}

/**
 * A result with a status and headers of its own. `reply()` makes one.
 *
 * @example
 * const bodyOf = (result: unknown) => (result instanceof Reply ? result.body : result);
 */
export class Reply<Body = unknown> {
  readonly body: Body;
  readonly status: number | undefined;
  readonly headers: HeaderValues;
  /** Keeps the compiler from taking any object with these three fields for a reply. */
  declare private readonly isReply: true;

  /**
   * Also for one from a second installed copy of the package, which a guard would otherwise pass with.
   *
   * @internal
   */
  static [Symbol.hasInstance](value: unknown): boolean {
    if (this !== Reply) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === "object" && value !== null && REPLY in value;
  }

  static {
    Object.defineProperty(this.prototype, REPLY, { value: true });
    forbidSending(this.prototype, "reply()");
  }

  constructor(body: Body, { status, headers = {}, ...others }: ReplyOptions = {}) {
    if (status !== undefined && !(Number.isInteger(status) && status >= 200 && status <= 599)) {
      throw new RangeError(`The status of a reply must be a number from 200 to 599, not ${JSON.stringify(status)}`);
    }
    for (const name in others) throw new TypeError(`reply() has no option "${name}". It takes status and headers`);
    // An interceptor may add to the handler's reply by wrapping it.
    const inner = body instanceof Reply ? (body as Reply<Body>) : undefined;
    this.body = inner ? inner.body : body;
    this.status = status ?? inner?.status;
    this.headers = inner ? merge(inner.headers, checkHeaders(headers)) : checkHeaders(headers);
  }
}

/**
 * Gives a result a status and headers. Handlers, guards, interceptors and error handlers may return it.
 * Without arguments it is a 204, also from a handler that took `res` to clear a cookie.
 *
 * @example
 * ```ts
 * @Route("/orders")
 * class Orders {
 *   async post(body: object, db: Database) {
 *     const order = await db.addOrder(body);
 *     return reply(order, { status: 201, headers: { Location: `/orders/${order.id}` } });
 *   }
 * }
 * ```
 */
export function reply<Body = undefined>(body?: Body, options?: ReplyOptions): Reply<Body> {
  if (options !== undefined && (typeof options !== "object" || options === null)) {
    throw new TypeError("reply() takes the body first, and then options such as { status: 201 }");
  }
  return new Reply(body as Body, options);
}

function merge(inner: HeaderValues, outer: HeaderValues): HeaderValues {
  const merged = { ...inner };
  for (const [name, value] of Object.entries(outer)) {
    const twins = Object.keys(merged).filter((other) => other.toLowerCase() === name.toLowerCase());
    const earlier = LISTS.test(name) ? twins.flatMap((twin) => merged[twin]) : [];
    for (const twin of twins) delete merged[twin];
    merged[name] = earlier.length > 0 ? [...earlier, value].flat().map(String) : value;
  }
  return merged;
}
