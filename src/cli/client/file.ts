// Puts the client's file together: the program's types, its endpoints, and the code that is the same for all.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { declare } from "./declarations";
import type { Api, Operation } from "./describe";
import { printType } from "./print";
import { compareText, object, quote, required, union, type Wire } from "./wire";

export const FIRST_LINE = '// Written by "fuse-http client". Do not edit it: change the server, and run that again.';

const RUNTIME = join(__dirname, "../../../src/cli/client/template/runtime.ts");
const USUAL_VERBS = ["get", "post", "put", "patch", "delete"];

export function printClient({ operations, errorNames }: Api): string {
  const ofKind = (kind: Operation["kind"]): Operation[] => operations.filter((one) => one.kind === kind);
  const verbsOf = (kind: Operation["kind"], usual: readonly string[]): string[] => [
    ...new Set([
      ...usual,
      ...ofKind(kind)
        .map(({ verb }) => verb)
        .sort(),
    ]),
  ];
  const verbs = verbsOf("request", USUAL_VERBS);
  const byVerb = (kind: Operation["kind"], key: string, all: readonly string[]): Wire =>
    object(
      all.map((verb) => [
        verb,
        required(
          tableOf(
            ofKind(kind).filter((one) => one.verb === verb),
            key,
          ),
        ),
      ]),
    );
  const tables = {
    Endpoints: byVerb("request", "result", verbs),
    EventStreams: byVerb("events", "event", verbsOf("events", ["get"])),
    Sockets: tableOf(ofKind("socket"), "channel"),
  };
  // Listing only the rarer kind keeps the code small.
  const streams = operations.filter(({ kind }) => kind !== "request");
  const areText = streams.filter(({ isText }) => isText).length > streams.length / 2;
  const otherStreams = streams
    .filter(({ isText }) => isText !== areText)
    .map(({ kind, verb, path }) => `${kind === "socket" ? "WS" : verb.toUpperCase()} ${path}`);

  const runtime = readFileSync(RUNTIME, "utf8")
    .replaceAll("\r\n", "\n")
    .replace(/^.*? from "\.\/api";\n+/s, "");
  const { nameOf, texts } = declare(Object.values(tables), namesIn(runtime));
  const constant = (name: string, items: readonly string[]): string =>
    `const ${name}: string[] = [${items.map(quote).join(", ")}];`;
  return [
    `${FIRST_LINE}\n/* eslint-disable */`,
    ...texts,
    ...Object.entries(tables).map(([name, table]) => `export interface ${name} ${printType(table, nameOf, true)}`),
    [
      constant("METHODS", verbs),
      constant("ERROR_NAMES", errorNames),
      `const STREAMS_ARE_TEXT: boolean = ${areText};`,
      constant("OTHER_STREAMS", otherStreams),
    ].join("\n"),
    "// The rest is the same for every server.",
    runtime,
  ].join("\n\n");
}

/** Two routes have one path if the first may pass a request on with `next`. */
function tableOf(operations: readonly Operation[], key: string): Wire {
  const byPath = new Map<string, Operation[]>();
  for (const one of [...operations].sort((a, b) => compareText(a.path, b.path)))
    byPath.set(one.path, [...(byPath.get(one.path) ?? []), one]);
  const entryOf = ({ request, outcome }: Operation): Wire =>
    object([
      ["request", required(object(request))],
      [key, required(outcome)],
    ]);
  return object(
    [...byPath].map(([path, all]) => [path, { ...required(union(all.map(entryOf))), comment: all[0].comment }]),
  );
}

/** The names that a type of the program would hide or clash with. */
function namesIn(runtime: string): Set<string> {
  const code = runtime.replace(/\/\*\*.*?\*\/|\/\/ .*?$|"[^"\n]*"/gms, "");
  return new Set(["Array", ...(code.match(/(?<![\w.])[A-Z]\w+/g) ?? [])]);
}
