// Installed packages that are built on fuse-http. Their declarations have no decorators, so their sources are read.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";

interface Package {
  readonly folder: string;
  readonly manifest: Record<string, any>;
}

const DECLARATIONS = /\.d\.[cm]?ts$/;

export class Packages {
  readonly #byFolder = new Map<string, Package | undefined>();
  /** The packages of which a declaration file has been swapped for its source. */
  readonly #opened = new Set<Package>();
  readonly #swapped = new Set<string>();
  readonly #scripts = new Map<Package, string[]>();

  /** `root` is the folder of the project, whose own package is not an installed one. */
  constructor(private readonly root: string) {}

  /** The text that the compiler is to read in place of a file's own: a re-export of what its declaration map names. */
  readonly textFor = (fileName: string): string | undefined => {
    const isEntry = fileName.endsWith("/src/index.ts");
    const home = isEntry || DECLARATIONS.test(fileName) ? this.#packageOf(dirname(fileName)) : undefined;
    if (!home) return undefined;
    if (home.manifest.name === "fuse-http") {
      // Our plugins import our exports, which must be the same symbols as the user's.
      if (pathIn(home, fileName) === "src/index.ts") return 'export * from "../dist/index.js";';
      if (!pathIn(home, fileName).startsWith("dist/plugins/")) return undefined;
    } else if (isEntry || !usesFuse(home.manifest) || home === this.#packageOf(this.root)) return undefined;

    const text = reExportOf(fileName);
    if (text) {
      this.#opened.add(home);
      this.#swapped.add(fileName);
    }
    return text;
  };

  /** Whether a file is a package's source, or a declaration file that stands for one. */
  isSource(fileName: string): boolean {
    if (DECLARATIONS.test(fileName)) return this.#swapped.has(fileName);
    const home = /\.[cm]?tsx?$/.test(fileName) ? this.#packageOf(dirname(fileName)) : undefined;
    if (!home) return false;
    if (home.manifest.name === "fuse-http") return pathIn(home, fileName).startsWith("src/plugins/");
    return this.#opened.has(home) || (fileName.includes("/node_modules/") && usesFuse(home.manifest));
  }

  /** Whether the JavaScript of the package that has a file may hold a word. No minifier renames an import or a key. */
  mayMention(fileName: string, word: string): boolean {
    const scripts = this.#scriptsBeside(fileName);
    return scripts.length === 0 || scripts.some((text) => text.includes(word));
  }

  /** Whether that JavaScript declares more injectors than its plugins list. */
  hasUnlistedInjectors(fileName: string): boolean {
    const code = this.#scriptsBeside(fileName).join("\n");
    const listed = [...code.matchAll(/\binjectors:\s*\[([^\]]*)/g)].flatMap(
      ([, list]) => list.match(/[^,\s][^,]*/g) ?? [],
    );
    return (code.match(/\bInjector\)?\(/g)?.length ?? 0) > listed.length;
  }

  #scriptsBeside(fileName: string): string[] {
    const home = this.#packageOf(dirname(fileName));
    if (!home || home === this.#packageOf(this.root)) return [];
    if (!this.#scripts.has(home)) this.#scripts.set(home, scriptsIn(home.folder));
    return this.#scripts.get(home)!;
  }

  #packageOf(written: string): Package | undefined {
    const folder = resolve(written);
    if (!this.#byFolder.has(folder)) {
      const manifest = manifestIn(folder);
      // One without a name may only say which kind of module a folder has.
      const isWhole = manifest && (manifest.name || usesFuse(manifest));
      const outer = (): Package | undefined =>
        dirname(folder) === folder ? undefined : this.#packageOf(dirname(folder));
      this.#byFolder.set(folder, isWhole ? { folder, manifest } : outer());
    }
    return this.#byFolder.get(folder);
  }
}

/** The package.json in a folder, if it has a sound one. */
export function manifestIn(folder: string): Record<string, any> | undefined {
  return jsonIn(join(folder, "package.json"));
}

/** Whether a file has the declarations of what fuse-http exports. */
export function isOurEntry(fileName: string): boolean {
  return fileName.endsWith("/dist/index.d.ts") && manifestIn(join(fileName, "../.."))?.name === "fuse-http";
}

export function usesFuse(manifest: Record<string, any>): boolean {
  return ["dependencies", "peerDependencies", "devDependencies"].some((section) => manifest[section]?.["fuse-http"]);
}

function jsonIn(path: string): Record<string, any> | undefined {
  try {
    return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : undefined;
  } catch {
    return undefined;
  }
}

function pathIn({ folder }: Package, fileName: string): string {
  return relative(folder, fileName).replaceAll(sep, "/");
}

/** Nothing for a bundle of several sources, or if the source has not been shipped. */
function reExportOf(fileName: string): string | undefined {
  const { sources, sourceRoot } = jsonIn(`${fileName}.map`) ?? {};
  if (!Array.isArray(sources) || sources.length !== 1) return undefined;
  const source = resolve(dirname(fileName), String(sourceRoot ?? ""), String(sources[0]));
  if (!/\.[cm]?tsx?$/.test(source) || DECLARATIONS.test(source) || !existsSync(source)) return undefined;
  const declared = readFileSync(fileName, "utf8");
  if (/^export =/m.test(declared) || !/^(import|export)\b/m.test(declared)) return undefined;

  const path = relative(dirname(fileName), source).replaceAll(sep, "/");
  const specifier = JSON.stringify(`./${path.replace(/\.([cm]?)tsx?$/, ".$1js")}`);
  const hasDefault = /^export (default\b|\{[^}]*\bdefault\s*[,}])/m.test(declared);
  return `export * from ${specifier};${hasDefault ? ` export { default } from ${specifier};` : ""}`;
}

function scriptsIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return /^(\.|node_modules$)/.test(entry.name) ? [] : scriptsIn(path);
    return entry.isFile() && /\.[cm]?js$/.test(entry.name) ? readFileSync(path, "utf8") : [];
  });
}
