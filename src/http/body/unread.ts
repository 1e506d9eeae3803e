// Node takes the stream of a request to its end through several turns of the queue of ticks, whether or not anybody is
// reading. These spare it those turns where no code could tell.
import { IncomingMessage, type ServerResponse } from "node:http";
import { hasBody } from "./media";

type Flag = "sync" | "ended" | "endEmitted" | "destroyed" | "closed" | "closeEmitted";

type Internals = IncomingMessage & {
  readonly _eventsCount: number;
  readonly _readableState: Record<Flag, boolean>;
  _dumped: boolean;
  /** Discards what is left of the body. Node calls it when the response has finished. */
  _dump(): void;
};

const { _dump } = IncomingMessage.prototype as Internals;

/** For a request that still waits for its reply. Its stream then notes the end of the message at once. */
export function expectEnd(req: IncomingMessage): void {
  const { _eventsCount, _readableState } = req as Internals;
  if (_eventsCount === 0) _readableState.sync = false;
}

/** If no byte is still to come, puts the stream in its last state, as Node 24's `optimizeEmptyRequests` does. */
export function closeUnread(req: IncomingMessage): void {
  const internals = req as Internals;
  if (internals._eventsCount > 0 || (!req.complete && hasBody(req))) return;
  const state = internals._readableState;
  internals._dumped = state.ended = state.endEmitted = state.destroyed = state.closed = state.closeEmitted = true;
}

/** A request that other code has had is closed once its response has finished, unless that code still listens to either. */
export function closeUnreadOnFinish(prototype: IncomingMessage): void {
  (prototype as Internals)._dump = function (this: Internals): void {
    if (this._dumped) return;
    const res = (this.socket as { _httpMessage?: ServerResponse } | null)?._httpMessage;
    // The one listener is Node's own.
    if (res?.req === this && res.listenerCount("finish") === 1 && res.listenerCount("close") === 0) closeUnread(this);
    _dump.call(this);
  };
}
