// fuse-http init: copies the template into a project, and adds its scripts and dependencies to package.json.
import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { isObject } from "../values";
import { Refusal } from "./refusal";

const TEMPLATE = join(__dirname, "../../template");

/** npm leaves a file called .gitignore out of a package. */
const RENAMED: Record<string, string> = { gitignore: ".gitignore" };

/** What `npm init` writes to say that there is no test script. */
const NO_TEST = 'echo "Error: no test specified" && exit 1';

/** pnpm fails an install until it is told about each dependency that has a build script. The project needs none to run. */
const NO_BUILDS = 'allowBuilds:\n  "@scarf/scarf": false\n  esbuild: false\n';
const PNPM_SETTINGS = "pnpm-workspace.yaml";

const DEPENDENCIES = ["dependencies", "devDependencies", "optionalDependencies", "peerDependencies"] as const;
const SECTIONS = ["scripts", ...DEPENDENCIES] as const;

type Manifest = { type?: string } & { [Section in (typeof SECTIONS)[number]]?: Record<string, string> };

/** Returns what to tell the user. `userAgent` is what the package manager that runs the command says of itself. */
export function runInit(folder: string, userAgent = ""): string {
  const [, tool = "npm", major] = /^(pnpm|yarn)\/(\d+)/.exec(userAgent) ?? [];
  const path = join(folder, "package.json");
  const { manifest, text } = readManifest(path);
  const template = readManifest(join(TEMPLATE, "package.json")).manifest;
  const names = templateFiles();
  for (const name of names) requireFolder(folder, dirname(name));

  const files = names.map((name) => copy(name, folder, manifest.type === "module"));
  if (tool === "pnpm" && Number(major) >= 11) files.push(declineBuilds(folder));
  const changes = [...addScripts(manifest, template), ...addDependencies(manifest, template)];
  if (changes.some((change) => change.startsWith("added"))) writeFileSync(path, formatLike(text, manifest));

  const install = dependsOn(manifest, "fuse-http")
    ? "install"
    : `${tool === "npm" ? "install" : "add"} <the tarball or git URL of fuse-http>   # package.json does not list it yet`;
  const commands = [install, "test", "run check", "run dev   # then open http://localhost:3000/docs"];
  const next = commands.map((command) => `${tool} ${command}`);
  const block = (title: string, lines: string[]): string => [title, ...lines].join("\n  ");
  return [block("Files:", files), block("package.json:", changes), block("Next, run:", next)].join("\n\n");
}

function readManifest(path: string): { manifest: Manifest; text: string } {
  if (!existsSync(path)) {
    throw new Refusal(`There is no package.json in ${dirname(path)}.`, "Run npm init -y, and install fuse-http first.");
  }
  const text = readFileSync(path, "utf8");
  try {
    const manifest = JSON.parse(text.replace(/^\uFEFF/, ""));
    if (!isObject(manifest)) throw new Error("It is not an object");
    const odd = SECTIONS.find((section) => !isObject((manifest as Manifest)[section] ?? {}));
    if (odd) throw new Error(`"${odd}" is not an object`);
    return { manifest, text };
  } catch (error) {
    throw new Refusal(`package.json cannot be read: ${(error as Error).message}.`, "Mend it. Nothing was written.");
  }
}

function templateFiles(folder = ""): string[] {
  return readdirSync(join(TEMPLATE, folder), { withFileTypes: true }).flatMap((entry) => {
    const name = folder + entry.name;
    return entry.isDirectory() ? templateFiles(`${name}/`) : name === "package.json" ? [] : name;
  });
}

function requireFolder(project: string, name: string): void {
  if (statSync(join(project, name), { throwIfNoEntry: false })?.isDirectory() !== false) return;
  throw new Refusal(`"${name}" is a file, and the project needs a folder there.`, "Move it. Nothing was written.");
}

function copy(source: string, folder: string, isModule: boolean): string {
  const name = RENAMED[source] ?? source;
  const path = join(folder, name);
  if (lstatSync(path, { throwIfNoEntry: false })) return `kept   ${name}, which was already there`;
  const text = readFileSync(join(TEMPLATE, source), "utf8");
  mkdirSync(dirname(path), { recursive: true });
  // An ES module's imports need their extension, while Jest finds CommonJS modules only without one.
  writeFileSync(path, isModule ? text.replace(/^(import .*"\.[^"]*)"/gm, '$1.js"') : text, { flag: "wx" });
  return `wrote  ${name}`;
}

/** A workspace's settings are its owner's, and a second file below them would start another workspace. */
function declineBuilds(folder: string): string {
  for (let above = folder; ; above = dirname(above)) {
    const path = join(above, PNPM_SETTINGS);
    if (existsSync(path)) return `kept   ${relative(folder, path)}. If pnpm asks about build scripts, none is needed`;
    if (above === dirname(above)) break;
  }
  writeFileSync(join(folder, PNPM_SETTINGS), NO_BUILDS, { flag: "wx" });
  return `wrote  ${PNPM_SETTINGS}`;
}

function addScripts(manifest: Manifest, template: Manifest): string[] {
  const scripts = (manifest.scripts ??= {});
  return Object.entries(template.scripts!).map(([name, command]) => {
    if (scripts[name] === command) return `kept   the script "${name}"`;
    if (name in scripts && scripts[name] !== NO_TEST) return `kept   your script "${name}", in place of: ${command}`;
    scripts[name] = command;
    return `added  the script "${name}"`;
  });
}

function addDependencies(manifest: Manifest, template: Manifest): string[] {
  return DEPENDENCIES.flatMap((section) => {
    const missing = Object.entries(template[section] ?? {}).filter(([name]) => !dependsOn(manifest, name));
    if (missing.length === 0) return [];
    const all = [...Object.entries(manifest[section] ?? {}), ...missing];
    manifest[section] = Object.fromEntries(all.sort(([a], [b]) => a.localeCompare(b, "en")));
    return `added  to ${section}: ${missing.map(([name]) => name).join(", ")}`;
  });
}

function dependsOn(manifest: Manifest, name: string): boolean {
  return DEPENDENCIES.some((section) => manifest[section]?.[name] !== undefined);
}

/** Keeps the file's indentation and line ends. */
function formatLike(original: string, manifest: Manifest): string {
  const text = `${JSON.stringify(manifest, undefined, /^[ \t]+(?=")/m.exec(original)?.[0] ?? 2)}\n`;
  return original.includes("\r\n") ? text.replaceAll("\n", "\r\n") : text;
}
