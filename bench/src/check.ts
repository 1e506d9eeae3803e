// How long `fuse-http check` takes on a large program, beside the compiler's own check.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { median, printTable, ratio, whole } from "./report";

const ROUNDS = 7;
const MODULES = 200;
const ENDPOINTS = MODULES * 5;

const TSCONFIG = {
  compilerOptions: { target: "ES2022", module: "nodenext", strict: true, skipLibCheck: true, types: ["node"] },
};

const SHARED = `
import { ErrorUnauthorized, Injector, MethodDecorator, type Injections } from "fuse-http";

export interface User { name: string; role: string }

@Injector("user")
class CurrentUser {
  inject(headers: Injections["headers"]): User {
    if (!headers.authorization) throw new ErrorUnauthorized();
    return { name: headers.authorization, role: "admin" };
  }
}

export const Role = MethodDecorator<string>(class Role {
  allow(user: User, args: string[]) { return args.includes(user.role); }
});`;

/** Five endpoints, with schemas and injectors of their own, so that no module's types are another's. */
const resource = (n: number): string => `
import { ErrorNotFound, Injector, Returns, Route, Validate } from "fuse-http";
import { z } from "zod";
import { Role, type User } from "./shared";

const Draft = z.object({ title${n}: z.string(), state: z.enum(["open", "done"]), tags: z.array(z.string()) });
const Item = Draft.extend({ id: z.int(), owner: z.string() });
const Page = z.object({ limit: z.int().default(20), after${n}: z.string().optional() });
type Item = z.infer<typeof Item>;

@Injector("store${n}", { scope: "singleton" })
class Store { inject() { return new Map<number, Item>(); } }

@Injector("item${n}")
class ById {
  async inject(id: number, store${n}: Map<number, Item>) {
    const item = store${n}.get(id);
    if (!item) throw new ErrorNotFound();
    return item;
  }
}

@Route("/things${n}")
class All {
  @Validate({ query: Page })
  @Returns(200, z.array(Item))
  get(query: z.infer<typeof Page>, store${n}: Map<number, Item>) { return [...store${n}.values()].slice(0, query.limit); }

  @Role("admin")
  @Validate({ body: Draft })
  @Returns(201, Item)
  post(body: z.infer<typeof Draft>, user: User) { return { ...body, id: 1, owner: user.name }; }
}

@Route("/things${n}/:id")
@Validate({ params: z.object({ id: z.int() }) })
class One {
  @Returns(200, Item)
  get(item${n}: Item) { return item${n}; }

  @Role("admin")
  @Validate({ body: Draft })
  @Returns(200, Item)
  put(item${n}: Item, body: z.infer<typeof Draft>) { return { ...item${n}, ...body, state: "open" }; }

  @Role("admin")
  @Returns(204)
  delete(id: number, store${n}: Map<number, Item>) { store${n}.delete(id); }
}`;

export async function check(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "fuse-http-"));
  try {
    writeProgram(folder);
    const [own, compiler]: number[][] = [[], []];
    const command = join(dirname(require.resolve("fuse-http")), "cli/main.js");
    for (let round = 0; round < ROUNDS; round++) {
      own.push(time(folder, [command, "check", "--strict"], `Checked ${ENDPOINTS} endpoints: no problems.\n`));
      compiler.push(time(folder, [require.resolve("typescript/bin/tsc"), "--noEmit"], ""));
    }
    printTable(
      `Checking ${whole(ENDPOINTS)} endpoints`,
      ["fuse-http check, ms", "tsc --noEmit, ms", "Ratio"],
      [[whole(median(own)), whole(median(compiler)), ratio(own, compiler)]],
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function writeProgram(folder: string): void {
  const numbers = [...Array(MODULES).keys()];
  const imports = numbers.map((n) => `import "./things${n}";\n`).join("");
  const files = {
    ...Object.fromEntries(numbers.map((n) => [`things${n}.ts`, resource(n)])),
    "shared.ts": SHARED,
    "main.ts": `import { Server } from "fuse-http";\n${imports}void Server.start();`,
    "tsconfig.json": JSON.stringify(TSCONFIG),
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  symlinkSync(join(__dirname, "../node_modules"), join(folder, "node_modules"));
}

/** In milliseconds. Throws unless the command succeeds with this output. */
function time(cwd: string, args: string[], expected: string): number {
  const start = performance.now();
  const output = execFileSync(process.execPath, args, { cwd, encoding: "utf8" });
  if (output !== expected) throw new Error(`Unexpected output:\n${output}`);
  return performance.now() - start;
}
