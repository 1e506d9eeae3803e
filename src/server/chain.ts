import type { Middleware } from "../decorators/guards";
import type { Exchange } from "../http/exchange";
import { fail } from "../http/out/fail";
import { conclude } from "../http/run/dispatch";
import { callMiddleware } from "../http/run/middleware";

/** Runs middleware that is for every request, as Express's router would, and then goes on with `done`. */
export function runChain(exchange: Exchange, chain: readonly Middleware[], done: (exchange: Exchange) => void): void {
  let position = 0;
  const next = (signal?: unknown): void => {
    if (signal === "router") return conclude(exchange);
    const isDue = exchange.isRouting && position <= chain.length;
    if (isDue && position > 0) exchange.keepContext();
    if (signal && signal !== "route") return fail(exchange, signal);
    if (!isDue) return;
    if (position++ === chain.length) return done(exchange);
    exchange.req.params = {};
    callMiddleware(exchange, chain[position - 1], next);
  };
  exchange.req.next = next;
  next();
}
