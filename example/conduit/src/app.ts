import cors from "cors";
import type { ServerOptions } from "fuse-http";
import helmet from "helmet";
import { pino } from "pino";
import { pinoHttp } from "pino-http";
import { Errors } from "./errors";

// Importing a module registers its routes, injectors and error handlers.
import "./users/routes";
import "./articles/routes";
import "./comments/routes";
import "./health";

import "./articles/store";
import "./comments/store";
import "./config";
import "./database/pool";
import "./database/transaction";
import "./errors";
import "./users/store";
import "./users/tokens";

export const logger = pino({ level: process.env.LOG_LEVEL ?? "info", redact: ["req.headers.authorization"] });

export const options = {
  prefix: "/api",
  middleware: [
    pinoHttp({ logger }),
    // The directive would keep the docs page from loading over plain HTTP.
    helmet({ contentSecurityPolicy: { directives: { upgradeInsecureRequests: null } } }),
    cors(),
  ],
  timeout: 10_000,
  logger,
  openapi: { title: "Conduit", version: "1.0.0", docs: "/docs", errors: Errors },
} satisfies ServerOptions;
