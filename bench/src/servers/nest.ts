// The user is loaded by a guard, as Nest's docs advise. Request-scoped providers would be slower.
import "reflect-metadata";
import * as nest from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import type { NestExpressApplication } from "@nestjs/platform-express";
import * as shared from "./shared";

const { setup } = shared;
const controllers: nest.Type[] = [];

if (setup === "hello" || setup === "middleware") {
  @nest.Controller()
  class Hello {
    @nest.Get()
    get(): object {
      return { hello: "world" };
    }
  }
  controllers.push(Hello);
}

for (const path of setup === "routes" ? shared.routePaths() : []) {
  @nest.Controller(path)
  class Resource {
    @nest.Get()
    get(@nest.Param("id") id: string): object {
      return { id };
    }
  }
  controllers.push(Resource);
}

if (setup === "injection") {
  @nest.Injectable()
  class SignedIn implements nest.CanActivate {
    async canActivate(context: nest.ExecutionContext): Promise<boolean> {
      const req = context.switchToHttp().getRequest();
      if (req.headers["x-api-key"] !== shared.API_KEY) throw new nest.UnauthorizedException();
      req.profile = shared.profileOf(await shared.findUser(shared.tokenOf(req.headers.authorization)));
      return true;
    }
  }

  @nest.Controller("me")
  class Me {
    @nest.Get()
    @nest.UseGuards(SignedIn)
    get(@nest.Req() req: { profile: object }): object {
      return req.profile;
    }
  }
  controllers.push(Me);
}

if (setup === "validation") {
  const schema = shared.orderSchema();
  const pipe: nest.PipeTransform = {
    transform(value: unknown) {
      const { data } = schema.safeParse(value);
      if (!data) throw new nest.UnprocessableEntityException();
      return data;
    },
  };

  @nest.Controller("orders")
  class Orders {
    @nest.Post()
    @nest.HttpCode(200)
    post(@nest.Body(pipe) body: shared.Order): object {
      return { item: body.item, quantity: body.quantity };
    }
  }
  controllers.push(Orders);
}

@nest.Module({ controllers })
class App {}

void NestFactory.create<NestExpressApplication>(App, { logger: false }).then(async (app) => {
  app.disable("etag").disable("x-powered-by");
  if (setup === "middleware") app.use(shared.helmetAndCors());
  shared.announce(await app.listen(0, shared.HOST));
});
