#!/usr/bin/env node
// The fuse-http command.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs, type ParseArgsConfig } from "node:util";
import { suggest } from "../wiring/options";
import { runCheck } from "./check/command";
import { runClient } from "./client/command";
import { runExplain } from "./explain/command";
import { runInit } from "./init";
import { Refusal } from "./refusal";

const HELP = `Usage: fuse-http check [-p tsconfig.json] [--strict] [--watch] [--complete]
       fuse-http client --out FILE [-p tsconfig.json] [--server FILE] [--check] [--watch]
       fuse-http explain ["METHOD /path" | NAME] [-p tsconfig.json] [--server FILE] [--json]
       fuse-http init

check  Compares what each parameter is declared as with what is injected, and each
       result with its @Returns. It runs none of your code.

  -p, --project  A tsconfig.json, or its folder. The default is the nearest one.
      --strict   Fail on warnings too.
      --complete List what could not be proved too, and fail if there is any.
  -w, --watch    Check again after each change.

       The exit status is 1 for an error, and 2 if it could not check.
       A "// fuse-ignore" comment silences the next line.

client Writes a typed client for the server: one TypeScript file that imports nothing.

  -o, --out      The file to write.
      --server   The file that makes the server, if the project has several.
      --check    Write nothing, and exit with 1 if the file is out of date.
  -w, --watch    Write it again after each change.

explain
       Lists the endpoints with their guards. Given one, as in "POST /orders", shows what
       runs for it, in order. Given a name, shows what provides it and who asks for it.

      --server   The file that makes the server, if the project has several.
      --json     Print JSON.

init   Adds a small service, its test and its scripts to the project in this folder.
       It never overwrites a file or a script.

  -h, --help     Print this.
  -v, --version  Print the version of fuse-http.`;

const SEE_HELP = "fuse-http --help shows how to use it.";

type Flags = NonNullable<ParseArgsConfig["options"]>;

const COMMON_FLAGS: Flags = { help: { type: "boolean", short: "h" }, version: { type: "boolean", short: "v" } };
const CHECK_FLAGS: Flags = {
  ...COMMON_FLAGS,
  project: { type: "string", short: "p" },
  strict: { type: "boolean" },
  complete: { type: "boolean" },
  watch: { type: "boolean", short: "w" },
};
const CLIENT_FLAGS: Flags = {
  ...COMMON_FLAGS,
  project: CHECK_FLAGS.project,
  watch: CHECK_FLAGS.watch,
  out: { type: "string", short: "o" },
  server: { type: "string" },
  check: { type: "boolean" },
};
const EXPLAIN_FLAGS: Flags = {
  ...COMMON_FLAGS,
  project: CHECK_FLAGS.project,
  server: CLIENT_FLAGS.server,
  json: { type: "boolean" },
};
const COMMANDS = new Map(
  Object.entries({ check: CHECK_FLAGS, client: CLIENT_FLAGS, explain: EXPLAIN_FLAGS, init: COMMON_FLAGS }),
);
const SAMPLE_PATHS: Record<string, string> = { project: "tsconfig.json", out: "web/api.ts", server: "src/main.ts" };

async function main(args: string[]): Promise<number> {
  // Not strict, so that the messages are ours.
  const options: Flags = Object.assign({}, ...COMMANDS.values());
  const { values, positionals, tokens } = parseArgs({ args, options, strict: false, tokens: true });
  const [command, extra] = positionals;
  const flags = COMMANDS.get(command) ?? options;
  for (const token of tokens) if (token.kind === "option") checkFlag(token, flags);

  if (values.help || command === "help") return print(HELP);
  if (values.version) return print(JSON.parse(readFileSync(join(__dirname, "../../package.json"), "utf8")).version);
  if (!command) throw new Refusal("Name a command, check, client, explain or init.", `\n${HELP}`);
  if (!COMMANDS.has(command)) {
    throw new Refusal(`There is no command "${command}".`, `${suggest(command, [...COMMANDS.keys()])} ${SEE_HELP}`);
  }
  // The quotes around "POST /orders" are easily forgotten.
  if (command === "explain") return print(await runExplain(positionals.slice(1).join(" ").trim() || undefined, values));
  if (extra !== undefined) {
    const fixes: Record<string, string> = {
      check: "Name a tsconfig.json with -p.",
      client: "Name the file with --out.",
    };
    const fix = fixes[command] ?? "Run it in the project's folder.";
    throw new Refusal(`${command} takes no argument, but is given "${extra}".`, fix);
  }
  if (command === "client") return runClient(values);
  return command === "init" ? print(runInit(process.cwd(), process.env.npm_config_user_agent)) : runCheck(values);
}

function checkFlag({ name, rawName, value }: { name: string; rawName: string; value?: string }, flags: Flags): void {
  if (!Object.hasOwn(flags, name)) throw new Refusal(`There is no option "${rawName}".`, SEE_HELP);
  if (flags[name].type === "boolean") {
    if (value !== undefined) throw new Refusal(`The option "${rawName}" takes no value.`, SEE_HELP);
  } else if (!value || value.startsWith("-")) {
    throw new Refusal(`The option "${rawName}" needs a path.`, `Write ${rawName} ${SAMPLE_PATHS[name]}.`);
  }
}

function print(text: string): number {
  console.log(text);
  return 0;
}

main(process.argv.slice(2)).then(
  (status) => (process.exitCode = status),
  (error) => {
    // A crash must not look like a finding, whose status is 1.
    console.error(error instanceof Refusal ? `fuse-http: ${error.message}` : error);
    process.exitCode = 2;
  },
);
