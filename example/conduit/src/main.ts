import { Server } from "fuse-http";
import { logger, options } from "./app";

void Server.start(options).then((server) => {
  // Longer than nginx keeps an idle connection, so that nginx is always the one to close it.
  server.httpServer.keepAliveTimeout = 65_000;
  logger.info(`Conduit's API is at ${server.url}/api, and its docs page at ${server.url}/docs`);
  // For the person who typed `npm start`. Started by `node` itself, as in production, the output is all JSON.
  if (process.env.npm_lifecycle_event) console.log(`\nConduit is ready. Open ${server.url}/docs`);
});
