// fuse-http explain: prints a server's endpoints, the steps of one, or what a name means.
import { findConfig } from "../config-path";
import { chooseServers, severalServers } from "../model/application/choice";
import type { Application } from "../model/application/servers";
import { Planner } from "../model/application/steps";
import { withProject } from "../model/read";
import type { Project } from "../model/source/project";
import { explainEndpoint, listEndpoints } from "./endpoints";
import { explainName } from "./names";
import { notesOn } from "./notes";
import { printEndpoints, printList, printMeanings } from "./print";

export interface ExplainOptions {
  readonly project?: string;
  readonly server?: string;
  readonly json?: boolean;
}

/** `subject` is an endpoint, such as `POST /orders`, or a name. Resolves to the text to print. */
export function runExplain(subject: string | undefined, { project, server, json }: ExplainOptions): Promise<string> {
  return withProject(findConfig(project), (read) => {
    const servers = chooseServers(read, server);
    // A script may make a second server from the same options.
    const lists = servers.length > 1 ? servers.map((one) => JSON.stringify(explain(read, one, undefined).data)) : [];
    if (new Set(lists).size > 1) throw severalServers(servers);

    const { data, text } = explain(read, servers[0], subject);
    const notes = notesOn(servers[0]);
    return json ? JSON.stringify({ ...data, notes }, null, 2) : [text, ...notes].join("\n\n");
  });
}

function explain(project: Project, server: Application, subject: string | undefined): { data: object; text: string } {
  const planner = new Planner(project, server);
  if (subject === undefined) {
    const endpoints = listEndpoints(project, planner);
    return { data: { endpoints }, text: printList(endpoints) };
  }
  if (/[\s/]/.test(subject)) {
    const endpoints = explainEndpoint(project, planner, subject);
    return { data: { endpoints }, text: printEndpoints(endpoints) };
  }
  const meanings = explainName(project, planner, subject);
  return { data: { name: subject, meanings }, text: printMeanings(subject, meanings) };
}
