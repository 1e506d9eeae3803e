// What an endpoint's code does to its answer through `res`.
import type * as TS from "typescript";
import { TAKES_RES } from "../model/application/status";
import { functionsBehind, returnedBy, type OwnFunction } from "../model/source/calls";
import type { Method } from "../model/source/classes";
import { textOf, UNKNOWN, type Unknown } from "../model/source/constants";
import { symbolOf, walk, type Project } from "../model/source/project";
import { isContentType, mediaInHeaders, mediaOf, type Media } from "./media";
import { statusesOf } from "./results";

export interface Effects {
  /** `undefined` among these means that it may be left as it was. */
  readonly statuses: ReadonlySet<number | Unknown | undefined>;
  readonly media: ReadonlySet<Media | undefined>;
  /** Whether the code sends something that may be a success. */
  readonly sends: boolean;
  /** Whether `res` goes where it cannot be followed. */
  readonly escapes: boolean;
}

const SENDS = /^(json|jsonp|send|sendStatus|sendFile|download|render|redirect|format|write|writeHead|end)$/;
const SETS_HEADER = /^(set|header|setHeader|append|appendHeader)$/;
const CHAINS =
  /^(status|type|contentType|attachment|set|header|setHeader|append|cookie|clearCookie|vary|links|location)$/;

/** `methods` are all that run for the endpoint. */
export function effectsOf(project: Project, handler: Method, methods: readonly Method[]): Effects {
  const { ts } = project;
  const statuses = new Set<number | Unknown | undefined>([undefined]);
  const media = new Set<Media | undefined>([undefined]);
  let [sends, escapes] = [false, false];
  const followed = new Set<TS.Node>();

  /** A statement at the top of the handler, before any `return`, always runs. */
  const note = <Value>(set: Set<Value | undefined>, values: readonly Value[], node: TS.Node): void => {
    let statement = node;
    while (!ts.isExpressionStatement(statement) && statement.parent.getStart() === node.getStart())
      statement = statement.parent;
    const isBeforeReturn = (): boolean =>
      returnedBy(project, handler.node as OwnFunction).every((one) => one && one.pos > node.pos);
    if (ts.isExpressionStatement(statement) && statement.parent === handler.node.body && isBeforeReturn())
      set.delete(undefined);
    for (const value of values) set.add(value);
  };

  const use = (node: TS.Node, hasFailed: boolean): void => {
    const { parent } = node;
    if (ts.isExpressionStatement(parent) || ts.isReturnStatement(parent)) return;
    if (ts.isCallExpression(parent) && parent.expression !== node) {
      const index = [...parent.arguments].indexOf(node as TS.Expression);
      const callees = functionsBehind(project, parent.expression);
      escapes ||= callees.length === 0;
      for (const { parameters } of callees) follow(parameters[index]?.name);
      return;
    }
    if (!ts.isPropertyAccessExpression(parent)) return void (escapes = true);

    const name = parent.name.text;
    const outer = parent.parent;
    if (name === "statusCode" && ts.isBinaryExpression(outer) && outer.operatorToken.kind === ts.SyntaxKind.EqualsToken)
      return note(statuses, statusesOf(project, outer.right), outer);
    if (!ts.isCallExpression(outer) || outer.expression !== parent) return;
    const [first, second] = outer.arguments;
    const given = first && /^(status|sendStatus|writeHead)$/.test(name) ? statusesOf(project, first) : undefined;
    const fails = given ? given.every((status) => status !== UNKNOWN && status >= 400) : hasFailed;
    if (SENDS.test(name)) return void (sends ||= !fails);

    if (given) note(statuses, given, outer);
    const type = /^(type|contentType|attachment)$/.test(name) ? mediaOf(project, first) : undefined;
    const set = type ?? (first && SETS_HEADER.test(name) ? mediaOfHeader(project, first, second) : undefined);
    if (set && !fails) note(media, [set], outer);
    if (CHAINS.test(name)) use(outer, fails);
  };

  const follow = (local: TS.Node | undefined): void => {
    if (!local || followed.has(local)) return;
    followed.add(local);
    let owner = local;
    while (!ts.isFunctionLike(owner)) owner = owner.parent;
    // A constructor keeps it in a field.
    if (!ts.isIdentifier(local) || ts.isConstructorDeclaration(owner)) return void (escapes = true);
    const symbol = symbolOf(project, local);
    walk((owner as OwnFunction).body, (node) => {
      if (ts.isIdentifier(node) && node.text === local.text && symbolOf(project, node) === symbol) use(node, false);
    });
  };

  for (const { node, asks } of methods) {
    escapes ||= TAKES_RES.test(node.parent.getText());
    for (const ask of asks) if (/^_?res$/.test(ask.name ?? "")) follow((ask.node.parent as TS.BindingElement).name);
  }
  const kept = [...statuses].filter((status) => typeof status !== "number" || status < 400);
  return { statuses: new Set(kept), media, sends, escapes };
}

function mediaOfHeader(project: Project, first: TS.Node, value: TS.Node | undefined): Media | undefined {
  if (!value) return mediaInHeaders(project, first);
  const name = textOf(project, first);
  return name === undefined ? "unknown" : isContentType(name) ? mediaOf(project, value) : undefined;
}
