import { expect } from "chai";
import { getEventListeners, once } from "node:events";
import { setTimeout as wait } from "node:timers/promises";
import { COMMITTED, rolledBack, serveWithLedger } from "../../support/ledger";
import { rejectionOf } from "../../support/serve";
import { fakeClock, gate, turns } from "../../support/time";

const reason = new Error("stop");

describe("the signal of a run", () => {
  it("fires at the timeout. Nothing commits, and run rejects only once the function has settled", async () => {
    const { run, saved, closes } = await serveWithLedger([]);
    const [clock, held] = [fakeClock(), gate()];
    let seen;
    const slow = (tx, signal) => (tx.push(1), (seen = signal), held);
    const running = rejectionOf(run(slow, { timeout: 30_000 }));
    await clock.tickAsync(29_999);
    expect(seen.aborted).to.equal(false);
    await clock.tickAsync(1);
    expect([seen.reason.name, closes]).to.eql(["TimeoutError", []]);
    held.open();
    expect(await running).to.equal(seen.reason);
    expect([saved, closes]).to.eql([[], [rolledBack("run(slow) did not finish within 30000 ms")]]);
  });

  it("names the function that timed out, although another has the same text", async () => {
    const { run } = await serveWithLedger([]);
    const jobs = { hourly: (signal) => once(signal, "abort"), nightly: (signal) => once(signal, "abort") };
    for (const [name, job] of Object.entries(jobs))
      expect((await rejectionOf(run(job, { timeout: 1 }))).message).to.include(`run(${name})`);
  });

  it("leaves no timer behind", async () => {
    const { run } = await serveWithLedger([]);
    const clock = fakeClock();
    await run((tx) => tx, { timeout: 30_000 });
    expect(clock.countTimers()).to.equal(0);
  });

  it("fires with the option, whose reason replaces an AbortError", async () => {
    const { run, closes } = await serveWithLedger([]);
    const controller = new AbortController();
    const running = run((tx, signal) => wait(60_000, tx, { signal }), { signal: controller.signal });
    controller.abort(reason);
    expect(await rejectionOf(running)).to.equal(reason);
    expect(closes).to.eql([rolledBack("stop")]);
  });

  it("stops the commit of a function that never asked for it", async () => {
    const { run, saved } = await serveWithLedger([]);
    const controller = new AbortController();
    const running = run((tx) => (tx.push(1), controller.abort(reason)), { signal: controller.signal });
    expect([await rejectionOf(running), saved]).to.eql([reason, []]);
  });

  it("starts nothing if it has fired already", async () => {
    const { run, opened } = await serveWithLedger([]);
    expect(await rejectionOf(run((tx) => tx, { signal: AbortSignal.abort(reason) }))).to.equal(reason);
    expect(opened).to.eql([]);
  });

  it("lets a commit that has begun finish, and run gives its result", async () => {
    const [controller, held] = [new AbortController(), gate()];
    const { run, closes } = await serveWithLedger([], { commit: () => held });
    const clock = fakeClock();
    const running = run((tx, signal) => signal, { signal: controller.signal, timeout: 10 });
    await turns();
    controller.abort(reason);
    clock.tick(10);
    held.open();
    expect([(await running).reason, closes]).to.eql([reason, [COMMITTED]]);
  });

  it("fires in an inner run, and stops its commit", async () => {
    const { run: outer, saved } = await serveWithLedger([]);
    const inner = (tx, signal) => (tx.push(1), once(signal, "abort"));
    const error = await rejectionOf(outer((run) => run(inner), { timeout: 1 }));
    expect([error.name, saved]).to.eql(["TimeoutError", []]);
  });

  it("still reaches an inner run that outlives the outer one", async () => {
    const { run: outer, saved } = await serveWithLedger([]);
    const controller = new AbortController();
    const inner = (tx, signal) => (tx.push(1), once(signal, "abort"));
    const [detached] = await outer((run) => [run(inner)], { signal: controller.signal });
    controller.abort(reason);
    expect([await rejectionOf(detached), saved]).to.eql([reason, []]);
  });

  it("adds one listener to a signal that many runs share, and lets go of those that have ended", async () => {
    const { run } = await serveWithLedger([]);
    const controller = new AbortController();
    const own = await Promise.all(
      Array.from({ length: 50 }, () => run((signal) => signal, { signal: controller.signal })),
    );
    expect(getEventListeners(controller.signal, "abort")).to.have.length.below(2);
    controller.abort();
    expect(own.filter(({ aborted }) => aborted)).to.eql([]);
  });
});
