// One route for each way that a request can go, for the checks of memory.
import { ErrorForbidden, Injector, MethodDecorator, Route, Server, sse, Validate } from "fuse-http";
import { once } from "node:events";
import { Readable } from "node:stream";
import * as shared from "./shared";

let served = 0;

@Injector("tx")
class Transaction {
  async inject(): Promise<void> {}
  onSuccess(): void {}
  onClose(): void {}
}

const Refuse = MethodDecorator(
  class {
    init(): void {
      throw new ErrorForbidden();
    }
  },
);

@Route("/mixed/:id")
class Mixed {
  get(id: string, _tx: void): object {
    return { id };
  }
  @Validate({ body: shared.orderSchema() })
  post(body: shared.Order): object {
    return body;
  }
  put(_tx: void): void {
    throw new Error("On purpose");
  }
  @Refuse()
  delete(): void {}
}

@Route("/abandoned")
class Abandoned {
  async get(signal: AbortSignal, _tx: void): Promise<void> {
    if (!signal.aborted) await once(signal, "abort");
  }
  put(): object {
    return sse(new Readable({ objectMode: true, read(): void {} }));
  }
  post(_body: unknown): void {}
}

@Route("/gibibyte")
class Gibibyte {
  async *get(): AsyncGenerator<Buffer> {
    for (let sent = 0; sent < 2 ** 30; sent += 2 ** 16) yield Buffer.alloc(2 ** 16, sent);
  }
}

@Route("/heap")
class Heap {
  get(): object {
    gc!();
    return { served, bytes: process.memoryUsage().heapUsed };
  }
}

const server = new Server({ port: 0, host: shared.HOST, timeout: 60_000, logger: false });
server.httpServer.prependListener("request", () => served++);
void server.listen().then(() => shared.announce(server.httpServer));
