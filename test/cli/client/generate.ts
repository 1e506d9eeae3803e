// Generates endpoints. Each has a random type and some values of it, and returns the one that its path names.
import fc from "fast-check";

const KEYS = ["a", "b", "id", "two words", "#text", "__x", "class"];

let count = 0;

/** `schema` is there only if zod can describe the same values. */
const leaf = (type, values, schema) => () => ({ type, values, schema, declarations: [] });

const named = (make) => () => make(`T${count++}`);
const declared = (declaration, type, values, inner = []) => ({
  type,
  values,
  declarations: [...inner.flatMap(({ declarations }) => declarations), declaration],
});

const LEAVES = [
  leaf("string", ['""', '"text"', `'{"looks":"like JSON"}'`], "z.string()"),
  leaf("number", ["0", "-1.5"], "z.number()"),
  leaf("boolean", ["true", "false"], "z.boolean()"),
  leaf("null", ["null"], "z.null()"),
  leaf("Date", ["new Date(0)"], "z.date()"),
  leaf('("on" | "off" | 3)', ['"on"', '"off"', "3"], 'z.literal(["on", "off", 3])'),
  leaf("URL", ['new URL("http://localhost/")']),
  leaf("Buffer", ['Buffer.from("ab")']),
  leaf("`${number}px`", ['"3px"']),
  named((name) => declared(`type ${name} = string & { readonly brand: "${name}" };`, name, [`("x" as ${name})`])),
  named((name) => declared(`enum ${name} { A = "a", B = "b" }`, name, [`${name}.A`, `${name}.B`])),
  named((name) => declared(`enum ${name} { A, B = 5 }`, name, [`${name}.A`, `${name}.B`])),
];

/** What only a schema can send. */
const CHECKED_LEAVES = [
  leaf("bigint", ["12n"], "z.bigint()"),
  leaf("Set<number>", ["new Set([1, 2])"], "z.set(z.number())"),
  leaf("Map<string, Date>", ['new Map([["k", new Date(0)]])'], "z.map(z.string(), z.date())"),
];

const around = (inner, type, values, schema) => ({
  type,
  values,
  schema: inner.every((one) => one.schema) ? schema : undefined,
  declarations: inner.flatMap(({ declarations }) => declarations),
});

/** As many rows as the longest has values. */
const rowsOf = (inner) =>
  Array.from({ length: Math.max(...inner.map(({ values }) => values.length)) }, (_, row) =>
    inner.map(({ values }) => values[row % values.length]),
  );

const PLAIN = [
  (a) => around([a], `(${a.type} | undefined)`, [...a.values, "undefined"], `${a.schema}.optional()`),
  (a) => around([a], `(${a.type})[]`, ["[]", `[${a.values}]`], `z.array(${a.schema})`),
  (a) => around([a], `(${a.type} | undefined)[]`, [`[${a.values}, undefined]`], `z.array(${a.schema}.optional())`),
  (a) =>
    around(
      [a],
      `Record<string, ${a.type}>`,
      a.values.map((value) => `{ k: ${value} }`),
      `z.record(z.string(), ${a.schema})`,
    ),
  (a, b) =>
    around([a, b], `(${a.type} | ${b.type})`, [...a.values, ...b.values], `z.union([${a.schema}, ${b.schema}])`),
  (a, b) =>
    around(
      [a, b],
      `[${a.type}, ${b.type}]`,
      rowsOf([a, b]).map((row) => `[${row}]`),
      `z.tuple([${a.schema}, ${b.schema}])`,
    ),
  (a, b, keys) => {
    const [k, l] = keys.map((key) => JSON.stringify(key));
    const values = [...rowsOf([a, b]).map(([x, y]) => `{ ${k}: ${x}, ${l}: ${y} }`), `{ ${k}: ${a.values[0]} }`];
    const schema = `z.object({ ${k}: ${a.schema}, ${l}: ${b.schema}.optional() })`;
    return around([a, b], `{ ${k}: ${a.type}; ${l}?: ${b.type} }`, values, schema);
  },
];

