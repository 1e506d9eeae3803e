// Reads @Messages.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { types } from "node:util";
import { isSchema } from "../../schema/issues";
import { isObject, isPlain } from "../../values";
import type { UserClass } from "../classes/callable";
import { nearestAnnotations } from "../classes/lineage";
import { checkOptions, show, type Rule } from "../options";
import type { Endpoint, MessagesPlan } from "../plan";
import type { Report } from "../report";
import { SCHEMA, UNDEFINED_FIX } from "./contract";

type Refuse = (mistake: string, fix: string) => void;

const OUT: Rule = [
  `${SCHEMA[0]}, or an object with one for each event's name`,
  (value) => isSchema(value) || (isObject(value) && isPlain(value)),
];

export function readMessages(
  report: Report,
  route: UserClass,
  verb: string,
  isSocket: boolean,
): MessagesPlan | undefined {
  const [annotation, second] = nearestAnnotations(route.lineage, "Messages", verb);
  if (!annotation) return undefined;
  const { site, schemas } = annotation;
  const owner = `@Messages on ${route.name}.${verb}`;
  const refuse: Refuse = (mistake, fix) => report.problem("INVALID_DECORATOR", site, `${owner} ${mistake}.`, fix);
  if (second) refuse("is there twice", "Merge them, as in @Messages({ in: Said, out: Heard }).");
  if (isSchema(schemas) || !isObject(schemas)) {
    refuse("names no direction", `Write @Messages({ ${isSocket ? "in: schema, " : ""}out: schema }).`);
    return { site };
  }

  const given = checkOptions<{ in: StandardSchemaV1; out: object }>(report, site, owner, schemas, {
    in: SCHEMA,
    out: OUT,
  });
  for (const direction of ["in", "out"]) {
    // Elsewhere an undefined option means its default. Here that would let unchecked messages through.
    if (direction in schemas && schemas[direction] === undefined)
      refuse(`has undefined for "${direction}"`, UNDEFINED_FIX);
  }
  if (given.in && !isSocket) {
    const mistake = `${owner} has a schema "in", but only a WebSocket receives messages.`;
    const fix = "Remove it, or put it on the get of a route with { websocket: true }. A body is checked by @Validate.";
    report.problem("NEVER_RUNS", site, mistake, fix);
  }
  if (!given.out || isSchema(given.out)) return { site, in: given.in, out: given.out };
  if (!isSocket) return { site, events: readEvents(given.out, refuse) };
  refuse(`has names in "out", which a WebSocket's messages lack`, "Pass one schema, such as a union of these.");
  return { site };
}

function readEvents(out: object, refuse: Refuse): MessagesPlan["events"] {
  const events = Object.entries(out);
  if (events.length === 0) refuse('has no event in "out"', "Pass a schema, or one for each name: { tick: Tick }.");
  for (const [name, schema] of events) {
    if (name === "error") {
      refuse('declares the event "error", which is sent when the stream fails', "Rename it, or throw an HttpError.");
    } else if (!/^[^\r\n\0]+$/.test(name)) {
      refuse(`declares the event ${show(name)}`, 'Use a name of one line. An event without a name is "message".');
    } else if (!isSchema(schema)) {
      refuse(
        `has ${show(schema)} for the event "${name}"`,
        schema === undefined ? UNDEFINED_FIX : `Pass ${SCHEMA[0]}.`,
      );
    }
  }
  return new Map(events.filter(([, schema]) => isSchema(schema)));
}

/** Finds a handler whose messages would not go through the schemas. */
export function checkMessages(report: Report, { handler, websocket }: Endpoint, { site }: MessagesPlan): void {
  if (websocket && !handler.names.includes("channel")) {
    const doubt = `${handler.label} has @Messages, but does not ask for "channel", so no message is checked.`;
    report.warn(site, `${doubt} Use channel in place of socket.`);
  } else if (!websocket && types.isGeneratorFunction(handler.method)) {
    const mistake = `${handler.label} has @Messages, but is a generator, whose chunks are no events.`;
    report.problem("NEVER_RUNS", site, mistake, "Move the loop to a generator function, and return sse(events()).");
  }
}
