// A guard refuses by cutting the connection, but a client that leaves by itself is still served. This tells which it was.
import type { Socket } from "node:net";
import type { Attempt } from "./attempt";

const SOCKET_CUTS = ["destroy", "destroySoon", "resetAndDestroy", "end"];

/** By connection, whether the client was the first to end it. */
const endedByClient = new WeakMap<Socket, boolean>();

export function isCut(socket: Socket): boolean {
  return socket.destroyed || socket.writableEnded;
}

/** Watches the connection for as long as one guard is at work. */
export class CutWatch {
  /** Cutting a connection that has ended leaves no trace, so the calls are recorded from the moment that we learn of its end. */
  #isRecording = false;
  #hasSeenCall = false;

  constructor(
    private readonly attempt: Attempt,
    /** Whether the connection had ended before the guard began. */
    private readonly wasCut: boolean,
  ) {
    const { socket, lifetime } = attempt.exchange;
    this.#recordCalls();
    if (!endedByClient.has(socket)) watchClient(socket);
    lifetime.onClose(() => this.#recordCalls());
  }

  /** For a connection that has been cut. It is unknown if the client left so lately that no call was being recorded. */
  get cause(): "guard" | "client" | "unknown" {
    const hasClientLeft = this.wasCut || endedByClient.get(this.attempt.exchange.socket);
    return !hasClientLeft || this.#hasSeenCall ? "guard" : this.#isRecording ? "client" : "unknown";
  }

  #recordCalls(): void {
    const { req, socket } = this.attempt.exchange;
    if (this.#isRecording || !isCut(socket) || !this.attempt.isRunning) return;
    this.#isRecording = true;
    for (const [target, name] of [[req, "destroy"] as const, ...SOCKET_CUTS.map((name) => [socket, name] as const)]) {
      const method = Reflect.get(target, name) as Function;
      Reflect.set(target, name, (...args: unknown[]) => ((this.#hasSeenCall = true), method.apply(target, args)));
    }
  }
}

function watchClient(socket: Socket): void {
  endedByClient.set(socket, false);
  const record = (): unknown => socket.writableEnded || endedByClient.set(socket, true);
  socket.prependListener("end", record).prependListener("error", (error) => "syscall" in error && record());
}
