export default {
  "a parameter is text": {
    code: `
      @Route("/orders/:id")
      class Orders {
        get(id: number) { return { next: id + 1 }; } // WRONG_TYPE
        put(id: string) { return id; }
        patch(id: "a" | "b") { return { a: 1, b: 2 }[id].toFixed(); } // WRONG_TYPE
        delete(_id: number) {} // WRONG_TYPE
      }`,
    answers: { "GET /orders/7": '200 {"next":"71"}', "PUT /orders/7": "200 7", "PATCH /orders/7": "500" },
    says: [
      'Orders.get declares "id" as number, but ":id" in "/orders/:id" is a string.',
      "Declare it as string, or add @Validate({ params: z.object({ id: z.int() }) }).",
    ],
  },
  "text fits a brand, a wider type and no type": {
    code: `
      type OrderId = string & { readonly brand: "order" };
      @Route("/:id")
      class Orders {
        get(id: OrderId) { return id; }
        put(id: string | number) { return id; }
        post(id: unknown) { return id; }
        patch<Id extends string>(id: Id) { return id; }
        delete(this: Orders, id: any) { return id; }
      }`,
    answers: { "GET /7": "200 7", "PATCH /7": "200 7", "DELETE /7": "200 7" },
  },
  "an optional parameter can be undefined": {
    code: `
      @Route("/users{/:name}")
      class Users {
        get(name: string) { return name.toUpperCase(); } // WRONG_TYPE
        put(name?: string) { return name ?? "nobody"; }
        post(name = "nobody") { return name; }
        patch({ name = "nobody" }: { name?: string }) { return name; }
        delete({ name }: { name: string }) { return name.length; } // WRONG_TYPE
      }`,
    answers: { "GET /users": "500", "PUT /users": "200 nobody", "PATCH /users": "200 nobody", "DELETE /users": "500" },
    says: ["Declare it as string | undefined, or give it a default value."],
  },
  "a wildcard is a list": {
    code: `
      @Route("/files/*path")
      class Files {
        get(path: string) { return path.toUpperCase(); } // WRONG_TYPE
        put(path: readonly string[]) { return path.join("+"); }
        post(path: Iterable<string>) { return [...path]; }
        patch(path: number[]) { return path[0].toFixed(); } // WRONG_TYPE
      }`,
    answers: { "GET /files/a/b": "500", "PUT /files/a/b": "200 a+b", "PATCH /files/1": "500" },
    says: ['"*path" in "/files/*path" is string[]'],
  },
  "a list of paths lacks what one of them lacks": {
    code: `
      const SHORT = ["/me/:tab"];
      @Route([...SHORT, "/users/:name/:tab"])
      class Users {
        get(name: string, tab: string) { return name.length + tab; } // WRONG_TYPE
        put(name: string | undefined, tab: string) { return tab; }
      }`,
    answers: { "GET /me/a": "500", "PUT /me/a": "200 a" },
  },
  "a regular expression has its named groups": {
    code: String.raw`
      @Route(/^\/(?<year>\d{4})(?:-(?<month>[\d)|]+))?$/)
      class Archive {
        get(year: number) { return { next: year + 1 }; } // WRONG_TYPE
        put(year: string, month: string) { return month.length; } // WRONG_TYPE
        post(year: string, month?: string) { return year; }
      }
      @Route(/^\/by\/(?:(?<id>\d+)|(?<slug>[a-z]+))$/)
      class Either {
        get(id: string) { return id.length; } // WRONG_TYPE
      }`,
    answers: { "GET /2020": '200 {"next":"20201"}', "PUT /2020": "500", "POST /2020": "200 2020", "GET /by/a": "500" },
  },
  "a path may be put together from constants": {
    code: `
      const PATHS = { orders: "/orders" };
      enum Tail { One = "/:id" }
      @Route(\`\${PATHS.orders}/old\` + Tail.One)
      class Orders {
        get(id: number) { return { next: id + 1 }; } // WRONG_TYPE
      }`,
    answers: { "GET /orders/old/7": '200 {"next":"71"}' },
  },
  "a computed path may have any parameter": {
    code: `
      @Route(["", "orders", ":id"].join("/"))
      class Orders { get(id: string) { return id; } }`,
    answers: { "GET /orders/7": "200 7" },
  },
  "the server's prefix has parameters too": {
    code: `
      const settings = { prefix: "/:tenant" };
      @Route("/orders")
      class Orders {
        get(tenant: string) { return tenant; }
        put(tenant: number) { return { next: tenant + 1 }; } // WRONG_TYPE
      }`,
    options: "...settings",
    answers: { "GET /7/orders": "200 7", "PUT /7/orders": '200 {"next":"71"}' },
  },
  "a route outside the prefix lacks them": {
    code: `
      @Route("/health", { prefix: false })
      class Health { get(tenant: string) {} } // UNKNOWN_NAME`,
    options: 'prefix: "/:tenant"',
    refusal: "UNKNOWN_NAME",
  },
  "a computed prefix may have any parameter": {
    code: `
      @Route("/orders")
      class Orders { get(tenant: string) { return tenant; } }`,
    options: 'prefix: process.env.NO_SUCH_PREFIX ?? "/:tenant"',
    answers: { "GET /7/orders": "200 7" },
  },
  "groups add their prefixes": {
    code: `
      import { Shop } from "./groups";
      const Shelf = Shop.group("/shelves/:shelf");
      @Shelf("/")
      class Shelves {
        get(shop: string, shelf: string) { return shop + shelf; }
        put(shop: number) { return { next: shop + 1 }; } // WRONG_TYPE
      }`,
    files: { "groups.ts": 'export const Shop = Route.group("/shops/:shop/");' },
    answers: { "GET /shops/7/shelves/a": "200 7a", "PUT /shops/7/shelves/a": '200 {"next":"71"}' },
    says: ['":shop" in "/shops/:shop/shelves/:shelf"'],
  },
  "another route's parameter is unknown": {
    code: `
      @Route("/orders/:id")
      class Order { get(ID: string) {} } // UNKNOWN_NAME
      @Route("/orders")
      class Orders { get(id: string) {} } // UNKNOWN_NAME`,
    refusal: "UNKNOWN_NAME",
    says: ['Did you mean "id"?', 'which is not a parameter of "/orders"'],
  },
  "a parameter may not have the name of something else": {
    code: `
      @Route("/search/:query")
      class Search { get(query: string) {} } // AMBIGUOUS_NAME`,
    refusal: "AMBIGUOUS_NAME",
  },
  "a named group may match only some texts": {
    code: String.raw`
      @Route(/^\/(?<kind>cats|dogs)$/)
      class Pets { get(kind: "cats" | "dogs") { return kind; } }`,
    answers: { "GET /cats": "200 cats", "GET /rats": "404" },
  },
  "a group that a function takes or returns has a prefix that is not known": {
    code: `
      const { Team } = (() => ({ Team: Route.group("/teams/:teamId") }))();
      @Injector("team") class TeamById { inject(teamId: string) { return teamId; } }
      @Team("/members/:id")
      class Member {
        get(team: string, id: string) { return team + id; }
        put(id: number) { return { next: id + 1 }; } // WRONG_TYPE
      }
      function serveLogs(Area: typeof Team) {
        @(Area.group("/logs")("/:day"))
        class Log { get(day: number) { return { next: day + 1 }; } } // WRONG_TYPE
      }
      serveLogs(Team);`,
    answers: {
      "GET /teams/a/members/7": "200 a7",
      "PUT /teams/a/members/7": '200 {"next":"71"}',
      "GET /teams/a/logs/7": '200 {"next":"71"}',
    },
  },
  "a route that is declared by a call may have any parameter": {
    code: `
      @Injector("order") class OrderById { inject(orderId: string) { return orderId; } }
      Route("/orders/:orderId")(class Order { get(order: string) { return order; } });
      @Route("/") class Home { get() {} }`,
    answers: { "GET /orders/7": "200 7" },
  },
};
