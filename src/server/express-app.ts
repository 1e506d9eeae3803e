import express, { type Express } from "express";
import { IncomingMessage, ServerResponse } from "node:http";
import { Gates } from "../http/out/gates";

const PREFERS_HASH_TABLES = parseInt(process.versions.v8) < 13;
const SCRATCH = Symbol("scratch");

export interface ExpressApp {
  readonly app: Express;
  readonly gates: Gates;
  /** For `http.createServer`. */
  readonly classes: {
    readonly IncomingMessage: typeof IncomingMessage;
    readonly ServerResponse: typeof ServerResponse;
  };
}

/**
 * An Express app whose `req` and `res` are born with Express's prototypes. Express would otherwise swap the prototype
 * of each, which throws away V8's inline caches all through Node's HTTP code and is most of what makes Express slow.
 */
export function createApp(): ExpressApp {
  const app = express();
  app.disable("x-powered-by");
  app.disable("etag");

  class Request extends IncomingMessage {}
  class Response<Req extends IncomingMessage> extends ServerResponse<Req> {}

  // Mounting gives these prototypes new parents, so all that is ours must be on the prototypes themselves.
  app.request = adopt(Request.prototype, app.request);
  app.response = adopt(Response.prototype, app.response);
  return { app, gates: new Gates(app.response), classes: { IncomingMessage: Request, ServerResponse: Response } };
}

/**
 * For a `req` or `res` that another server has made. After a swap, V8 before 13 gives the object a hidden class of its
 * own for each property that is added. Deleting one turns it into a hash table, which is far cheaper there.
 */
export function swapPrototype(object: object, prototype: object): void {
  Object.setPrototypeOf(object, prototype);
  if (!PREFERS_HASH_TABLES) return;
  Reflect.set(object, SCRATCH, true);
  Reflect.deleteProperty(object, SCRATCH);
}

/** Makes a class's prototype stand in for one of Express's. */
function adopt<Original extends object>(prototype: object, original: Original): Original {
  Object.setPrototypeOf(prototype, Object.getPrototypeOf(original));
  return Object.defineProperties(prototype, Object.getOwnPropertyDescriptors(original)) as Original;
}
