import { Interceptor, MethodDecorator, Route, Server } from "fuse-http";

// The route table is printed only on a terminal.
process.stdout.isTTY = true;

class SignedIn {
  init() {}
}
class Timed {
  around(proceed) {
    return proceed();
  }
}
const Admin = Route.group("/v1", MethodDecorator(SignedIn)()).group("/admin", Interceptor(Timed)());

@Admin("/users")
class Users {
  get(query) {}
}

@Route("/health")
class Health {
  get() {}
}

Server.start({ port: 0, host: "127.0.0.1" });
