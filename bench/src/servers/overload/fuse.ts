import "../checkout";
import { Route, Server, type ServerConfig } from "fuse-http";
import { announce, HOST } from "../shared";
import { handle } from "./work";

@Route("/")
class Work {
  get(): object {
    return handle();
  }
}

export function start(options?: ServerConfig): void {
  void Server.start({ port: 0, host: HOST, ...options }).then(({ httpServer }) => announce(httpServer));
}

if (require.main === module) start();
