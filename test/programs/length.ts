import { Route, Server } from "fuse-http";

@Route("/")
class Length {
  post(body) {
    return body.length;
  }
}

Server.start({ port: 0, host: "127.0.0.1" }).then((server) => console.log(server.url));
