import { ErrorNotFound, HttpError, Returns, Route, Server, Validate } from "fuse-http";
import { z } from "zod";

const Record = z.object({ id: z.int() });

@Route("/:id")
class Records {
  @Validate({ params: Record })
  @Returns(200, Record)
  get(id) {
    return { id, secret: true };
  }

  post() {
    const errors = [new ErrorNotFound(), new HttpError(500), new Error()];
    return errors.map(({ name, status, stack }) => ({ name, status, hasFrames: stack.includes("declared.ts") }));
  }
}

Server.start({ port: 0, host: "127.0.0.1" }).then((server) => console.log(server.url));
