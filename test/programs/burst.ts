// Answers five requests at once, and then ends as END says.
import { Route, Server } from "fuse-http";
import { replyAtOnce } from "../support/burst";

const waiting = [];

@Route("/")
class Root {
  get() {
    return new Promise((resolve) => {
      if (waiting.push(resolve) === 5) setImmediate(answerAndEnd);
    });
  }
}

async function answerAndEnd() {
  await replyAtOnce(() => waiting.forEach((resolve) => resolve("last words")));
  if (process.env.END === "exit") process.exit(3);
  throw new Error("A crash");
}

Server.start({ port: 0, host: "127.0.0.1", routes: [Root] }).then((server) => console.log(server.url));
