// Turns an endpoint's plan into the stages that its requests go through.
import { isThenable, type Eventually } from "../../thenable";
import { middlewareOf } from "../../wiring/names/middleware";
import type { Endpoint, Step, Terms } from "../../wiring/plan";
import { readBody } from "../in/body";
import { failAttempt } from "../out/fail";
import { hasStatus } from "../out/headers";
import { respond } from "../out/result";
import type { Pipeline, Stage } from "../runtime";
import { advance, wait } from "./advance";
import type { Attempt } from "./attempt";
import { GuardRun } from "./guard";
import { Interception } from "./interceptors";
import { Invocation, supply } from "./invocation";
import { useMiddleware } from "./middleware";

export function planPipeline(
  endpoint: Endpoint,
  { protocol, events }: Pick<Pipeline, "protocol" | "events">,
  slots: readonly unknown[],
): Pipeline {
  const { steps, readsBody, defaultStatus, interceptors, handler, validators, terms } = endpoint;
  const stageOf = (step: Step): Stage => planStage(step, slots);
  const first: Stage[] = protocol ? [{ run: (attempt) => goOnAfter(attempt, protocol.admit(attempt)) }] : [];
  const last: Stage[] = [
    ...(defaultStatus === undefined ? [] : [{ run: setDefaultStatus }]),
    { label: handler.label, run: interceptors.length > 0 ? intercept : handle },
  ];
  // Without a schema, a body is checked only for having been parsed.
  const needsBody = (step: Step): boolean =>
    step.kind === "read" || (step.kind === "check" && step.part === "body" && !validators.body);
  return {
    endpoint,
    stages: [...(readsBody ? [{ run: parseBody }] : []), ...first, ...steps.map(stageOf), ...last],
    bodilessStages: [...first, ...steps.filter((step) => !needsBody(step)).map(stageOf), ...last],
    protocol,
    events,
    challenge: terms.some(takesBearerToken) ? "Bearer" : undefined,
    busyMs: 0,
  };
}

function planStage(step: Step, slots: readonly unknown[]): Stage {
  switch (step.kind) {
    case "guard":
      return { label: step.call.label, run: (attempt) => new GuardRun(attempt, step).start() };
    case "middleware": {
      const middleware = middlewareOf(step, slots);
      return { label: step.name, run: (attempt) => useMiddleware(attempt, middleware) };
    }
    default: {
      const label = step.kind === "inject" ? step.call.label : undefined;
      return { label, run: (attempt) => goOnAfter(attempt, supply(attempt, step)) };
    }
  }
}

/** `outcome` is an error if the request is refused. Throwing it would cost a twentieth of that request. */
function goOnAfter(attempt: Attempt, outcome: Eventually<Error | void>): boolean {
  if (outcome === undefined) return true;
  if (!isThenable(outcome)) failAttempt(attempt, outcome);
  else wait(attempt, outcome, (error) => (error ? failAttempt(attempt, error) : advance(attempt)));
  return false;
}

function parseBody(attempt: Attempt): boolean {
  return goOnAfter(attempt, readBody(attempt));
}

function setDefaultStatus({ exchange: { res }, endpoint }: Attempt): true {
  if (!hasStatus(res)) res.statusCode = endpoint!.defaultStatus!;
  return true;
}

function handle(attempt: Attempt): false {
  const invocation = new Invocation(attempt, attempt.endpoint!.handler);
  const result = invocation.runHandler();
  if (!isThenable(result)) respond(attempt, result, invocation.mayReply);
  else wait(attempt, result, (settled) => respond(attempt, settled, invocation.mayReply));
  return false;
}

function intercept(attempt: Attempt): false {
  new Interception(attempt).start();
  return false;
}

function takesBearerToken({ schemes }: Terms): boolean {
  return Object.values(schemes).some(({ type, scheme }) => type === "http" && /^bearer$/i.test(String(scheme)));
}
