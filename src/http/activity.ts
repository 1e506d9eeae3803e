import type { Socket } from "node:net";

/** An entry of a linked list. A `Set` would hash each request, and rebuild its table as they come and go. */
export interface Place<Request> {
  readonly request: Request;
  previous: Place<Request> | undefined;
  next: Place<Request> | undefined;
}

/** What a server is busy with, and so what its shutdown has to wait for. */
export class Activity<Request> {
  /** The connections to the server's own port. With TLS, each has a second socket that wraps the first. */
  readonly sockets = new Set<Socket>();
  /** How many promises of user code are being awaited. */
  pending = 0;
  /** Whether shutdown has stopped waiting. Middleware may still call `next` then, but the singletons are closing. */
  hasEnded = false;
  #last: Place<Request> | undefined = undefined;

  get isQuiet(): boolean {
    return this.sockets.size === 0 && this.pending === 0 && !this.#last;
  }

  add(request: Request): Place<Request> {
    const place: Place<Request> = { request, previous: this.#last, next: undefined };
    if (this.#last) this.#last.next = place;
    return (this.#last = place);
  }

  remove(place: Place<Request>): void {
    const { previous, next } = place;
    // A dead entry in V8's old generation would keep each later request alive through these, until a full collection.
    place.previous = place.next = undefined;
    if (previous) previous.next = next;
    if (next) next.previous = previous;
    else this.#last = previous;
  }

  /** The unfinished requests, the latest first. */
  requests(): Request[] {
    const requests = [];
    for (let place = this.#last; place; place = place.previous) requests.push(place.request);
    return requests;
  }
}
