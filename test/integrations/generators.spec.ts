// Generates a client with each tool, compiles it under `strict`, and lets it call the server.
import { expect } from "chai";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { Returns, Route, Validate } from "../..";
import { folderWith } from "../support/folders";
import { TSC, tsconfig } from "../support/outside";
import { ROOT, run } from "../support/programs";
import { serve } from "../support/serve";

const MODULES = join(__dirname, "node_modules");
/** Both generators need Node 22 or later. */
const NODE_24 = join(MODULES, "node/bin/node");

const Cat = z.object({ kind: z.literal("cat"), lives: z.int() }).meta({ id: "Cat" });
const Pet = z
  .discriminatedUnion("kind", [Cat, z.object({ kind: z.enum(["dog", "wolf"]), howls: z.boolean() })])
  .meta({ id: "Pet" });
const Tree = z.object({
  size: z.int(),
  get parts() {
    return z.array(Tree);
  },
});
const Event = z.discriminatedUnion("type", [
  z.object({ type: z.literal("paid"), cents: z.bigint().positive() }),
  z.object({ type: z.literal("gave up"), why: z.string().nullable() }),
]);

@Route("/pets")
class Pets {
  @Validate({ body: Pet }) @Returns(201, Pet) post(body) {
    return body;
  }
  @Validate({
    query: z.object({
      owner: z.int().nullable(),
      name: z.string().nullish(),
      ids: z.array(z.int()),
      born: z.object({ after: z.int() }),
    }),
  })
  get(query) {
    return query;
  }
}

@Route("/trees")
class Trees {
  @Validate({ body: z.object({ tree: Tree }) }) @Returns(200, z.object({ tree: Tree })) post(body) {
    return body;
  }
}

@Route("/events")
class Events {
  @Validate({ body: Event }) @Returns(200, z.array(Event)) post(body) {
    return [body];
  }
  @Validate({ query: z.record(z.string(), z.int()) }) get(query) {
    return query;
  }
}

@Route("/files/*path")
class Files {
  @Validate({
    body: z.object({
      photos: z.array(z.file().mime(["image/png", "image/gif"])),
      note: z.file().mime("text/plain").optional(),
      stars: z.int(),
      tags: z.array(z.string()),
      place: z.object({ city: z.string(), floor: z.int() }),
    }),
  })
  async put(path, body) {
    return { ...body, path: path.join("/"), photos: await Promise.all(body.photos.map((photo) => photo.text())) };
  }
}

@Route("/me")
class Me {
  @Validate({ headers: z.object({ authorization: z.string() }) }) get(headers) {
    return headers;
  }
}

const VALUES = `
  const search = { owner: "null" as const, name: "null", ids: [1, 2], born: { after: 2020 } };
  const tree = { size: 1, parts: [{ size: 2, parts: [] }] };
  const png = { type: "image/png" };
  const upload = { photos: [new File(["a"], "a.png", png), new File(["b"], "b.png", png)], stars: 4, tags: ["x,y", "z"], place: { city: "Oslo", floor: 3 } };`;

const ANSWERS = {
  lives: 9,
  found: { owner: null, name: "null", ids: [1, 2], born: { after: 2020 } },
  size: 2,
  cents: "9007199254740993",
  counts: { a: 1, b: 2 },
  saved: { path: "trips/2026 a", photos: ["a", "b"], stars: 4, tags: ["x,y", "z"], place: { city: "Oslo", floor: 3 } },
  me: { authorization: "Token 7" },
};

const GENERATORS = {
  orval: (url) => ({
    command: [join(MODULES, ".bin/orval"), "--input", "./openapi.json", "--output", "api.ts", "--client", "fetch"],
    files: {
      "main.ts": `import * as api from "./api";
        const { fetch } = globalThis;
        globalThis.fetch = (path, options) => fetch("${url}" + path, options);
        ${VALUES}
        async function main() {
          const cat: api.Cat = { kind: "cat", lives: 9 };
          const pet = await api.postPets(cat);
          const grown = await api.postTrees({ tree });
          const events = await api.postEvents({ type: "paid", cents: "9007199254740993" });
          return {
            lives: pet.status === 201 && pet.data.kind === "cat" && pet.data.lives,
            found: (await api.getPets(search)).data,
            size: grown.status === 200 && grown.data.tree.parts[0].size,
            cents: events.status === 200 && events.data[0].type === "paid" && events.data[0].cents,
            counts: (await api.getEvents({ query: { a: 1, b: 2 } })).data,
            saved: (await api.putFiles("trips/2026 a", upload)).data,
            me: (await api.getMe({ headers: { authorization: "Token 7" } })).data,
          };
        }
        main().then((answers) => console.log(JSON.stringify(answers)));`,
    },
  }),
  "hey-api": (url) => ({
    command: [join(MODULES, ".bin/openapi-ts"), "--input", "./openapi.json", "--output", "api"],
    files: {
      "main.ts": `import * as api from "./api";
        import { client } from "./api/client.gen";
        client.setConfig({ baseUrl: "${url}", auth: "Token 7" });
        ${VALUES}
        async function main() {
          const cat: api.Cat = { kind: "cat", lives: 9 };
          const pet = (await api.postPets({ body: cat })).data;
          const event = (await api.postEvents({ body: { type: "paid", cents: "9007199254740993" } })).data?.[0];
          return {
            lives: pet?.kind === "cat" && pet.lives,
            found: (await api.getPets({ query: search })).data,
            size: (await api.postTrees({ body: { tree } })).data?.tree.parts[0].size,
            cents: event?.type === "paid" && event.cents,
            counts: (await api.getEvents({ query: { query: { a: 1, b: 2 } } })).data,
            saved: (await api.putFiles({ path: { path: "trips/2026 a" }, body: upload })).data,
            me: (await api.getMe()).data,
          };
        }
        main().then((answers) => console.log(JSON.stringify(answers)));`,
    },
  }),
};

describe("a generated client", function () {
  this.timeout("5m");

  for (const [name, setUp] of Object.entries(GENERATORS)) {
    it(`from ${name} compiles, and the server reads what it sends`, async () => {
      const { url, server, warnings } = await serve([Pets, Trees, Events, Files, Me], {
        openapi: { title: "Pets", version: "1" },
      });
      const { command, files } = setUp(url);
      const folder = folderWith({
        ...files,
        "package.json": { private: true },
        "openapi.json": server.openapi(),
        "tsconfig.json": tsconfig({ types: [], skipLibCheck: true }),
      });
      symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
      await run(folder, NODE_24, ...command);
      await run(folder, process.execPath, TSC);
      expect(JSON.parse(await run(folder, process.execPath, "main.js"))).to.eql(ANSWERS);
      expect(warnings).to.eql([]);
    });
  }
});
