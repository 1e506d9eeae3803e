import "./checkout";
import { Messages, Route, Server, sse, type Channel } from "fuse-http";
import { Readable } from "node:stream";
import { memory, SAID, Said } from "./messages-shared";
import * as shared from "./shared";

const members = new Set<(said: Said) => unknown>();

function join(send: (said: Said) => unknown, signal: AbortSignal): void {
  members.add(send);
  signal.addEventListener("abort", () => members.delete(send));
}

@Route("/echo", { websocket: true })
class Echo {
  @Messages({ in: Said, out: Said })
  async get(channel: Channel<Said, Said>): Promise<void> {
    for await (const said of channel) await channel.send(said);
  }
}

@Route("/feed", { websocket: true })
class SocketFeed {
  @Messages({ out: Said })
  get(channel: Channel<never, Said>, signal: AbortSignal): void {
    join(channel.send, signal);
  }
}

@Route("/feed")
class StreamFeed {
  @Messages({ out: Said })
  get(signal: AbortSignal): object {
    const events = new Readable({ objectMode: true, read() {} });
    join((data) => events.push({ data }), signal);
    return sse(events);
  }
}

@Route("/broadcast")
class Broadcast {
  get(): void {
    members.forEach((send) => send(SAID));
  }
}

@Route("/memory")
class Memory {
  get(): object {
    return memory();
  }
}

const server = new Server({ port: 0, host: shared.HOST });
void server.listen().then(() => shared.announce(server.httpServer));
