import { expect } from "chai";
import express from "express";
import fc from "fast-check";
import { Route } from "fuse-http";
import { Agent } from "node:http";
import { afterTest, mochaHooks } from "../../support/hooks";
import { listenWith, serve } from "../../support/serve";
import { send } from "../../support/wire";

const piece = fc.constantFrom(
  "/a",
  "/a",
  "/B",
  "/a.b",
  "/%61",
  "/",
  "/:",
  "/:",
  "/:.b",
  "/x:",
  "/:-:",
  "/*",
  "/x*",
  "{/:}",
  "{/a}",
  "{.:}",
  "/{*}",
);
const pattern = fc.array(piece, { minLength: 1, maxLength: 3 }).map((pieces) => {
  let count = 0;
  return pieces.join("").replace(/[:*]/g, (sign) => `${sign}p${count++}`);
});
const path = fc.oneof(
  { weight: 6, arbitrary: pattern },
  { weight: 1, arbitrary: fc.array(pattern, { minLength: 2, maxLength: 2 }) },
);
const regExp = fc.constantFrom(/^\/a\/([^/]+)(\/b)?$/, /(?<tail>\.b)$/i);

const value = fc.constantFrom("a", "A", "b", "a.b", "x-y", "x", "%61", "%2F", "%C3%A9", "%E0", "", "a/b", "\\");
const twist = fc.constantFrom(
  (url) => url,
  (url) => url,
  (url) => url.toUpperCase(),
  (url) => `${url}/`,
  (url) => `${url}//`,
  (url) => `/${url}`,
  (url) => `${url}?q=/a`,
  (url) => `${url}#a`,
  (url) => `http://example.test${url}`,
);
const target = fc.record({
  pick: fc.nat(),
  values: fc.array(value, { minLength: 6, maxLength: 6 }),
  groups: fc.boolean(),
  twist,
});

/** A URL that is close to one of the patterns, as random ones would almost never match. */
function urlFor(patterns, { pick, values, groups, twist }) {
  const filled = patterns[pick % patterns.length]
    .replace(/\{([^}]*)\}/g, groups ? "$1" : "")
    .replace(/[:*]p(\d)/g, (_, index) => values[index]);
  return twist(filled.startsWith("/") ? filled : `/${filled}`);
}

describe("routing, compared with Express's", () => {
  it("matches the same URLs with the same params", async function () {
    this.timeout(60_000);
    const outcomes = { 200: 0, 400: 0, 404: 0 };
    const settings = fc.record({ "case sensitive routing": fc.boolean(), "strict routing": fc.boolean() });
    const scenario = fc.record({
      paths: fc.array(path, { minLength: 1, maxLength: 4 }),
      regExps: fc.array(regExp, { maxLength: 1 }),
      prefix: fc.constantFrom("", "", "/Api", "/:p5"),
      settings,
      targets: fc.array(target, { minLength: 25, maxLength: 25 }),
    });

    const property = fc.asyncProperty(scenario, async ({ paths, regExps, prefix, settings, targets }) => {
      // Express would let these run on from the prefix's last segment. They are refused at start-up instead.
      fc.pre(!prefix || !paths.flat().some((one) => /^(\{\/[^}]*\})*\{\./.test(one)));
      // Every route notes its match and passes on, so the comparison covers all of them and not just the first.
      const all = [...paths, ...(prefix ? [] : regExps)];
      const note = (index) => (req, next) => {
        (req.matches ??= {})[index] = { ...req.params };
        next();
      };
      const report = (req, res) => res.status(req.matches ? 200 : 404).json(req.matches ?? {});
      const configure = (app) => Object.entries(settings).forEach(([name, on]) => app.set(name, on));
      const agent = new Agent({ keepAlive: true });

      try {
        const plain = express();
        configure(plain);
        const routes = all.map((written, index) => {
          plain.get(prefix ? [written].flat().map((one) => prefix + one) : written, (req, res, next) =>
            note(index)(req, next),
          );
          @Route(written)
          class Noted {
            get(req, next) {
              note(index)(req, next);
            }
          }
          return Noted;
        });
        plain.use(report, (error, req, res, _next) => res.status(error.status).json({}));

        const after = (app) => app.use(report);
        const ours = await serve(routes, { prefix, before: configure, after }).catch((error) => {
          fc.pre(!error.problems.every(({ code }) => code === "DUPLICATE_ROUTE"));
          throw error;
        });
        const theirs = await listenWith(plain);
        afterTest(() => agent.destroy());

        for (const choice of targets) {
          const path = urlFor(
            paths.flat().map((one) => prefix + one),
            choice,
          );
          const [actual, expected] = await Promise.all([ours.url, theirs].map((url) => send(url, { path, agent })));
          expect(actual.status, path).to.equal(expected.status);
          if (expected.status === 200) expect(actual.body, path).to.eql(expected.body);
          outcomes[expected.status]++;
        }
      } finally {
        await mochaHooks.afterEach();
      }
    });

    await fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 120) });
    for (const count of Object.values(outcomes)) expect(count).to.be.above(50);
  });
});
