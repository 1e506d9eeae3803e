import { createRequire } from "node:module";
import type { Site } from "../decorators/site";
import { findPeer } from "../peers";
import type { Endpoint } from "../wiring/plan";
import type { Report } from "../wiring/report";

export type Ws = typeof import("ws");

/** Before this one, a request with many headers could end the process. */
const OLDEST = "8.17.1";

/** The version is checked here, as a range in package.json would make npm refuse apps that have an older `ws` for other ends. */
export function loadWs(report: Report, { handler, site }: Endpoint): Ws | undefined {
  const manifest = findPeer("ws");
  if (!manifest) return refuse(report, site, `${handler.label} needs the package "ws", which is not installed.`, "ws");
  const load = createRequire(manifest);
  const { version } = load(manifest) as { version: string };
  if (version.localeCompare(OLDEST, "en", { numeric: true }) >= 0) return load("./") as Ws;
  const mistake = `${handler.label} needs the package "ws" from version ${OLDEST} on, but ${version} is installed.`;
  return refuse(report, site, mistake, "ws@8");
}

function refuse(report: Report, site: Site, mistake: string, wanted: string): undefined {
  report.problem("MISSING_PACKAGE", site, mistake, `Run: npm install ${wanted}`);
}
