// zod 4.6 can turn a schema into one generated function. Only the module offers that, and zod is no dependency of ours.
import { createRequire } from "node:module";
import { join } from "node:path";
import type { Node } from "./nodes";

interface Core {
  readonly version: object;
  compile?(schema: Node): Node;
  config(): { jitless?: boolean };
}

/** By the `version` object, which each loaded copy of zod has one of and gives to all of its schemas. */
const cores = new WeakMap<object, Core | undefined>();

/** A faster schema with the same answers, or the schema itself. zod falls back by itself where it may not generate code. */
export function compile(schema: Node): Node {
  const { version } = schema._zod;
  if (!cores.has(version)) cores.set(version, version.major > 4 || version.minor >= 6 ? findCore(version) : undefined);
  const core = cores.get(version);
  return core?.compile && !core.config().jitless ? core.compile(schema) : schema;
}

/** The very copy that made the schema, which the app has either required or imported. A bundled one cannot be found. */
function findCore(version: object): Core | undefined {
  const here = typeof __filename === "string" ? [__filename] : [];
  for (const from of [process.argv[1], join(process.cwd(), "index.js"), ...here]) {
    try {
      const load = createRequire(from);
      const path = load.resolve("zod/v4/core");
      const required = load.cache[path]?.exports;
      const core = required?.version === version ? required : load(path.replace(/\.cjs$/, ".js"));
      if (core.version === version) return core;
    } catch {
      continue;
    }
  }
  return undefined;
}
