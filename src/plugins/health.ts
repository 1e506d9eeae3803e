import { finished } from "node:stream";
import { inspect } from "node:util";
import { Injector, Plugin, type Injections, type Middleware, type Run } from "../index";
import { demand, demandKeys } from "./options";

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

@Injector("healthMiddleware", { scope: "singleton" })
class HealthMiddleware {
  /** Probes that overlap share one check, as anybody may send them. */
  #checking: Promise<unknown> | undefined;
  #hasLoggedOutage = false;

  inject({ healthProbes: probes, closing }: { healthProbes: Probes; closing: AbortSignal }): Middleware {
    return (req, res, next) => {
      const path = req.method === "GET" || req.method === "HEAD" ? req.path : undefined;
      if (path === probes.live) return answer(res, true);
      if (path !== probes.ready) return next();
      return closing.aborted ? answer(res, false) : this.#answerByCheck(res, next, probes, closing);
    };
  }

  async #answerByCheck(
    res: Injections["res"],
    next: Injections["next"],
    { check }: Probes,
    closing: AbortSignal,
  ): Promise<void> {
    try {
      this.#checking ??= withinTime(check()).finally(() => (this.#checking = undefined));
      const hasPassed = (await this.#checking) !== false;
      if (hasPassed) this.#hasLoggedOutage = false;
      answer(res, hasPassed && !closing.aborted);
    } catch (cause) {
      answer(res, false);
      if (this.#hasLoggedOutage) return;
      this.#hasLoggedOutage = true;
      const reason = cause instanceof Error ? cause.message || cause.name : inspect(cause);
      const error = new Error(`The server is not ready, as the check of Health failed: ${reason}`, { cause });
      // Once the answer is out, the server only logs an error, and no error handler can tell the client of it.
      finished(res, () => next(error));
    }
  }
}

function answer(res: Injections["res"], isWell: boolean): void {
  res.set("Cache-Control", "no-store");
  res.status(isWell ? 200 : 503).json(isWell ? OK : UNAVAILABLE);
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
 * The path `live`, `/live` by default, is always 200. The path `ready`, `/ready` by default, is 503 once shutdown has begun,
 * or if `check`, whose parameters are injected, throws, gives `false` or takes a second.
 *
 * @example
 * import { Health } from "fuse-http/plugins";
 *
 * Server.start({ plugins: [Health({ check: ({ db }: Injections) => db.ping() })], shutdownDelay: 5000 });
 */
export const Health = Plugin({
  name: "health",
  injectors: [HealthMiddleware],
  setup(options: HealthOptions = {}, server) {
    demandKeys(options, ["live", "ready", "check"]);
    const { live = "/live", ready = "/ready", check } = options;
    const isPath = (path: unknown): boolean => typeof path === "string" && /^\/[^?#\s]*$/.test(path);
    demand(isPath(live) && isPath(ready) && live !== ready, '"live" and "ready" must be two paths, such as "/ready"');
    demand(check === undefined || typeof check === "function", '"check" must be a function');
    // The plugin's own `run` would not see the host's names.
    const runCheck = async (): Promise<unknown> =>
      check && (await server.resolve<Run>("run"))(check, { timeout: CHECK_MS });
    return { provide: { healthProbes: { live, ready, check: runCheck } }, middleware: ["healthMiddleware"] };
  },
});
