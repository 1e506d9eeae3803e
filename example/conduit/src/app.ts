// The specification's API. A script or a test makes its server from these options, and main.ts adds to them.
import cors from "cors";
import type { ServerOptions } from "fuse-http";
import helmet from "helmet";
import { pinoHttp } from "pino-http";
import { ArticlesPlugin } from "./articles/plugin";
import { CommentsPlugin } from "./comments/plugin";
import { Errors } from "./errors";
import { log, logger } from "./log";
import { UsersPlugin } from "./users/plugin";

// What is in no plugin is registered by importing its module.
import "./config";
import "./database/pool";
import "./database/transaction";
import "./errors";
import "./health";

export { logger };

export const options = {
  prefix: "/api",
  plugins: [UsersPlugin(), ArticlesPlugin(), CommentsPlugin()],
  middleware: [
    pinoHttp({ logger }),
    // The directive would keep the docs page from loading over plain HTTP.
    helmet({ contentSecurityPolicy: { directives: { upgradeInsecureRequests: null } } }),
    cors(),
  ],
  timeout: 10_000,
  log,
  openapi: { title: "Conduit", version: "1.0.0", docs: "/docs", errors: Errors },
} satisfies ServerOptions;
