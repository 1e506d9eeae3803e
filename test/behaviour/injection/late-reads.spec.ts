import { expect } from "chai";
import { MethodDecorator, Route } from "fuse-http";
import { serve } from "../../support/serve";
import { gate, nextTurn } from "../../support/time";

class Base {
  get onward() {
    return this.express.next;
  }
  refuse() {
    this.express.next({ message: "No" });
  }
}

class Deferring extends Base {
  init() {
    setImmediate(() => this.refuse());
  }
}

class Mixed {
  init() {
    setImmediate(() => this.refuse());
  }
}
Mixed.prototype.refuse = Base.prototype.refuse;

const LATE_GUARDS = {
  "in a callback": class {
    init() {
      setImmediate(() => this.express.next({ message: "No" }));
    }
  },
  "from a variable": class {
    init() {
      const context = this.express;
      setImmediate(() => context.next({ message: "No" }));
    }
  },
  "from a destructured variable": class {
    init() {
      const { express: context } = this;
      setImmediate(() => context.next({ message: "No" }));
    }
  },
  "in an inherited method": Deferring,
  "by way of super": class extends Deferring {
    init() {
      super.init();
    }
  },
  "in a mixin's method": Mixed,
  "in a bound method": class extends Base {
    init() {
      setImmediate(this.refuse.bind(this));
    }
  },
  "through a getter": class extends Base {
    init() {
      setImmediate(() => this.onward({ message: "No" }));
    }
  },
  "in an arrow field": class {
    done = () => this.express.next({ message: "No" });
    init() {
      setImmediate(this.done);
    }
  },
  "in a private method that calls itself": class extends Base {
    init() {
      this.#retry(2);
    }
    #retry(left) {
      if (left === 0) this.refuse();
      else setImmediate(() => this.#retry(left - 1));
    }
  },
  "in an async method that is not awaited": class extends Base {
    init() {
      this.check();
    }
    async check() {
      await nextTurn();
      this.refuse();
    }
  },
};

function guardedBy(cls) {
  const Guard = MethodDecorator(cls);
  @Route("/")
  class Root {
    @Guard() get() {
      return "in";
    }
  }
  return serve([Root]);
}

describe("a guard that reads this.express.next after it has returned", () => {
  for (const [name, cls] of Object.entries(LATE_GUARDS)) {
    it(`is waited for: ${name}`, async () => {
      await (await guardedBy(cls)).http.get("/").expect(403, { code: 403, message: "No" });
    });
  }

  it("passes by calling it", async () => {
    class Passing extends Base {
      init() {
        setImmediate(() => this.onward());
      }
    }
    await (await guardedBy(Passing)).http.get("/").expect(200, "in");
  });
});

describe("a guard whose other methods would read this.express.next", () => {
  it("is not waited for if they have had their chance", async () => {
    class Careful extends Base {
      async init(query) {
        if (query.a) this.refuse();
        if (query.b) this.onward({ message: "No" });
        await this.check(query);
        return this.check(query);
      }
      async check({ c }) {
        await nextTurn();
        if (c) this.refuse();
      }
    }
    const { http } = await guardedBy(Careful);
    await http.get("/").expect(200, "in");
    for (const key of ["a", "b", "c"]) await http.get(`/?${key}=1`).expect(403);
  });

  it("is not waited for if they have been overridden", async () => {
    class Lenient extends Deferring {
      refuse() {}
    }
    await (await guardedBy(Lenient)).http.get("/").expect(200, "in");
  });
});

describe("a handler that reads this.express.res after it has returned", () => {
  it("answers for itself", async () => {
    @Route("/")
    class Root {
      get() {
        setImmediate(() => this.express.res.send("member"));
      }
      post() {
        setImmediate(() => {
          const { res } = this.express;
          res.send("key");
        });
      }
      put() {
        setImmediate(() => this.reply());
      }
      reply() {
        this.express.res.send("method");
      }
    }
    const { http } = await serve([Root]);
    await http.get("/").expect(200, "member");
    await http.post("/").expect(200, "key");
    await http.put("/").expect(200, "method");
  });

  it("is too late from outside its class, but does not throw", async () => {
    const wrote = gate();
    const reply = ({ res }) => res.set("X-Late", "1").send("too late").statusCode;
    @Route("/")
    class Root {
      get() {
        setImmediate(() => wrote.open(reply(this.express)));
      }
    }
    await (await serve([Root])).http.get("/").expect(204);
    expect(await wrote).to.equal(204);
  });
});
