// Gives a WebSocket's handler its `channel`.
import type { Channel } from "../decorators/channel";
import type { Protocol } from "../http/runtime";
import type { Check } from "../schema/libraries/library";
import { planValidator } from "../schema/validator";
import type { Session } from "../websocket/session";
import type { WebSockets } from "../websocket/websockets";
import type { Endpoint } from "../wiring/plan";
import { planEncoder, type Encoder } from "./encoder";
import { Inbox } from "./inbox";
import { Outbox } from "./outbox";

export function withChannel(webSockets: WebSockets, { messages, handler }: Endpoint): Protocol {
  const check = messages!.in && planValidator(messages!.in, "form").checkData;
  const encode = planEncoder(messages!.out, `${handler.label} sent a message`);
  return {
    admit: (attempt) => webSockets.admit(attempt),
    open: (attempt, callHandler) =>
      webSockets.open(attempt, (names, session) =>
        callHandler({ ...names, channel: new SocketChannel(session, check, encode) }),
      ),
  };
}

class SocketChannel implements Channel {
  readonly #inbox: Inbox;
  readonly #outbox: Outbox;
  #hasLooped = false;

  constructor(session: Session, check: Check | undefined, encode: Encoder) {
    this.#outbox = new Outbox(session, encode);
    this.#inbox = new Inbox(session, check, this.close);
  }

  // These two are bound, so that they can be passed on as listeners: `ticker.on("price", channel.send)`.
  readonly send = (value: unknown): Promise<boolean> => this.#outbox.send(value);

  readonly close = (code?: number, reason?: string): void => {
    this.#outbox.close(code ?? (reason === undefined ? undefined : 1000), reason);
    this.#inbox.stop();
  };

  [Symbol.asyncIterator](): AsyncIterator<unknown> {
    if (this.#hasLooped) throw new Error("A channel can be looped over only once. Handle every message in that loop");
    this.#hasLooped = true;
    return this.#inbox.start();
  }
}
