// A running instance: the specification's API, the live feed, and what a balancer needs.
import { Server } from "fuse-http";
import { Health, Overload } from "fuse-http/plugins";
import { logger, options } from "./app";
import { autocommit, type Driver } from "./database/driver";
import { sql } from "./database/sql";
import { LivePlugin } from "./live/plugin";

const { DATABASE_URL, SHUTDOWN_DELAY } = process.env;

void Server.start({
  ...options,
  plugins: [
    Health({ check: ({ pool }: { pool: Driver }) => autocommit(pool).read(sql`select 1`) }),
    // The embedded database works on the event loop, so with it a lag is only a slow query.
    Overload({ maxDelay: DATABASE_URL ? 1000 : Infinity, maxInFlight: 500 }),
    ...options.plugins,
    LivePlugin(),
  ],
  shutdownDelay: Number(SHUTDOWN_DELAY ?? 0),
}).then((server) => {
  // Longer than nginx keeps an idle connection, so that nginx is always the one to close it.
  server.httpServer.keepAliveTimeout = 65_000;
  logger.info(`Conduit's API is at ${server.url}/api, and its docs page at ${server.url}/docs`);
  // For the person who typed `npm start`. Started by `node` itself, as in production, the output is all JSON.
  if (process.env.npm_lifecycle_event) console.log(`\nConduit is ready. Open ${server.url}/docs`);
});
