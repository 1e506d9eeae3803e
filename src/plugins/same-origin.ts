import { inspect } from "node:util";
import { MethodDecorator, type Guard, type Injections } from "../index";

const SAFE_METHODS = ["GET", "HEAD", "OPTIONS"];

/**
 * A guard against cross-site request forgery. It refuses a method other than GET, HEAD or OPTIONS from a page of another
 * origin, unless that is listed.
 *
 * @example
 * import { SameOrigin } from "fuse-http/plugins";
 *
 * Server.start({ guards: [SameOrigin("https://app.example")] });
 */
export const SameOrigin: Guard<string> = MethodDecorator<string>(
  class SameOrigin {
    allow({ req, args }: Injections): boolean {
      const { "sec-fetch-site": site, origin: sent } = req.headers;
      // "none" is the user's own doing, such as a bookmark. A client that sends neither header is no browser.
      if (SAFE_METHODS.includes(req.method) || site === "same-origin" || site === "none") return true;
      if (sent === undefined) return site === undefined;
      const origin = parseOrigin(sent);
      if (origin === undefined) return false;
      // A proxy that ends TLS may hide our own scheme, so the page's is assumed unless ours is known to be https.
      const scheme = req.secure || origin.startsWith("https:") ? "https" : "http";
      if (site === undefined && origin === parseOrigin(`${scheme}://${req.host ?? ""}`)) return true;
      return args.map(readListed).includes(origin);
    }
  },
);

function readListed(given: unknown): string {
  const origin = parseOrigin(given);
  if (origin) return origin;
  const wanted = 'origins without a path or a wildcard, such as "https://app.example"';
  throw new TypeError(`SameOrigin takes ${wanted}, not ${inspect(given)}`);
}

/** An origin as browsers spell it: in lower case, and without its scheme's default port. Nothing if it is none. */
function parseOrigin(text: unknown): string | undefined {
  if (typeof text !== "string" || !/^[a-z][a-z\d+.-]*:\/\/[^\s/\\?#@*,]+$/i.test(text) || !URL.canParse(text)) return;
  const { protocol, host } = new URL(text);
  return `${protocol}//${host.toLowerCase()}`;
}