const DECLARED = [
  (name, a) =>
    declared(
      `class ${name} {
        #secret = 1;
        callback = () => this.#secret;
        [Symbol.toStringTag] = "tag";
        constructor(public value: ${a.type}, private hidden = "sent all the same") {}
        get computed() { return this.hidden; }
        method() {}
      }`,
      name,
      a.values.map((value) => `new ${name}(${value})`),
      [a],
    ),
  (name, a) =>
    declared(
      `class ${name} {
        password = "secret";
        constructor(public value: ${a.type}) {}
        toJSON() { return { shown: this.value, at: new Date(0) }; }
      }`,
      name,
      a.values.map((value) => `new ${name}(${value})`),
      [a],
    ),
  (name, a) =>
    declared(
      `interface ${name} { value: ${a.type}; children: ${name}[]; next?: ${name} }`,
      name,
      a.values.map(
        (value) =>
          `{ value: ${value}, children: [{ value: ${value}, children: [] }], next: { value: ${value}, children: [] } }`,
      ),
      [a],
    ),
  (name, a, b) =>
    declared(
      `interface ${name}<Item> { first: Item; items: Item[] }`,
      `{ x: ${name}<${a.type}>; y: ${name}<${b.type}> }`,
      rowsOf([a, b]).map(([x, y]) => `{ x: { first: ${x}, items: [${x}] }, y: { first: ${y}, items: [${y}] } }`),
      [a, b],
    ),
  (name, a, b) =>
    declared(
      `type ${name} = { kind: "a"; a: ${a.type} } | { kind: "b"; b: ${b.type}; more: ${name}[] };`,
      name,
      rowsOf([a, b]).map(([x, y]) => `{ kind: "b", b: ${y}, more: [{ kind: "a", a: ${x} }] }`),
      [a, b],
    ),
  (name, a, b) =>
    declared(
      `type ${name} = Readonly<{ a: ${a.type} }> & Partial<{ b: ${b.type} }>;`,
      name,
      rowsOf([a, b]).map(([x, y]) => `{ a: ${x}, b: ${y} }`),
      [a, b],
    ),
];

function typesOf(leaves, shapes, depth) {
  const simple = fc.constantFrom(...leaves);
  if (depth === 0) return simple;
  const inner = fc.oneof(simple, { weight: 2, arbitrary: typesOf(leaves, shapes, depth - 1) });
  return fc
    .tuple(fc.constantFrom(...shapes), inner, inner, fc.shuffledSubarray(KEYS, { minLength: 2, maxLength: 2 }))
    .map(
      ([shape, a, b, keys]) =>
        () =>
          shape(a(), b(), keys),
    );
}

/** The ways to answer with `value`, of the type `T`. */
const HANDLERS = [
  (T) => `get(n: string): ${T} { return pick(n); }`,
  () => "async get(n: string) { return pick(n); }",
  () => "get(n: string) { return { wrapped: pick(n), list: [pick(n)] }; }",
  () =>
    'get(n: string) { return n === "0" ? reply(pick(n), { status: 201 }) : n === "1" ? reply() : { other: pick(n) }; }',
  () => "@Passes() get(n: string) { return created(pick(n)); }",
];

const SHARED = `
  function created<Body>(body: Body) { return reply(body, { status: 201, headers: { Location: "/new" } }); }
  const Passes = Interceptor(class Passes {
    async around(proceed: () => Promise<unknown>) { const result = await proceed(); return result; }
  });`;

/** A program in the form of `cases.ts`. */
export function generateProgram(seed, size) {
  const shapes = [...PLAIN, ...DECLARED.map((make) => (a, b) => make(`T${count++}`, a, b))];
  const checked = [...LEAVES.slice(0, 6), ...CHECKED_LEAVES];
  const endpoints = fc.oneof(
    { weight: 3, arbitrary: fc.tuple(typesOf(LEAVES, shapes, 3), fc.constantFrom(...HANDLERS)) },
    fc.tuple(typesOf(checked, PLAIN, 3)),
  );
  const calls = {};
  const routes = fc.sample(endpoints, { seed, numRuns: size }).map(([make, handler], index) => {
    const { type, values, schema, declarations } = make();
    const path = `/generated/${seed}/${index}/:n`;
    for (const n of values.keys()) calls[`api.get("${path}", { params: { n: ${n} } })`] = undefined;
    const method = handler?.(type) ?? `@Returns(200, ${schema}) get(n: string) { return pick(n); }`;
    return `${declarations.join("\n")}
      function pick${index}(n: string): ${type} { const values: (${type})[] = [${values}]; return values[Number(n)]; }
      @Route("${path}") class Route${index} { ${method.replaceAll("pick(", `pick${index}(`)} }`;
  });
  return { code: [SHARED, ...routes].join("\n"), calls };
}
