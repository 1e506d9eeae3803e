// The least of an HTTP client, so that it stays faster than the servers. It reads only answers with a Content-Length.
import { connect, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { HOST, readKeys } from "./servers/shared";

const buffer = Buffer.alloc(65_536);

export class Connection {
  readonly socket: Socket;
  #onAnswer: ((status: number) => void) | undefined;
  #status = 0;
  /** How many bytes of the answer are still to come. */
  #missing = 0;

  constructor(url: string) {
    const onread = { buffer, callback: (length: number) => (this.#read(length), true) };
    const options = { host: HOST, port: Number(new URL(url).port), onread };
    this.socket = url.startsWith("https:") ? connectTls({ ...options, ca: readKeys().cert }) : connect(options);
    this.socket.setNoDelay();
    this.socket.on("error", () => {}).on("close", () => this.#answer(0));
  }

  /** The status is 0 if the connection is lost first. */
  send(request: Buffer, onAnswer: (status: number) => void): void {
    this.#onAnswer = onAnswer;
    this.socket.write(request);
  }

  #read(length: number): void {
    if (this.#missing === 0) {
      const head = buffer.toString("latin1", 0, buffer.indexOf("\r\n\r\n") + 4);
      const declared = /\r\ncontent-length: (\d+)/i.exec(head);
      if (!declared || head.length > length)
        throw new Error(`An answer's head is in pieces, or has no length: ${head}`);
      this.#status = Number(head.slice(9, 12));
      this.#missing = head.length + Number(declared[1]);
    }
    this.#missing -= length;
    if (this.#missing === 0) this.#answer(this.#status);
  }

  #answer(status: number): void {
    const onAnswer = this.#onAnswer;
    this.#onAnswer = undefined;
    onAnswer?.(status);
  }
}
