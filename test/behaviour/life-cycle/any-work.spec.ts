import { expect } from "chai";
import fc from "fast-check";
import { observe, PROGRAM, storage } from "../../support/any-work";
import { afterTest } from "../../support/hooks";

/** The texts that JSON.parse has been given. */
const parsed = new Set();

const isCommitted = ({ closes }) => closes[0]?.committed === true;
const ownUnits = ({ units }) => units.filter(({ isRun, id }) => !isRun && id !== "job");
const staysToTheEnd = ({ isSocket, isPatient, leavesAfter }) => !isSocket && isPatient && leavesAfter === undefined;
/** The requests' own units, whose reply matches `pattern`. */
const answered = (seen, pattern) => ownUnits(seen).filter(({ id }) => pattern.test(seen.replies[id] ?? ""));
const refused = ({ requests }) => [...requests.keys()].filter((id) => requests[id].account === "account=2");

/** They go by the order of events and never by the clock, so they hold however slow the machine is. */
const INVARIANTS = {
  "1. a result that is sent has been committed": (program, seen) =>
    answered(seen, /^200.*result/s).every(
      (unit) => isCommitted(unit) && !(staysToTheEnd(program) && unit.closes[0].error),
    ),
  "1. an error answer has not been committed": (program, seen) => !answered(seen, /^[45]/).some(isCommitted),
  "1. a fallback for a failure has not been committed": ({ interceptors }, seen) =>
    interceptors.includes("hedge") || !answered(seen, /fallback/).some(isCommitted),
  "1. a client that stays is answered for each commit": (program, seen) =>
    !staysToTheEnd(program) || ownUnits(seen).every((unit) => !isCommitted(unit) || seen.replies[unit.id]),
  "1. no commit begins after a timeout, a 504 or the end of shutdown": (program, { units }) =>
    !units.some(({ isLate }) => isLate),
  "1. onClose and the caller of run are told what was saved": ({ holds }, { units }) =>
    units.every(
      (unit) =>
        (holds === "unit" && !unit.isRun) ||
        (isCommitted(unit) === Boolean(unit.isSaved) && (!unit.hasSettled || unit.hasResolved === unit.isSaved)),
    ),
  "2. each onClose runs once, before the singletons close": (program, { units, atPoolClose }) =>
    atPoolClose.open === 0 && units.every(({ closes }) => closes.length === 1),
  "2. the singletons never close under a commit": (program, { atPoolClose }) => !atPoolClose.running.includes("commit"),
  "2. a shutdown that has time waits for all code": ({ isPatient }, { atPoolClose }) =>
    !isPatient || atPoolClose.running.length === 0,
  "2. shutdown says what it cut": (program, { wasCut, atPoolClose, warnings }) =>
    (!wasCut && atPoolClose.running.length === 0) || warnings.join().includes("cuts off"),
  "3. context follows the request": (program, { strayContexts }) => strayContexts.length === 0,
  "4. a caller who is refused costs no parsing and no injector": (program, { bodies, units }) =>
    refused(program).every((id) => !parsed.has(bodies[id]) && !units.some((unit) => unit.id === String(id))),
  "4. no injector with a hook waits for an upload": (program, { units }) => !units.some(({ isEarly }) => isEarly),
  "5. the handler gets only what the guard has seen": (program, { requests }) =>
    requests.every(({ accounts }) => accounts.every((account) => account === 1)),
};

describe("any mix of interceptors, runs, sockets, pipelining and shutdown", () => {
  it("keeps the five invariants", async function () {
    this.timeout(120_000);
    const { parse } = JSON;
    JSON.parse = (text, reviver) => (parsed.add(text), parse(text, reviver));
    afterTest(() => ((JSON.parse = parse), parsed.clear(), storage.disable()));

    const programs = fc.sample(PROGRAM, { seed: Number(process.env.SEED ?? 10), numRuns: 400 });
    const broken = {};
    const reached = { commit: 0, rollback: 0, cut: 0, socket: 0 };
    let failures = 0;
    const work = async () => {
      for (let program; (program = programs.pop());) {
        const seen = await observe(program);
        const names = Object.keys(INVARIANTS).filter((name) => !INVARIANTS[name](program, seen));
        for (const name of names) (broken[name] ??= []).push(JSON.stringify(program));
        if (names.length > 0) failures++;
        for (const unit of seen.units) reached[isCommitted(unit) ? "commit" : "rollback"]++;
        if (seen.wasCut) reached.cut++;
        if (seen.replies[0]?.startsWith("101")) reached.socket++;
      }
    };
    // A few at a time, as most of a program's time is spent waiting.
    await Promise.all(Array.from({ length: 16 }, work));

    const report = Object.entries(broken).map(([name, all]) => `\n${all.length} break "${name}", such as\n  ${all[0]}`);
    expect(failures, `Programs that fail:${report.sort().join("")}\n`).to.equal(0);
    for (const count of Object.values(reached)) expect(count, JSON.stringify(reached)).to.be.above(5);
  });
});
