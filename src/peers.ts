// Finds optional peer dependencies, in a way that no bundler takes for an import.
import { createRequire } from "node:module";
import { join } from "node:path";

/** The path of its package.json. Looks beside the framework first, and then, for a bundled or linked one, beside the app. */
export function findPeer(name: string): string | undefined {
  const here = typeof __filename === "string" ? [__filename] : [];
  for (const from of [...here, process.argv[1], join(process.cwd(), "index.js")]) {
    try {
      return createRequire(from).resolve(`${name}/package.json`);
    } catch {
      continue;
    }
  }
  return undefined;
}
