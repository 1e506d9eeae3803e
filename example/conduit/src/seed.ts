// Adds demo data, through the same stores and transaction as the routes.
import { Server, type Run } from "fuse-http";
import { randomBytes } from "node:crypto";
import { options } from "./app";
import type { Articles } from "./articles/store";
import type { Comments } from "./comments/store";
import type { Db } from "./database/sql";
import type { User, Users } from "./users/store";

interface Names {
  run: Run;
  db: Db;
  users: Users;
  articles: Articles;
  comments: Comments;
}

const DEMO = [
  {
    account: { username: "demo-ada", email: "ada@demo.example" },
    post: { title: "Why tides turn", description: "Twice a day", body: "The moon pulls.", tagList: ["demo", "sea"] },
    remark: "Mine never rises in winter.",
  },
  {
    account: { username: "demo-ben", email: "ben@demo.example" },
    post: { title: "A slow loaf", description: "Flour and time", body: "Wait a night.", tagList: ["demo", "bread"] },
    remark: "And the sun helps a little.",
  },
];

/** Resolves to the users' password, or to nothing if they are there already. */
async function seed({ run, db, users }: Names): Promise<string | undefined> {
  for (const { account } of DEMO) {
    if ((await users.byEmail(account.email)) ?? (await users.profile(account.username, undefined))) return undefined;
  }
  // A fixed one would let anybody into a public server that has been seeded.
  const password = randomBytes(12).toString("base64url");
  const authors: User[] = [];
  for (const { account } of DEMO) authors.push(await users.create({ ...account, password }));

  for (const [index, author] of authors.entries()) {
    const other = (index + 1) % DEMO.length;
    const reader = authors[other];
    // The stores belong to one caller and one article, so each needs a run. Given `db`, those share this transaction.
    const article = await run(({ articles }: Names) => articles.create(author, DEMO[index].post), {
      provide: { db, viewer: author },
    });
    await run(
      async ({ articles, comments }: Names) => {
        await users.setFollowing(reader, article.author, true);
        await articles.setFavorite(reader, article, true);
        await comments.create(reader, DEMO[other].remark);
      },
      { provide: { db, viewer: reader, article } },
    );
  }
  return password;
}

async function main(): Promise<void> {
  const server = new Server(options);
  try {
    const run = await server.resolve<Run>("run");
    const password = await run(seed, { provide: { isReadOnly: false } });
    const emails = DEMO.map(({ account }) => account.email).join(" or ");
    console.log(password ? `Sign in as ${emails}, with the password ${password}` : "The demo data is there already.");
  } finally {
    await server.close();
  }
}

void main();
