import type { ServerOptions } from "fuse-http";

// Importing a module registers its routes and injectors.
import "./notes";

export const options = {
  provide: { apiKey: process.env.API_KEY },
  openapi: { title: "Notes", version: "1.0.0", docs: "/docs" },
} satisfies ServerOptions;
