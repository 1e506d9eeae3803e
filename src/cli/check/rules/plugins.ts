// What start-up would report of a server's plugins, and the plugin that it cannot know of.
import type * as TS from "typescript";
import { probablyMeant } from "../../../wiring/options";
import { explainElsewhere } from "../../../wiring/plugins/boundaries";
import type { Declaration } from "../../model/application/declarations";
import { readLink } from "../../model/application/links";
import type { Namespace } from "../../model/application/namespaces";
import { definedPlugins, UNNAMED, type PluginDefinition } from "../../model/application/plugins";
import { pluginListing, type Application } from "../../model/application/servers";
import { providedValue } from "../../model/application/values";
import { placeOf, showPath, showPlace } from "../../model/places";
import { isInFunction } from "../../model/source/classes";
import { UNKNOWN } from "../../model/source/constants";
import type { Mark } from "../../model/source/decorators";
import { textIn } from "../../model/source/evaluate";
import { type Item } from "../../model/source/lists";
import { isTest, mayBeFake } from "../../model/source/imports";
import { apiType, type Project } from "../../model/source/project";
import { findMisfit } from "../../model/types/fit";
import type { Findings } from "../findings";
import { describe } from "./wording";

export function checkPlugins(project: Project, findings: Findings, application: Application): void {
  const { site, faults } = application;
  for (const { code, part, name, mistake, fix } of faults) {
    const { definition, site: used } = part.plugin!;
    if (code === "INVALID_OPTION") findings.add(code, definition ?? used, mistake, fix, name);
    else if (site) findings.add(code, used, mistake, fix, name);
  }
  if (!site) return;
  checkListedOnce(project, findings, application);
  if (!mayBeFake(project, site)) checkImported(project, findings, application);
  for (const { namespace, ...item } of application.middleware) {
    const owner = namespace.plugin
      ? `The middleware of the plugin "${namespace.plugin.name}"`
      : 'The option "middleware"';
    checkMiddleware(project, findings, application, { item, namespace, owner });
  }
}

/** For a guard or an interceptor that an endpoint has, and whose names could not be looked up. */
export function checkPluginOfLink(project: Project, findings: Findings, application: Application, mark: Mark): boolean {
  const { site, ofPlugins } = application;
  const lister = mark.definition && pluginListing(project, application, mark.identity);
  const mayBeListed = ofPlugins.some(
    ({ plugin }) => plugin!.name === UNNAMED || plugin!.decorators.includes(mark.identity!),
  );
  if (!site || !lister || mayBeListed || mark.isConditional) return false;
  const name = readLink(project, mark.definition)?.owner.name ?? mark.node.getText();
  reportUnlisted(findings, mark.node, name, lister);
  return true;
}

/** `owner` is where it stands, such as `@Use in Orders`. */
export function checkMiddleware(
  project: Project,
  findings: Findings,
  application: Application,
  { item: { value }, namespace, owner }: { item: Item; namespace: Namespace; owner: string },
): void {
  const name = textIn(project, [value]);
  if (name === undefined || value === UNKNOWN || !application.site) return;
  const mistake = (which: string): string => `${owner} names "${name}", which ${which}.`;
  const provider = namespace.providers.get(name);
  if (!provider) {
    const meant = probablyMeant(name, [...namespace.providers.keys()]);
    const hint = meant ? `Did you mean "${meant}"?` : "If it is a singleton, import its module.";
    const [code, which, fix] = explainElsewhere(application, name, namespace) ?? [
      "UNKNOWN_NAME",
      "nothing provides",
      hint,
    ];
    if (!namespace.openedBy) findings.add(code, value.node, mistake(which), fix);
  } else if (provider.scope === "request") {
    const fix = 'Middleware is made once. Give its injector { scope: "singleton" }.';
    findings.add("INVALID_OPTION", value.node, mistake("is a request injector"), fix);
  } else {
    const { shape } = providedValue(project, provider);
    const misfit = findMisfit(project, shape, apiType(project, "Middleware")!, { mayTakeOthers: true });
    if (misfit)
      findings.add(
        "INVALID_OPTION",
        value.node,
        mistake(`is ${describe(project, shape)}`),
        "Let it be a middleware function.",
      );
  }
}

