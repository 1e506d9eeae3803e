// Graceful shutdown: requests and runs may finish until the deadline, and what is left then is cut off.
import { setTimeout as sleep } from "node:timers/promises";
import { HttpError } from "../errors";
import type { Exchange } from "../http/exchange";
import { dropConnection } from "../http/out/connection";
import { describeRequest } from "../log";
import type { Runs } from "../scope/runs";
import type { Connections } from "./connections";

/** A request may already be on its way over a connection that looks idle, and closing it would lose that request. */
const IDLE_GRACE_MS = 100;
/** How long user code gets to settle once its signal has fired at the deadline. */
const SETTLE_GRACE_MS = 100;
const POLL_MS = 5;
/** The log names no more of what was cut than this. */
const MAX_NAMED = 20;

/** Resolves when every request and run has finished and cleaned up, or has been cut off after `timeout`. */
export async function shutDown(connections: Connections, runs: Runs, timeout: number): Promise<void> {
  const { activity } = connections;
  const isQuiet = (): boolean => activity.isQuiet && runs.active.size === 0;
  const until = async (deadline: number, eachTime?: () => void): Promise<void> => {
    for (; !isQuiet() && performance.now() < deadline; await sleep(POLL_MS)) eachTime?.();
  };

  const deadline = performance.now() + timeout;
  await connections.stopAccepting(timeout);
  const idleUntil = performance.now() + IDLE_GRACE_MS;
  await until(deadline, () => {
    activity.requests().forEach(endEventStream);
    if (performance.now() >= idleUntil) connections.closeIdle();
  });
  activity.hasEnded = true;
  runs.close();
  if (isQuiet()) return;

  const error = new HttpError(503, "The server shut down before the request had finished");
  const isCommitting = (): boolean =>
    [...activity.requests().map(({ attempt }) => attempt), ...runs.active].some(
      (scope) => scope?.state === "committing",
    );
  logWhatIsLeft(connections, runs, timeout);
  for (const exchange of activity.requests()) cut(exchange, error);
  for (const work of runs.active) work.stop(new HttpError(503, "The server shut down before the run had finished"));
  if (isCommitting()) {
    while (isCommitting()) await sleep(POLL_MS);
    // Their clients are still to be told.
    await until(performance.now() + SETTLE_GRACE_MS);
  }
  for (const socket of activity.sockets) socket.destroy();
  await until(performance.now() + SETTLE_GRACE_MS);
  await Promise.all([...activity.requests(), ...runs.active].map(async (one) => one.cleanUp()));
}

/** An event stream would go on for ever. */
function endEventStream({ res, response, lifetime, attempt }: Exchange): void {
  const isOpen = res.headersSent && !res.writableEnded && response.state === "writing";
  if (!isOpen || !String(res.getHeader("content-type")).startsWith("text/event-stream")) return;
  response.lock("quietly");
  response.write(() => res.end(attempt?.lastChunk));
  lifetime.abort();
}

/** Fails a request without an answer, unless it has succeeded or is committing. */
function cut(exchange: Exchange, error: Error): void {
  const { res, attempt, lifetime, isReturned } = exchange;
  if (res.writableFinished && attempt?.isAnswering) return;
  if (attempt?.state === "committing") return lifetime.stop(error);
  exchange.abort(error);
  lifetime.stop(error);
  if (!res.writableFinished && !isReturned) dropConnection(exchange);
}

function logWhatIsLeft({ activity }: Connections, runs: Runs, timeout: number): void {
  const requests = activity.requests().reverse();
  const note = (state: string | undefined): string => (state === "committing" ? ", whose commit is waited for" : "");
  const left = [
    ...requests.map(({ req, attempt }) => {
      const running = attempt?.running;
      return `${describeRequest(req)}${running ? ` in ${running}` : ""}${note(attempt?.state)}`;
    }),
    ...[...runs.active].map(({ plan, state }) => plan.call.label + note(state)),
  ];
  if (activity.pending > requests.reduce((sum, { lifetime }) => sum + lifetime.pending, 0)) {
    left.push("code that was still at work for requests that had ended");
  }
  if (left.length === 0) return;
  const more = left.length > MAX_NAMED ? [`and ${left.length - MAX_NAMED} more`] : [];
  runs.log.warn(
    "SHUTDOWN_CUT",
    [`The shutdownTimeout of ${timeout} ms has passed, and cuts off:`, ...left.slice(0, MAX_NAMED), ...more].join("\n"),
  );
}
