import { Injector } from "fuse-http";

@Injector("db", { scope: "singleton" })
class Database {
  name = "main";
  inject() {
    return this;
  }
}

@Injector("order")
class Order {
  async inject({ id, db }) {
    return `${db.name}/${id}`;
  }
}
