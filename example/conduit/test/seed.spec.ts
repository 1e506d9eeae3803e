import { PGlite } from "@electric-sql/pglite";
import { expect } from "chai";
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import supertest from "supertest";
import { openFolder } from "../dist/database/embedded";
import { migrate } from "../dist/database/migrate";
import { startInstance } from "./instance";

describe("the demo data", () => {
  let folder, instance;
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), "conduit-"))));
  afterEach(async () => {
    await instance?.stop("SIGKILL");
    rmSync(folder, { recursive: true });
  });

  function seed() {
    const env = { ...process.env, DATA_DIR: folder, LOG_LEVEL: "warn", DATABASE_URL: "", JWT_SECRET: "" };
    return promisify(execFile)(process.execPath, [join(__dirname, "../dist/seed.js")], { env });
  }

  it("is added once and with no warning, and is served to a user who signs in", async () => {
    const first = await seed();
    const [, email, password] = /^Sign in as (\S+) or \S+, with the password (\S+)\n$/.exec(first.stdout);
    expect(await seed()).to.eql({ stdout: "The demo data is there already.\n", stderr: "" });

    instance = startInstance({ DATA_DIR: folder });
    const http = supertest.agent(await instance.url);
    const { body } = await http.post("/users/login").send({ user: { email, password } }).expect(200);
    http.set("Authorization", `Token ${body.user.token}`);
    expect((await http.get("/articles")).body.articlesCount).to.equal(2);
    const [article, ...others] = (await http.get("/articles/feed")).body.articles;
    expect(others).to.eql([]);
    expect(article).to.deep.include({ title: "A slow loaf", tagList: ["bread", "demo"], favorited: true });
    const { comments } = (await http.get(`/articles/${article.slug}/comments`)).body;
    expect(comments.map(({ author }) => author.username)).to.eql([body.user.username]);
  });

  it("leaves nothing behind if a late step fails", async () => {
    const driver = await openFolder(folder);
    await migrate(driver);
    await (await driver.connect()).exec("alter table comments add constraint never check (false)");
    await driver.close();

    expect((await seed().catch((error) => error)).stderr).to.include('violates check constraint "never"');
    const pglite = new PGlite(join(folder, "postgres"));
    expect((await pglite.query("select from users").finally(() => pglite.close())).rows).to.eql([]);
  });
});
