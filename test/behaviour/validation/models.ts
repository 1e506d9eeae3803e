// What must hold for a result's `toJSON` with every library. `load` gives the library's dialect.
import mongoose from "mongoose";
import { serveResult } from "../../support/echo";

const EPOCH = new Date(0).toJSON();

class Card {
  #number = "4242424242424242";
  pin = "1234";
  constructor(expires) {
    this.expires = expires;
  }
  get number() {
    return this.#number;
  }
  get brand() {
    return "Visa";
  }
  toJSON() {
    return { number: `****${this.#number.slice(-4)}`, expires: this.expires, internal: true };
  }
}

export function testModels(load) {
  const expectSent = async (result, schema, json) =>
    (await serveResult(result, [load().finish(schema)])).http.get("/").expect(200, json);
  const cardSchema = (expires) => {
    const { object, string, nullable, optional } = load();
    return object({ number: string, expires: nullable(expires), pin: optional(string) });
  };
  const masked = (expires) => ({ number: "****4242", expires });

  it("masks what toJSON masks, and adds no field, whatever the other fields hold", async () => {
    const { date } = load();
    await expectSent(new Card(null), cardSchema(date), masked(null));
    await expectSent(new Card(new Date(0)), cardSchema(date), masked(EPOCH));
  });

  it("does so in a list, a union, a plain object and an instance, and after a transform", async () => {
    const { object, list, union, string, date, transform } = load();
    const card = cardSchema(date);
    class Wallet {
      #owner = "Ann";
      cards = [new Card(null)];
      get owner() {
        return this.#owner;
      }
    }
    const wallet = object({ owner: string, cards: list(card) });
    await expectSent({ wallet: new Wallet() }, object({ wallet }), { wallet: { owner: "Ann", cards: [masked(null)] } });
    if (union) await expectSent([new Card(null), "a"], list(union(string, card)), [masked(null), "a"]);
    if (transform)
      await expectSent(
        new Card(null),
        transform(card, (same) => same),
        masked(null),
      );
  });

  it("does so for a model that is reached through a cycle", () => {
    const { object, date } = load();
    const owner = { card: new Card(null) };
    owner.self = owner;
    return expectSent(owner, object({ self: object({ card: cardSchema(date) }) }), { self: { card: masked(null) } });
  });

  it("reads a required getter that toJSON does not know, but no field that it withholds", async () => {
    const { object, string, finish } = load();
    await expectSent(new Card(null), object({ brand: string }), { brand: "Visa" });
    await (await serveResult(new Card(null), [finish(object({ pin: string }))])).http.get("/").expect(500);
  });

  it("follows a mongoose document's transform, and keeps its virtual id", async () => {
    const { object, string, optional, finish } = load();
    const transform = (_, { number }) => ({ number: number.slice(-4), internal: true });
    const fields = new mongoose.Schema({ number: String, pin: String }, { toJSON: { transform } });
    const card = new (new mongoose.Mongoose().model("Card", fields))({ number: "12345678", pin: "1234" });
    await expectSent(card, object({ id: string, number: string, pin: optional(string) }), {
      id: card.id,
      number: "5678",
    });
    await (await serveResult(card, [finish(object({ pin: string }))])).http.get("/").expect(500);
  });

  it("masks a model that only a getter leads to", () => {
    const { object, date } = load();
    class Order {
      #card = new Card(null);
      get card() {
        return this.#card;
      }
    }
    return expectSent(new Order(), object({ card: cardSchema(date) }), { card: masked(null) });
  });

  describe("with mongoose", () => {
    const postOf = (transform?) => {
      const orm = new mongoose.Mongoose();
      const person = new orm.Schema({ name: String, email: { type: String, get: (text) => text?.toUpperCase() } });
      person.virtual("initial").get(function () {
        return this.name[0];
      });
      const Person = orm.model("Person", person);
      const fields = { author: { type: orm.Types.ObjectId, ref: "Person" }, readers: [person] };
      const Post = orm.model("Post", new orm.Schema(fields, { toJSON: { transform } }));
      return new Post({
        author: new Person({ name: "Ann", email: "ann@a.example" }),
        readers: [{ name: "Bob" }, { name: "Cy" }],
      });
    };
    const postSchema = () => {
      const { object, list, string, optional } = load();
      const person = object({ id: optional(string), initial: optional(string), name: string, email: optional(string) });
      return object({ id: optional(string), author: person, readers: list(person) });
    };
    const sent = ({ id, initial, name }) => ({ id, initial, name });

    it("reads the optional virtuals of nested documents, but no field that the parent removes", () => {
      const post = postOf((_, json) => void delete json.author.email);
      return expectSent(post, postSchema(), {
        id: post.id,
        author: sent(post.author),
        readers: post.readers.map(sent),
      });
    });

    it("reads none from a document that the parent has replaced or moved", () => {
      const post = postOf((_, { readers }) => ({ author: { name: "Anonymous" }, readers: readers.reverse() }));
      const readers = [{ name: "Cy" }, { name: "Bob" }];
      return expectSent(post, postSchema(), { id: post.id, author: { name: "Anonymous" }, readers });
    });

    it("reads a virtual that only one branch of a union declares", async () => {
      const { object, string, fallback, union } = load();
      const post = postOf();
      // arktype refuses a union of objects that it cannot tell apart before it strips their keys.
      const other = fallback ? object({ error: string }) : string;
      if (union) await expectSent(post, union(object({ id: string }), other), { id: post.id });
    });
  });

  it("sends a set as a list", () => {
    const { object, set, number } = load();
    return expectSent({ ids: new Set([1, 2]) }, object({ ids: set(number) }), { ids: [1, 2] });
  });
}
