// A browser sends its cookies with a WebSocket from any page, and CORS does not apply. Only the Origin tells whose it is.
import type { Attempt } from "../http/run/attempt";
import { andThen, type Eventually } from "../thenable";
import { parseOrigin } from "../wiring/routes/websocket-option";

/** A client that sends no Origin is no browser, and so has nobody else's cookies. */
export function isAllowedOrigin({ exchange, endpoint }: Attempt): Eventually<boolean> {
  const { req } = exchange;
  const { origins } = endpoint!.websocket!;
  // The draft of the protocol that `ws` also accepts has a header of its own.
  const sent = req.headers.origin ?? req.headers["sec-websocket-origin"];
  if (sent === undefined) return true;
  const origin = parseOrigin(sent);
  if (origin === undefined) return false;
  // A proxy that ends TLS hides our own scheme, so the page's is assumed.
  const [scheme] = origin.split(":", 1);
  if (origin === parseOrigin(`${scheme}://${req.host ?? ""}`)) return true;
  if (typeof origins !== "function") return origins.includes(origin);
  return andThen(origins(origin, exchange.expose().req), (verdict) => verdict === true);
}
