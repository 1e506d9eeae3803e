import { Doc, Route } from "fuse-http";
import { sql, type Db } from "./database/sql";

@Route("/health")
@Doc({ hidden: true })
class Health {
  async get(db: Db): Promise<void> {
    await db.query(sql`select 1`);
  }
}
