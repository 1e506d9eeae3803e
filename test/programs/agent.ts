// Wraps Node's METHOD as a monitoring agent would, before or after the package is loaded, as WHEN says.
import { ServerResponse } from "node:http";

function wrap(name) {
  const original = ServerResponse.prototype[name];
  ServerResponse.prototype[name] = function (...args) {
    this.setHeader("X-Agent", "seen");
    return original.apply(this, args);
  };
}

if (process.env.WHEN === "before") wrap(process.env.METHOD);
// eslint-disable-next-line @typescript-eslint/no-require-imports -- An import would run before the line above.
const { Route, Server } = require("fuse-http");
if (process.env.WHEN === "after") wrap(process.env.METHOD);

@Route("/:name")
class Root {
  get(name) {
    return { json: {}, text: "text" }[name];
  }
}

Server.start({ port: 0, host: "127.0.0.1", routes: [Root] }).then((server) => console.log(server.url));