function checkListedOnce(project: Project, findings: Findings, application: Application): void {
  const { site, ofPlugins, listed, loaded } = application;
  const plugins = ofPlugins.map(({ plugin }) => plugin!);
  const byName = new Map<string, (typeof plugins)[number]>();
  const listers = new Map<TS.Node, PluginDefinition>();
  for (const plugin of plugins.filter(({ isSure }) => isSure)) {
    const namesake = plugin.name === UNNAMED ? undefined : byName.get(plugin.name);
    if (namesake) {
      const mistake = `Two plugins are called "${plugin.name}". The other is at ${showPlace(placeOf(namesake.site))}.`;
      findings.add("DUPLICATE_PLUGIN", plugin.site, mistake, "List it once, or rename one of them.");
      continue;
    }
    byName.set(plugin.name, plugin);
    for (const [member, name] of membersOf(project, plugin)) {
      const first = listers.get(member) ?? plugin;
      listers.set(member, first);
      // Each call of a function makes a class of its own.
      if (first === plugin || isInFunction(project, member)) continue;
      const fix = "Take it out of one. If it is an injector, let one export its name and the other need it.";
      findings.add(
        "LISTED_TWICE",
        plugin.definition!,
        `The plugins "${first.name}" and "${plugin.name}" both list ${name}.`,
        fix,
        name,
      );
    }
  }

  const imported = definedPlugins(project).filter(({ definition }) => loaded.has(definition!.getSourceFile()));
  const owners = new Map(imported.flatMap((plugin) => classesOf(plugin).map(({ owner }) => [owner, plugin] as const)));
  for (const { owner } of listed) {
    const [plugin, sure] = [owners.get(owner), listers.get(owner.node)];
    if (!plugin || isInFunction(project, owner.node)) continue;
    if (sure) {
      const mistake = `${owner.name} is listed both in the server's options and in the plugin "${sure.name}".`;
      findings.add(
        "LISTED_TWICE",
        site!,
        mistake,
        "Take it out of the server's options. The plugin brings it along.",
        owner.name,
      );
    } else if (!plugins.some(({ name, definition }) => name === UNNAMED || definition === plugin.definition)) {
      reportUnlisted(findings, site!, owner.name, plugin);
    }
  }
}

/** Until the plugin's module has run, its route is a route like any other, and lacks the guards of `at` and `setup`. */
function checkImported(project: Project, findings: Findings, { site, loaded, routes, host }: Application): void {
  const served = new Set(routes.filter(({ namespace }) => namespace === host).map(({ owner }) => owner));
  for (const { definition, name, routes: own } of definedPlugins(project)) {
    const file = definition!.getSourceFile();
    if (loaded.has(file) || isTest(project, file)) continue;
    for (const { owner, mark } of own.filter(({ owner }) => served.has(owner))) {
      const server = showPath(site!.getSourceFile().fileName);
      const mistake = `${server} imports ${owner.name}, but not its plugin "${name}", and so serves it without that plugin's prefix and guards.`;
      const fix = `Import ${showPath(file.fileName)} there, and list the plugin if its routes are wanted.`;
      findings.add("PLUGIN_NOT_IMPORTED", mark.node, mistake, fix);
    }
  }
}

function reportUnlisted(
  findings: Findings,
  node: TS.Node,
  member: string,
  { name, definition }: PluginDefinition,
): void {
  const mistake = `${member} belongs to the plugin "${name}" (${showPlace(placeOf(definition!))}), which the server does not list.`;
  findings.add("PLUGIN_NOT_LISTED", node, mistake, 'Add the plugin to the option "plugins".', member);
}

export function classesOf({ routes, injectors, errorHandlers }: PluginDefinition): Declaration[] {
  return [...routes, ...injectors, ...errorHandlers];
}

function membersOf(project: Project, plugin: PluginDefinition): Map<TS.Node, string> {
  const nameOf = (node: TS.Node): string => (node.parent as TS.VariableDeclaration).name?.getText() ?? "a guard";
  return new Map([
    ...classesOf(plugin).map(({ owner }) => [owner.node, owner.name] as [TS.Node, string]),
    ...plugin.decorators
      .filter((node) => !project.installed.has(node.getSourceFile()))
      .map((node) => [node, nameOf(node)] as [TS.Node, string]),
  ]);
}
