// What a typed client costs the compiler, beside Hono's `hc` for the same API, and what it costs to generate one.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { median, printTable, ratio, whole } from "./report";

const ENDPOINTS = Number(process.env.ENDPOINTS ?? 1000);
const ROUNDS = Number(process.env.ROUNDS ?? 3);
const NUMBERS = [...Array(ENDPOINTS / 5).keys()];

const SETTINGS = { target: "ES2022", module: "node20", strict: true, skipLibCheck: true, noEmit: true };

/** Each resource has types of its own, as in a real service. */
const schemas = (n: number): string => `
import { z } from "zod";

const Draft = z.object({ title${n}: z.string(), tags: z.array(z.string()), state: z.enum(["open", "done"]) });
const Search = z.object({ text: z.string(), state: z.enum(["open", "done"]).optional() });
interface Item${n} extends z.infer<typeof Draft> { id: string; added: Date; owner: { name: string } }
const items = new Map<string, Item${n}>();
const save = (id: string, draft: z.infer<typeof Draft>): Item${n} => ({ ...draft, id, added: new Date(), owner: { name: "" } });
`;

const fuseResource = (n: number): string => `${schemas(n)}
import { reply, Route, Validate } from "fuse-http";
import { Missing } from "./errors";

@Route("/things${n}")
class All {
  @Validate({ query: Search })
  get(query: z.infer<typeof Search>) { return [...items.values()].filter((item) => item.title${n} === query.text); }

  @Validate({ body: Draft })
  post(body: z.infer<typeof Draft>) { return reply(save("new", body), { status: 201 }); }
}

@Route("/things${n}/:id")
class One {
  get(id: string) {
    const item = items.get(id);
    if (!item) throw new Missing();
    return item;
  }

  @Validate({ body: Draft })
  put(id: string, body: z.infer<typeof Draft>) { return save(id, body); }

  delete(id: string) { return { removed: items.delete(id) }; }
}`;

const honoResource = (n: number): string => `${schemas(n)}
import { zValidator } from "@hono/zod-validator";
import { Hono } from "hono";

export const things${n} = new Hono()
  .get("/", zValidator("query", Search), (c) =>
    c.json([...items.values()].filter((item) => item.title${n} === c.req.valid("query").text), 200))
  .post("/", zValidator("json", Draft), (c) => c.json(save("new", c.req.valid("json")), 201))
  .get("/:id", (c) => {
    const item = items.get(c.req.param("id"));
    return item ? c.json(item, 200) : c.json({ error: "Missing" as const }, 404);
  })
  .put("/:id", zValidator("json", Draft), (c) => c.json(save(c.req.param("id"), c.req.valid("json")), 200))
  .delete("/:id", (c) => c.json({ removed: items.delete(c.req.param("id")) }, 200));`;

const draft = (n: number): string => `{ title${n}: "a", tags: [], state: "open" }`;

/** Five calls, each with a use of its answer. `data` is how the client gets at a result's body. */
const caller = (n: number, calls: readonly string[], data: (result: string) => string): string => {
  const uses = [`[0].title${n}`, ".id", ".added", ".owner.name", ".removed.toString()"];
  const lines = calls.map(
    (call, i) => `  const r${i} = await ${call};\n  if (r${i}.ok) show(${data(`r${i}`)}${uses[i]});`,
  );
  return `export async function use${n}(show: (text: string) => void) {\n${lines.join("\n")}\n}\n`;
};

const fuseCalls = (n: number): string =>
  caller(
    n,
    [
      `api.get("/things${n}", { query: { text: "a" } })`,
      `api.post("/things${n}", { body: ${draft(n)} })`,
      `api.get("/things${n}/:id", { params: { id: "1" } })`,
      `api.put("/things${n}/:id", { params: { id: "1" }, body: ${draft(n)} })`,
      `api.delete("/things${n}/:id", { params: { id: "1" } })`,
    ],
    (result) => `${result}.data`,
  );

const honoCalls = (n: number): string =>
  caller(
    n,
    [
      `api.things${n}.$get({ query: { text: "a" } })`,
      `api.things${n}.$post({ json: ${draft(n)} })`,
      `api.things${n}[":id"].$get({ param: { id: "1" } })`,
      `api.things${n}[":id"].$put({ param: { id: "1" }, json: ${draft(n)} })`,
      `api.things${n}[":id"].$delete({ param: { id: "1" } })`,
    ],
    (result) => `(await ${result}.json())`,
  );

const each = (write: (n: number) => string): string => NUMBERS.map(write).join("\n");
const tsconfig = (types: string[]): string => JSON.stringify({ compilerOptions: { ...SETTINGS, types } });

const FILES: Record<string, string> = {
  ...Object.fromEntries(NUMBERS.map((n) => [`server/things${n}.ts`, fuseResource(n)])),
  "server/errors.ts":
    'import { defineError } from "fuse-http";\nexport class Missing extends defineError("Missing", 404) {}',
  "server/main.ts": `import { Server } from "fuse-http";\n${each((n) => `import "./things${n}";`)}\nvoid Server.start();`,
  "server/tsconfig.json": tsconfig(["node"]),
  "fuse/calls.ts": `import { createClient } from "./api";\nconst api = createClient();\n${each(fuseCalls)}`,
  "fuse/tsconfig.json": tsconfig([]),

  ...Object.fromEntries(NUMBERS.map((n) => [`hono-server/things${n}.ts`, honoResource(n)])),
  "hono-server/app.ts": `import { Hono } from "hono";
${each((n) => `import { things${n} } from "./things${n}";`)}
export const app = new Hono()${each((n) => `.route("/things${n}", things${n})`)};`,
  "hono/calls.ts": `import { hc } from "hono/client";
import type { app } from "../hono-server/app";
const api = hc<typeof app>("/");
${each(honoCalls)}`,
  "hono/tsconfig.json": tsconfig([]),
};

export async function client(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "fuse-http-"));
  try {
    for (const [name, text] of Object.entries(FILES)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), text);
    }
    symlinkSync(join(__dirname, "../node_modules"), join(folder, "node_modules"));

    const [command, tsc] = [
      join(dirname(require.resolve("fuse-http")), "cli/main.js"),
      require.resolve("typescript/bin/tsc"),
    ];
    const rounds = Array.from({ length: ROUNDS }, () => ({
      server: time(folder, tsc, "-p", "server"),
      client: time(folder, command, "client", "-p", "server", "--out", "fuse/api.ts"),
      check: time(folder, command, "check", "-p", "server", "--complete"),
      fuse: time(folder, tsc, "-p", "fuse"),
      hono: time(folder, tsc, "-p", "hono"),
    }));
    type Name = keyof (typeof rounds)[number];
    const times = (name: Name): number[] => rounds.map((round) => round[name]);
    const row = (label: string, own: Name, other: string, base: Name): string[] => [
      label,
      whole(median(times(own))),
      other,
      whole(median(times(base))),
      ratio(times(own), times(base)),
    ];
    printTable(
      `A client for ${whole(ENDPOINTS)} endpoints`,
      ["Command", "ms", "Against", "ms", "Ratio"],
      [
        row("tsc on a call to each", "fuse", "The same with Hono's hc", "hono"),
        row("fuse-http client", "client", "tsc --noEmit on the server", "server"),
        row("fuse-http check --complete", "check", "tsc --noEmit on the server", "server"),
      ],
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** In milliseconds. Throws unless the command succeeds. */
function time(cwd: string, ...args: string[]): number {
  const start = performance.now();
  execFileSync(process.execPath, args, { cwd, encoding: "utf8" });
  return performance.now() - start;
}
