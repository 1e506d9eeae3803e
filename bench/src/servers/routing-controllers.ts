// On the Express 4 that it installs, with class-transformer and class-validator off, as zod does the checking.
import "reflect-metadata";
import type { Express } from "express";
import { createRequire } from "node:module";
import * as rc from "routing-controllers";
import * as shared from "./shared";

const { setup } = shared;

if (setup === "hello" || setup === "middleware") {
  @rc.JsonController()
  class Hello {
    @rc.Get("/")
    get(): object {
      return { hello: "world" };
    }
  }
}

for (const path of setup === "routes" ? shared.routePaths() : []) {
  @rc.JsonController()
  class Resource {
    @rc.Get(path)
    get(@rc.Param("id") id: string): object {
      return { id };
    }
  }
}

if (setup === "injection") {
  @rc.JsonController()
  class Me {
    @rc.Get("/me")
    @rc.Authorized()
    get(@rc.CurrentUser() profile: object): object {
      return profile;
    }
  }
}

if (setup === "validation") {
  const schema = shared.orderSchema();

  @rc.JsonController()
  class Orders {
    @rc.Post("/orders")
    post(@rc.Body() body: unknown): object {
      const { data } = schema.safeParse(body);
      if (!data) throw new rc.HttpError(422);
      return { item: data.item, quantity: data.quantity };
    }
  }
}

const app: Express = createRequire(require.resolve("routing-controllers"))("express")();
app.disable("etag").disable("x-powered-by");
if (setup === "middleware") app.use(shared.helmetAndCors());
rc.useExpressServer(app, {
  classTransformer: false,
  validation: false,
  authorizationChecker: ({ request }) => request.headers["x-api-key"] === shared.API_KEY,
  currentUserChecker: async ({ request }) =>
    shared.profileOf(await shared.findUser(shared.tokenOf(request.headers.authorization))),
});
// Answered errors are passed on, and Express would print them.
app.use((_error: unknown, _req: unknown, _res: unknown, _next: unknown): void => {});
shared.announce(app.listen(0, shared.HOST));
