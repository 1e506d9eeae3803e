// How `needs` and `exports` join the names of the host and its plugins. Start-up and `fuse-http check` both go by this.
import { isBuiltIn, isYieldingBuiltIn } from "../names/lookup";
import { probablyMeant } from "../options";

interface Plugin {
  readonly name: string;
  readonly needs: readonly string[];
  readonly exports: readonly string[];
}

interface Provider {
  readonly scope: string | undefined;
  readonly namespace: object;
}

/** The names of the host, which has no `plugin`, or of one plugin. */
interface Names<Own extends Provider = Provider> {
  readonly plugin: Plugin | undefined;
  readonly providers: Map<string, Own>;
}

interface Parts<Part extends Names = Names> {
  readonly host: Part;
  readonly ofPlugins: readonly Part[];
}

/** A name that a plugin cannot have, or cannot give. */
export interface Fault<Part> {
  /** `INVALID_OPTION` is a mistake in the plugin itself, and the others in how a server has listed it. */
  readonly code: "INVALID_OPTION" | "EXPORT_CLASH" | "UNMET_NEED";
  readonly part: Part;
  readonly name: string;
  readonly mistake: string;
  readonly fix: string;
}

interface Caller<Own, Part> {
  refuse(fault: Fault<Part>): void;
  locate(injector: Own): string;
  /** Takes the place of an unmet need, so that asking for it is not a second mistake. */
  standIn(name: string): Own;
}

/** Call this once each part has its own names. */
export function connect<Own extends Provider, Part extends Names<Own>>(
  parts: Parts<Part>,
  caller: Caller<Own, Part>,
): void {
  const { host, ofPlugins } = parts;
  const exporters = new Map<string, Plugin>();

  const give = (part: Part, plugin: Plugin, name: string): void => {
    const [own, hosts] = [part.providers.get(name), host.providers.get(name)];
    const gives = `The plugin "${plugin.name}" exports "${name}"`;
    if (!own) {
      const meant = probablyMeant(name, [...part.providers.keys()]);
      const fix = meant ? `Did you mean "${meant}"?` : "List its injector, or provide it in setup.";
      return caller.refuse({ code: "INVALID_OPTION", part, name, mistake: `${gives}, but has no such name.`, fix });
    }
    const rival = exporters.get(name);
    exporters.set(name, plugin);
    if (rival || (hosts && hosts.scope !== "provided")) {
      const other = rival
        ? `so does the plugin "${rival.name}"`
        : `the host has an injector of that name (${caller.locate(hosts!)})`;
      const fix = 'Rename one, or take it out of the exports. To replace it, use the option "provide".';
      caller.refuse({ code: "EXPORT_CLASH", part, name, mistake: `${gives}, and ${other}.`, fix });
    } else if (hosts) {
      part.providers.set(name, hosts);
    } else {
      host.providers.set(name, own);
    }
  };

  const take = (part: Part, plugin: Plugin, name: string): void => {
    const given = host.providers.get(name);
    const needs = `The plugin "${plugin.name}" needs "${name}"`;
    if (part.providers.get(name)?.namespace === part) {
      const fix = "Rename its own, or take the name out of its needs.";
      caller.refuse({ code: "INVALID_OPTION", part, name, mistake: `${needs}, but has that name itself.`, fix });
    } else if (given) {
      part.providers.set(name, given);
    } else if (!isBuiltIn(name) && !isYieldingBuiltIn(name)) {
      const owner = privateOwnerOf(parts, name);
      const meant = probablyMeant(name, [...host.providers.keys()]);
      const fix = owner
        ? `The plugin "${owner.name}" has it, but does not export it.`
        : `Add an injector, a provided value or a plugin that exports it.${meant ? ` The host has "${meant}".` : ""}`;
      caller.refuse({ code: "UNMET_NEED", part, name, mistake: `${needs}, which nothing provides.`, fix });
      part.providers.set(name, caller.standIn(name));
    }
  };

  for (const part of ofPlugins) for (const name of new Set(part.plugin!.exports)) give(part, part.plugin!, name);
  for (const part of ofPlugins) for (const name of part.plugin!.needs) take(part, part.plugin!, name);
}

/** Why a name that exists elsewhere is unknown to one part, and the fix. */
export function explainElsewhere(
  parts: Parts,
  name: string,
  { plugin }: Names,
): [code: "PRIVATE_NAME" | "UNDECLARED_NEED", which: string, fix: string] | undefined {
  const shared = parts.host.providers.get(name);
  if (plugin && shared) {
    const exporter = parts.ofPlugins.find((part) => part === shared.namespace)?.plugin;
    const whose = exporter ? `exported by the plugin "${exporter.name}"` : "the host's";
    return [
      "UNDECLARED_NEED",
      `is ${whose}, and not in the needs of the plugin "${plugin.name}"`,
      `Add "${name}" to its needs.`,
    ];
  }
  const owner = privateOwnerOf(parts, name);
  if (!owner) return undefined;
  const fix = plugin
    ? `Add "${name}" to the exports of "${owner.name}", and to the needs of "${plugin.name}".`
    : `Add "${name}" to its exports. Or, if the class that asks is part of that plugin, list it there.`;
  return ["PRIVATE_NAME", `is private to the plugin "${owner.name}"`, fix];
}

export function privateOwnerOf({ ofPlugins }: Parts, name: string): Plugin | undefined {
  return ofPlugins.find((part) => isPrivate(name, part))?.plugin;
}

/**
 * Whether a class of `part` may take `name` for a path parameter that `author` has written, which is unknown outside a
 * route. Across parts, the name must mean the same in both. Otherwise a path could clash with a name that its author cannot
 * see, or stand in for an injector that is missing from `needs`.
 */
export function seesParam(part: Names, name: string, author: Names | undefined): boolean {
  if (author === part) return true;
  if (part.plugin && isYieldingBuiltIn(name)) return false;
  return !author || author.providers.get(name) === part.providers.get(name);
}

function isPrivate(name: string, part: Names): boolean {
  const { plugin, providers } = part;
  return plugin !== undefined && providers.get(name)?.namespace === part && !plugin.exports.includes(name);
}
