// The types of what an event stream or a WebSocket carries.
import type * as TS from "typescript";
import type { Endpoint } from "../model/application/endpoints";
import { mayHaveMessages, messageTypesOf } from "../model/application/messages";
import type { Project } from "../model/source/project";
import type { Types } from "./types";
import { generic, literal, NEVER, STRING, UNDEFINED, union, UNKNOWN_WIRE, without, word, type Wire } from "./wire";

export interface Carried {
  /** An event, or a channel as the client sees it. */
  readonly wire: Wire;
  /** Whether its messages are passed on as they are, rather than as JSON. */
  readonly isText: boolean;
}

export function carriedBy(project: Project, types: Types, endpoint: Endpoint): Carried {
  const { isWebSocket } = endpoint;
  if (!mayHaveMessages(endpoint)) {
    const channel = generic("ApiChannel", STRING, union([STRING, word("ArrayBuffer")]));
    return { wire: isWebSocket ? channel : generic("ApiEvent", STRING, STRING), isText: true };
  }
  const messages = messageTypesOf(project, endpoint, "client");
  if (messages) for (const side of ["input", "output"] as const) types.names.learn(messages.mark.args[0], side);
  const output = (type: TS.Type | undefined): Wire =>
    type ? without(types.checked.translate(type), UNDEFINED) : UNKNOWN_WIRE;

  if (isWebSocket) {
    const { received, sent } = messages ?? {};
    const input = received ? without(types.body.translate(received), UNDEFINED) : messages ? NEVER : UNKNOWN_WIRE;
    return { wire: generic("ApiChannel", input, output(sent)), isText: false };
  }
  const named = [...(messages?.events ?? [])].map(([name, type]) => generic("ApiEvent", literal(name), output(type)));
  return { wire: named.length > 0 ? union(named) : generic("ApiEvent", STRING, output(messages?.sent)), isText: false };
}
