import { Server } from "fuse-http";
import { logger, options } from "./app";

void Server.start(options).then((server) => {
  // Longer than nginx keeps an idle connection, so that nginx is always the one to close it.
  server.httpServer.keepAliveTimeout = 65_000;
  logger.info(`Conduit's API is at ${server.url}/api, and its docs page at ${server.url}/docs`);
});
