// Whether a `channel`, and the events of `sse()`, fit an endpoint's @Messages.
import type * as TS from "typescript";
import type { Endpoint } from "../../model/application/endpoints";
import { messageTypesOf, type MessageTypes } from "../../model/application/messages";
import { returnsOf, type Ask } from "../../model/source/classes";
import { apiNameOf, follow, unwrap } from "../../model/source/constants";
import { apiNameOfType, apiType, symbolOf, walk, type Project } from "../../model/source/project";
import { findMisfit } from "../../model/types/fit";
import { findGap, takesAnything } from "../../model/types/proof";
import {
  ANYTHING,
  branchesOf,
  itemOfIterable,
  membersOf,
  shapeOf,
  showType,
  typed,
  typeOfProperty,
  type Shape,
} from "../../model/types/shape";
import type { Coverage, Verdict } from "../coverage";
import type { Findings } from "../findings";
import { checkDeclaredType } from "./declared-type";
import { describeGap, describeMisfit, shorten } from "./wording";

const AS_JSON = { viaJson: true };

export function checkChannel(project: Project, findings: Findings, endpoint: Endpoint, ask: Ask): Verdict {
  const { checker } = project;
  const { label } = endpoint.handler;
  const { type, node } = ask;
  const messages = messageTypesOf(project, endpoint);
  if (!messages) return { reason: "its @Messages cannot be read", fix: "Put @Messages on the method." };
  const { received, sent, isLenient } = messages;
  const hasWrongSend = sent && !isLenient && checkSends(project, findings, endpoint, ask, sent);
  if (!type || takesAnything(project, type)) return hasWrongSend ? "wrong" : "proved";

  const isChannel = apiNameOfType(project, type) === "Channel";
  const whole = { shape: typed(apiType(project, "Channel")!, "possible"), origin: "it is a" };
  if (!isChannel && !checkDeclaredType(project, findings, { asker: label, ask, name: "channel" }, whole))
    return "wrong";
  const [taken, given] = isChannel
    ? checker.getTypeArguments(type as TS.TypeReference)
    : [itemOfIterable(project, type)];
  const wrong = (mistake: string): Verdict => {
    const declares = `${label} declares "channel" as ${shorten(showType(project, type))}`;
    findings.add(
      "WRONG_TYPE",
      node,
      `${declares}, but ${mistake}.`,
      'Declare it as Channel<In, Out>, with the output of "in" and the input of "out".',
    );
    return "wrong";
  };
  const misread = received && taken && findMisfit(project, typed(received), taken);
  if (misread) return wrong(`of a message that "in" gives, ${describeMisfit(project, misread)}`);
  const missent = sent && given && !isLenient && findMisfit(project, typed(given, "possible"), sent, AS_JSON);
  if (missent) return wrong(`what it sends cannot fit "out": ${describeMisfit(project, missent)}`);
  if (hasWrongSend) return "wrong";

  const fix = 'Declare it as Channel<In, Out>, with the output of "in" and the input of "out".';
  if (!taken) return { reason: "it is not declared as a Channel", fix };
  const unread = received && findGap(project, typed(received), taken);
  if (unread) return { reason: `of a message that "in" gives, ${describeGap(project, unread)}`, fix };
  const unsent = sent && given && findGap(project, typed(given), sent, AS_JSON);
  return unsent ? { reason: `of a message that it sends, ${describeGap(project, unsent)}`, fix } : "proved";
}

export function checkEvents(project: Project, findings: Findings, coverage: Coverage, endpoint: Endpoint): void {
  const { ts } = project;
  const { handler, isWebSocket } = endpoint;
  const messages = isWebSocket === false ? messageTypesOf(project, endpoint) : undefined;
  if (!messages) return;
  const streams = returnsOf(project, handler)
    .flatMap(({ expression }) => (expression ? branchesOf(project, expression) : []))
    .flatMap((node) => streamIn(project, node) ?? []);
  const verdicts = streams
    .flatMap((stream) => eventsOf(project, stream))
    .map((event) => judgeEvent(project, findings, handler.label, messages, event));
  const unseen = { reason: "no return statement calls sse()", fix: "Return sse(events) from the handler itself." };
  const verdict = verdicts.includes("wrong") ? "wrong" : (verdicts.find((one) => one !== "proved") ?? "proved");
  const node = ts.isDecorator(messages.mark.node) ? messages.mark.node : handler.node;
  coverage.record("results", node, `An event of ${handler.label}`, streams.length > 0 ? verdict : unseen);
}

/** Each `channel.send(…)` in the handler itself, which says more than the channel's type. True if one is wrong. */
function checkSends(
  project: Project,
  findings: Findings,
  { handler }: Endpoint,
  { node }: Ask,
  sent: TS.Type,
): boolean {
  const { ts } = project;
  const local = (node.parent as TS.BindingElement).name;
  let isWrong = false;
  walk(handler.node.body!, (call) => {
    if (
      !ts.isCallExpression(call) ||
      call.arguments.length === 0 ||
      call.expression.getText() !== `${local.getText()}.send`
    )
      return;
    const channel = (call.expression as TS.PropertyAccessExpression).expression;
    if (symbolOf(project, channel) !== symbolOf(project, local)) return;
    const [value] = call.arguments;
    const misfit = findMisfit(project, shapeOf(project, value, "possible"), sent, AS_JSON);
    if (!misfit) return;
    const mistake = `${handler.label} sends a message that cannot fit "out": ${describeMisfit(project, misfit)}.`;
    findings.add(
      "WRONG_RESULT",
      value,
      mistake,
      "Change the value or the schema. As it is, the socket closes with 1011.",
    );
    isWrong = true;
  });
  return isWrong;
}

