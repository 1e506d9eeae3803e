import { Injector, Plugin, type Middleware, type Run } from "../index";
import { demand, refuseUnknown } from "./options";

const CHECK_MS = 1000;
const OK = { status: "ok" };
const UNAVAILABLE = { code: 503, message: "Service Unavailable" };

/** The options of `Health`. */
export interface HealthOptions {
  /** The path that is 200 for as long as the process answers. `/live` by default. */
  live?: string;
  /** The path that is 200 while the server should be sent requests. `/ready` by default. */
  ready?: string;
  /** Its parameters are injected. The server is not ready if it throws, gives `false` or takes a second. */
  check?: (...names: any[]) => unknown;
}

interface Probes {
  readonly live: string;
  readonly ready: string;
  readonly check: () => Promise<unknown>;
}

@Injector("health", { scope: "singleton" })
class HealthMiddleware {
  inject({ probes, closing }: { probes: Probes; closing: AbortSignal }): Middleware {
    // Probes that overlap share one check, as anybody may send them.
    let checking: Promise<unknown> | undefined;
    let wasReady = true;

    const answerReady: Middleware = async (_req, res) => {
      let isReady = false;
      try {
        if (!closing.aborted) checking ??= withinTime(probes.check()).finally(() => (checking = undefined));
        isReady = (await checking) !== false && !closing.aborted;
      } catch (cause) {
        // The answer is out by the time that the server sees this error, so it is only logged.
        if (wasReady) throw new Error("The check of Health failed", { cause });
      } finally {
        wasReady = isReady;
        res.status(isReady ? 200 : 503).json(isReady ? OK : UNAVAILABLE);
      }
    };

    return (req, res, next) => {
      const path = req.method === "GET" || req.method === "HEAD" ? req.path : undefined;
      if (path !== probes.live && path !== probes.ready) return next();
      res.set("Cache-Control", "no-store");
      return path === probes.live ? res.json(OK) : answerReady(req, res, next);
    };
  }
}

/** The `timeout` of `run` is not enough, as that still waits for a check that ignores its signal. */
function withinTime(check: Promise<unknown>): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`It took over ${CHECK_MS} ms`)), CHECK_MS);
    void check.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/**
 * Answers a balancer's probes, ahead of every guard and prefix. List it first.
 *
 * @example
 * Server.start({ plugins: [Health({ check: ({ db }: Injections) => db.ping() })], shutdownDelay: 5000 });
 */
export const Health = Plugin({
  name: "health",
  injectors: [HealthMiddleware],
  setup({ live = "/live", ready = "/ready", check, ...rest }: HealthOptions = {}, server) {
    refuseUnknown(rest);
    const isPath = (path: unknown): boolean => typeof path === "string" && /^\/[^?#\s]*$/.test(path);
    demand(isPath(live) && isPath(ready) && live !== ready, '"live" and "ready" must be two paths, such as "/ready"');
    demand(check === undefined || typeof check === "function", '"check" must be a function');
    // The plugin's own `run` would not see the host's names.
    const runCheck = async (): Promise<unknown> =>
      check && (await server.resolve<Run>("run"))(check, { timeout: CHECK_MS });
    return { provide: { probes: { live, ready, check: runCheck } }, middleware: ["health"] };
  },
});
