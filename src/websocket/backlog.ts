import type { RawData } from "ws";

const MAX_MESSAGES = 1000;

type Message = [data: RawData | Blob, isBinary: boolean];

/** The messages that have come while nothing listened for them. */
export class Backlog {
  readonly #messages: Message[] = [];
  #room: number;

  /** `room` is in bytes. */
  constructor(room: number) {
    this.#room = room;
  }

  get isEmpty(): boolean {
    return this.#messages.length === 0;
  }

  /** Returns false if there is no room for it. */
  add([data, isBinary]: Message): boolean {
    const size = sizeOf(data);
    if (size > this.#room || this.#messages.length === MAX_MESSAGES) return false;
    this.#room -= size;
    // A copy, as a small message may be a view of a large chunk, and would keep all of it alive.
    this.#messages.push([Buffer.isBuffer(data) ? Buffer.from(data) : data, isBinary]);
    return true;
  }

  take(): Message {
    const message = this.#messages.shift()!;
    this.#room += sizeOf(message[0]);
    return message;
  }
}

/** Its form depends on the socket's `binaryType`. */
function sizeOf(data: Message[0]): number {
  if (Array.isArray(data)) return data.reduce((size, fragment) => size + fragment.length, 0);
  return "byteLength" in data ? data.byteLength : data.size;
}
