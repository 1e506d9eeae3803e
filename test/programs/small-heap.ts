// Holds twenty requests in a guard at once, and then refuses them.
import { MethodDecorator, Route, Server } from "fuse-http";

const waiting = [];

const Slow = MethodDecorator(
  class Slow {
    allow(req) {
      return new Promise((resolve) => {
        if (waiting.push(() => resolve(req.get("x-key") === "right")) === 20) waiting.forEach((judge) => judge());
      });
    }
  },
);

@Route("/")
class Root {
  @Slow() post(body) {
    return body.length;
  }
}

Server.start({ host: "127.0.0.1", port: 0, routes: [Root] }).then((server) => console.log(server.url));
