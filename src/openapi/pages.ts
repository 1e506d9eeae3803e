// /openapi.json and Swagger UI. They are ordinary routes, so that the server's guards stand before them too.
import escapeHtml from "escape-html";
import type { Request, Response } from "express";
import { dirname } from "node:path";
import { decoratedClasses, decorator, type Class } from "../decorators/metadata";
import type { Site } from "../decorators/site";
import { findPeer } from "../peers";
import type { Report } from "../wiring/report";
import type { OpenApiDocument, OpenApiOptions } from "./document";

const ASSETS = [
  "swagger-ui.css",
  "swagger-ui-bundle.js",
  "favicon-32x32.png",
  "oauth2-redirect.html",
  "oauth2-redirect.js",
];

// A file rather than an inline script, which helmet's default policy would block. Unless the app lists its servers,
// the API's address is taken from the document's, which stays right behind a proxy that strips a prefix.
const START_SCRIPT = `"use strict";
(async () => {
  const root = document.getElementById("swagger-ui");
  const url = new URL(root.dataset.document, location.href);
  const oauth2RedirectUrl = new URL("oauth2-redirect.html", document.currentScript.src).href;
  const response = await fetch(url);
  if (!response.ok) return root.append(url + " answered " + response.status);
  const spec = await response.json();
  if (root.dataset.servers !== "listed") spec.servers = [{ url: new URL(".", url).href.replace(/\\/$/, "") }];
  SwaggerUIBundle({ domNode: root, spec, validatorUrl: null, oauth2RedirectUrl });
})();
`;

export function createPages(
  report: Report,
  site: Site,
  { title, docs, servers }: OpenApiOptions,
  build: () => OpenApiDocument,
): Class[] {
  const page = (path: string, get: (req: Request, res: Response) => unknown): Class => {
    class OpenApiPage {
      get(req: Request, res: Response): unknown {
        return get(req, res);
      }
    }
    // The names are spelled out because this code may end up in the user's minified bundle.
    decorator({ kind: "Inject", site, names: ["req", "res"] })(OpenApiPage.prototype, "get");
    decorator({ kind: "Route", site, path, options: undefined })(OpenApiPage);
    decoratedClasses.delete(OpenApiPage);
    return OpenApiPage;
  };

  let document: OpenApiDocument | undefined;
  const json = page("/openapi.json", ({ baseUrl }) => ({
    ...(document ??= build()),
    ...(baseUrl && !servers && { servers: [{ url: baseUrl }] }),
  }));
  if (docs === undefined) return [json];

  const manifest = findPeer("swagger-ui-dist");
  if (!manifest) {
    const mistake = 'The option openapi.docs needs the package "swagger-ui-dist", which is not installed.';
    report.problem("MISSING_PACKAGE", site, mistake, "Run: npm install swagger-ui-dist");
    return [json];
  }
  const root = dirname(manifest);
  const folder = docs.replace(/\/*$/, "/");
  return [
    json,
    page(
      docs,
      (req, res) => void res.type("html").send(html(title, appRootFrom(req), folder.slice(1), servers !== undefined)),
    ),
    page(`${folder}start.js`, (_req, res) => void res.type("js").send(START_SCRIPT)),
    ...ASSETS.map((asset) => page(folder + asset, (_req, res) => res.sendFile(asset, { root }))),
  ];
}

/** The relative URL from the page to the app's root, wherever that is mounted. */
function appRootFrom({ path, originalUrl }: Request): string {
  const [asked] = originalUrl.split("?", 1);
  if (path === "/" && !asked.endsWith("/")) return `./${asked.split("/").at(-1)}/`;
  return `./${"../".repeat(path.split("/").length - 2)}`;
}

function html(title: string, appRoot: string, folder: string, listsServers: boolean): string {
  const assets = escapeHtml(appRoot + folder);
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)}</title>
<link rel="icon" href="${assets}favicon-32x32.png">
<link rel="stylesheet" href="${assets}swagger-ui.css">
</head>
<body>
<div id="swagger-ui" data-document="${escapeHtml(appRoot)}openapi.json" data-servers="${listsServers ? "listed" : "derived"}"></div>
<script src="${assets}swagger-ui-bundle.js"></script>
<script src="${assets}start.js"></script>
</body>
</html>
`;
}
