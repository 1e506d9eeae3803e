// The explanations as text.
import type { Place } from "../model/places";
import type { EndpointInfo, ExplainedEndpoint } from "./endpoints";
import type { Meaning, Source } from "./names";
import type { StepInfo } from "./steps";

const KINDS: Record<Source["kind"], string> = {
  injector: "the request injector",
  singleton: "the singleton",
  provided: "a provided value",
  builtIn: "built in",
  parameter: "a path parameter",
  unread: "from code that cannot be read",
  unknown: "provided by nothing that can be read",
};

export function printList(endpoints: readonly EndpointInfo[]): string {
  const rows = endpoints.map((endpoint) => {
    const { method, path, websocket, handler, guards } = endpoint;
    return [method, websocket ? `${path} (WebSocket)` : path, guards.join(", ") || "no guards", handler, at(endpoint)];
  });
  return rows.length > 0 ? table(rows) : "The server has no endpoint.";
}

export function printEndpoints(endpoints: readonly ExplainedEndpoint[]): string {
  const print = ({ method, path, websocket, plugin, steps }: ExplainedEndpoint): string =>
    `${method} ${path}${websocket ? " (WebSocket)" : ""}${ofPlugin(plugin)}\n${table(rowsOf(steps, "  "))}`;
  return endpoints.map(print).join("\n\n");
}

export function printMeanings(name: string, meanings: readonly Meaning[]): string {
  const section = (title: string, rows: string[][]): string[] => (rows.length > 0 ? [`  ${title}`, table(rows)] : []);
  const print = (meaning: Meaning): string => {
    const { type, needs, askedBy } = meaning;
    const askers = askedBy.map((asker) => [`    ${asker.name}`, at(asker)]);
    return [
      `${name} is ${describeSource(meaning)}  ${at(meaning)}`.trimEnd(),
      ...(type ? [`  Its type is ${type}`] : []),
      ...section(
        "It needs",
        needs.map((need) => [`    ${need.name}`, describeSource(need), at(need)]),
      ),
      ...(askers.length > 0 ? section("It is asked for by", askers) : ["  Nothing asks for it"]),
    ].join("\n");
  };
  return meanings.map(print).join("\n\n");
}

function rowsOf(steps: readonly StepInfo[], indent: string): string[][] {
  return steps.flatMap((step) => {
    const { kind, name, args, of, asks, conditional, unread, runs = [] } = step;
    const remarks = [
      ...(asks?.length ? [`asks for ${asks.join(", ")}`] : []),
      ...(conditional ? ["may not apply"] : []),
      ...(unread ? ["cannot be read"] : []),
    ];
    const title = `${name}${args?.length ? `(${args.join(", ")})` : ""}${of ? ` of ${of}` : ""}`;
    return [[indent + kind, title, at(step), remarks.join("; ")], ...runs.flatMap((run) => rowsOf(run, `${indent}  `))];
  });
}

function describeSource({ kind, class: cls, plugin }: Source): string {
  return `${KINDS[kind]}${cls ? ` ${cls}` : ""}${ofPlugin(plugin)}`;
}

function ofPlugin(plugin: string | undefined): string {
  return plugin === undefined ? "" : `, of the plugin "${plugin}"`;
}

function at({ file, line }: Partial<Place>): string {
  return file ? `${file}:${line}` : "";
}

function table(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const print = (row: readonly string[]): string => row.map((cell, column) => cell.padEnd(widths[column])).join("  ");
  return rows.map((row) => print(row).trimEnd()).join("\n");
}