/** What `sse()` is given, also inside `reply()`. */
function streamIn(project: Project, expression: TS.Node): TS.Node | undefined {
  const call = follow(project, expression);
  if (!project.ts.isCallExpression(call) || call.arguments.length === 0) return undefined;
  const name = apiNameOf(project, call.expression);
  return name === "sse" ? call.arguments[0] : name === "reply" ? streamIn(project, call.arguments[0]) : undefined;
}

/** A generator's own `yield`s keep the literals that its type has widened. */
function eventsOf(
  project: Project,
  stream: TS.Node,
  generators: readonly TS.Node[] = [],
): (Shape & { node: TS.Node })[] {
  const { ts, checker } = project;
  const call = follow(project, stream);
  const declaration = ts.isCallExpression(call) ? checker.getResolvedSignature(call)?.declaration : undefined;
  const fn = declaration && (project.resolve(declaration) as TS.FunctionLikeDeclaration);
  if (fn && generators.includes(fn)) return [];
  if (!fn?.asteriskToken || !fn.body || fn.typeParameters) {
    const item = itemOfIterable(project, checker.getTypeAtLocation(unwrap(project, stream)));
    const events = item ? membersOf(project, item).map((member) => typed(member, "possible")) : [ANYTHING];
    return events.map((event) => ({ ...event, node: stream }));
  }
  const events: (Shape & { node: TS.Node })[] = [];
  walk(fn.body, (node) => {
    if (ts.isYieldExpression(node) && node.expression) {
      const read = (branch: TS.Node): typeof events =>
        node.asteriskToken
          ? eventsOf(project, branch, [...generators, fn])
          : [{ ...shapeOf(project, branch, "possible"), node: branch }];
      events.push(...branchesOf(project, node.expression).flatMap(read));
    }
    return !ts.isFunctionLike(node);
  });
  return events;
}

function judgeEvent(
  project: Project,
  findings: Findings,
  label: string,
  messages: MessageTypes,
  event: Shape & { node: TS.Node },
): Verdict {
  const { sent, events, isLenient } = messages;
  const fix = "Yield objects with a literal event, and data of a known type.";
  const [name, data] = ["event", "data"].map((key) => partOf(project, event, key));
  if (!data) return { reason: "the type of its data is not known", fix };
  const wrong = (mistake: string): Verdict => {
    const remedy = "Change the event or the schema. As it is, the stream ends with an error.";
    findings.add("WRONG_RESULT", event.node, `${label} sends ${mistake}.`, remedy);
    return "wrong";
  };

  const names = events ? namesIn(project, name) : ["message"];
  if (!names) return { reason: "its name is not a literal", fix };
  const inputs = names.map((one) => (events ? events.get(one) : sent));
  if (events && !inputs.some(Boolean)) return wrong(`the event "${names[0]}", which @Messages does not declare`);
  const misfits = inputs.flatMap((input) =>
    input ? [isLenient ? undefined : findMisfit(project, data, input, AS_JSON)] : [],
  );
  if (misfits.length > 0 && !misfits.includes(undefined)) {
    return wrong(
      `${events ? `the event "${names[0]}" with data` : "data"} that cannot fit @Messages: ${describeMisfit(project, misfits[0]!)}`,
    );
  }
  if (events && inputs.includes(undefined))
    return { reason: "it may have a name that @Messages does not declare", fix };
  const gap = inputs.map((input) => input && findGap(project, data, input, AS_JSON)).find(Boolean);
  return gap
    ? { reason: `of its data, ${describeGap(project, gap)}`, fix: "Give it a type that fits the schema." }
    : "proved";
}

function partOf(project: Project, event: Shape, key: string): Shape | undefined {
  if (event.kind === "object") return event.properties.get(key) ?? event.rest;
  const type = event.kind === "type" ? typeOfProperty(project, event.type, key) : undefined;
  return type && typed(type, "possible");
}

/** Nothing unless they are all literals. */
function namesIn(project: Project, name: Shape | undefined): string[] | undefined {
  const { StringLiteral, Undefined } = project.ts.TypeFlags;
  if (!name) return ["message"];
  const names =
    name.kind === "either"
      ? name.options.flatMap((option) => namesIn(project, option) ?? [undefined])
      : (name.kind === "type" ? membersOf(project, name.type) : [undefined]).map((type) =>
          type && type.flags & Undefined
            ? "message"
            : type && type.flags & StringLiteral
              ? (type as TS.StringLiteralType).value
              : undefined,
        );
  return names.every((one) => one !== undefined) ? names : undefined;
}
