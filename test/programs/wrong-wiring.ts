import { Injector, Route, Server } from "fuse-http";

@Route("/orders")
class Orders {
  get(databse) {}
}

@Injector("cache", { scope: "singleton" })
class Cache {
  inject(user) {}
}

@Injector("user")
class User {
  inject(req) {}
}

Server.start({ port: 0, provide: { database: {} } });
