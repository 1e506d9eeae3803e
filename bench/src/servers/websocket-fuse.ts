import "./checkout";
import { Injector, MethodDecorator, Route, Server } from "fuse-http";
import type { WebSocket } from "ws";
import * as shared from "./shared";

let closed = 0;

@Injector("member")
class Member {
  async inject(_signal: AbortSignal): Promise<void> {}
  onClose(): void {
    closed++;
  }
}

const Open = MethodDecorator(
  class {
    allow(): boolean {
      return true;
    }
  },
);

@Route("/echo", { websocket: true })
class Echo {
  @Open()
  get(socket: WebSocket, _member: void): void {
    socket.on("message", (data, binary) => socket.send(data, { binary }));
  }
}

@Route("/heap")
class Heap {
  get(): object {
    gc!();
    return { closed, bytes: process.memoryUsage().heapUsed };
  }
}

const server = new Server({ port: 0, host: shared.HOST, timeout: 60_000 });
void server.listen().then(() => shared.announce(server.httpServer));
