// The property that every library must have here: we answer as its own parse does, with the same calls.
import { expect } from "chai";
import fc from "fast-check";
import { Returns, Route, Validate } from "fuse-http";
import { inspect } from "node:util";
import { serve } from "../../support/serve";

/** More than make a value large, so that the check stops at its first problem. */
const MANY = 1001;

const STRAY = fc.constantFrom(null, "bad", -1, true, [], {});

/** Generates `{ build, values }`: how to make a schema, and values that mostly fit it. */
function plans(dialect) {
  const plan = (build, fitting) => ({
    // A generator's text runs to pages. The assertions name the body that failed.
    [fc.toStringMethod]: () => "a schema",
    build,
    values: fc.oneof({ arbitrary: fitting, weight: 12 }, { arbitrary: STRAY, weight: 1 }),
  });
  const isFine = (value) => !JSON.stringify(value ?? null).includes("odd");
  const fieldsOf = (a, b, call) => ({ a: a.build(call), b: dialect.optional(b.build(call)) });
  const rows = (a, b) => fc.record({ a: a.values, b: b.values, extra: fc.constant(1) }, { requiredKeys: ["a"] });
  const WAYS = {
    list: (a) => plan((call) => dialect.list(a.build(call)), fc.array(a.values, { maxLength: 3 })),
    record: (a) => plan((call) => dialect.record(a.build(call)), fc.record({ x: a.values, y: a.values })),
    object: (a, b) => plan((call) => dialect.object(fieldsOf(a, b, call)), rows(a, b)),
    strict: (a, b) => plan((call) => dialect.strict(fieldsOf(a, b, call)), rows(a, b)),
    both: (a, b) =>
      plan(
        (call) => dialect.both(dialect.object({ a: a.build(call) }), dialect.object({ b: b.build(call) })),
        rows(a, b),
      ),
    nullable: (a) => plan((call) => dialect.nullable(a.build(call)), fc.option(a.values)),
    fallback: (a) => plan((call) => dialect.fallback(a.build(call)), a.values),
    union: (a, b) => plan((call) => dialect.union(a.build(call), b.build(call)), fc.oneof(a.values, b.values)),
    tree(a) {
      const level = (parts) =>
        fc.record({ label: a.values, parts, extra: fc.constant(1) }, { requiredKeys: ["label", "parts"] });
      return plan((call) => dialect.tree(a.build(call)), level(fc.array(level(fc.constant([])), { maxLength: 2 })));
    },
    refine: (a, _, waits) => plan((call) => dialect.refine(a.build(call), call(waits, isFine)), a.values),
    transform: (a, _, waits) =>
      plan(
        (call) =>
          dialect.transform(
            a.build(call),
            call(waits, (value) => ({ was: value })),
          ),
        a.values,
      ),
  };
  const ways = [...Object.keys(WAYS), "refine", "transform"].filter((name) => dialect[name]);
  const leaves = fc.constantFrom(
    plan(() => dialect.string, fc.constantFrom("a", "b", "c", "odd")),
    plan(() => dialect.number, fc.nat(9)),
  );
  const above = (inner) =>
    fc
      .tuple(fc.constantFrom(...ways), inner, inner, fc.boolean())
      .map(([way, a, b, waits]) => WAYS[way](a, b, waits && dialect.waits));
  return above(above(fc.oneof(leaves, above(leaves), above(above(leaves)))));
}

export async function expectParity(dialect, numRuns) {
  const verdicts = new Set();
  let log = [];
  const call = (waits, fn) => (value) => {
    // When arktype describes a type, it offers these two to a function to learn whether they are allowed.
    if (value !== undefined && value !== null) log.push(inspect(value, { sorted: true, depth: null }));
    return waits ? Promise.resolve(fn(value)) : fn(value);
  };
  const logged = async (action) => {
    log = [];
    return [await action(), log.sort()];
  };

  const check = async ({ build, values }, seed) => {
    const make = () => dialect.finish(dialect.object({ pad: dialect.list(dialect.boolean), field: build(call) }));
    let own, input, output, given;
    try {
      [own, input, output] = [make(), make(), make()];
    } catch (error) {
      // arktype refuses a union whose branches it cannot tell apart.
      fc.pre(error.name !== "ParseError");
      throw error;
    }
    @Route("/")
    class Root {
      @Validate({ body: input }) post(body) {
        given = body;
      }
      @Returns(200, output) put(body) {
        return body;
      }
    }
    const { url, server } = await serve([Root]);
    const send = async (method, body) => {
      const response = await fetch(url, { method, body, headers: { "content-type": "application/json" } });
      return { status: response.status, text: await response.text() };
    };

    for (const [index, field] of fc.sample(values, { seed, numRuns: 4 }).entries()) {
      const isLarge = index === 3;
      const body = JSON.stringify({ pad: Array(isLarge ? MANY : 0).fill(true), field });
      const [parsed, calls] = await logged(() => dialect.parse(own, JSON.parse(body)));
      verdicts.add(Boolean(parsed));

      const [{ status }, inputCalls] = await logged(() => send("POST", body));
      expect(status, body).to.equal(parsed ? 204 : 422);
      if (parsed) expect(given).to.eql(parsed.value);
      if (!isLarge) expect(inputCalls).to.eql(calls);
      if (index > 1) continue;
      const [answer, outputCalls] = await logged(() => send("PUT", body));
      expect([answer.status, outputCalls], body).to.eql([parsed ? 200 : 500, calls]);
      if (parsed) expect(JSON.parse(answer.text)).to.eql(JSON.parse(JSON.stringify(parsed.value)));
    }
    await server.close();
  };
  await fc.assert(fc.asyncProperty(plans(dialect), fc.integer(), check), { seed: 18, numRuns, endOnFailure: true });
  expect(verdicts).to.have.all.keys(true, false);
}
