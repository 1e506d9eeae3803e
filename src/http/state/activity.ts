import type { Response } from "express";
import type { Socket } from "node:net";
import type { Eventually } from "../../thenable";
import { Queue, type Place } from "./queue";

/** A request, as shutdown sees it. */
export interface InFlight {
  readonly res: Response;
  readonly socket: Socket;
  /** Whether its connection belongs to the app that ours is mounted in. */
  readonly isHosted: boolean;
  /** One that has gone back to a host app is ours only for its hooks. */
  readonly needsWaitingFor: boolean;
  /** Once its client has left, a deadline would only keep it in memory. */
  dropDeadline(): void;
  /** Ends the reply cleanly if it is an event stream, which would otherwise go on for ever. */
  endStream(): void;
  /** Fails the request without an answer, unless it has succeeded. */
  cut(error: Error): void;
  /** Runs the `onClose` hooks without waiting for the handler any longer. */
  cleanUp(): Eventually<void>;
}

/** What shutdown has to wait for. Connections are tracked rather than requests, which costs most of them nothing. */
export class Activity {
  /** Each connection to our port, with its latest request for as long as that may still be under way. */
  readonly #connections = new Map<Socket, { latest: InFlight | undefined }>();
  /** The requests that have something to do when their response closes. */
  readonly #watched = new Queue<InFlight>();
  #pending = 0;
  #hasEnded = false;

  /** Whether shutdown has stopped waiting. Middleware may still call `next` then, but the singletons are closing. */
  get hasEnded(): boolean {
    return this.#hasEnded;
  }

  get isQuiet(): boolean {
    return this.#connections.size === 0 && this.#pending === 0 && this.requests().length === 0;
  }

  end(): void {
    this.#hasEnded = true;
  }

  connect(socket: Socket): void {
    this.#connections.set(socket, { latest: undefined });
    socket.once("close", () => {
      this.#connections.get(socket)?.latest?.dropDeadline();
      this.#connections.delete(socket);
    });
  }

  follow(request: InFlight): void {
    const connection = this.#connections.get(request.socket);
    if (connection) connection.latest = request;
  }

  /** Kept until its connection's next request, it would survive collections, and V8 would add 20 MB to the heap. */
  unfollow(request: InFlight): void {
    const connection = this.#connections.get(request.socket);
    if (connection?.latest === request) connection.latest = undefined;
  }

  watch(request: InFlight): Place<InFlight> {
    return this.#watched.add(request);
  }

  unwatch(place: Place<InFlight>): void {
    this.#watched.remove(place);
  }

  /** Counts the promises of user code that are being awaited. */
  addPending(count: 1 | -1): void {
    this.#pending += count;
  }

  connections(): [Socket, InFlight | undefined][] {
    return [...this.#connections].map(([socket, { latest }]) => [socket, latest]);
  }

  requests(): InFlight[] {
    const all = new Set([...this.connections().flatMap(([, latest]) => latest ?? []), ...this.#watched]);
    return [...all].filter((request) => request.needsWaitingFor);
  }
}
