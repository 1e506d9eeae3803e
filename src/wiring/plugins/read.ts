// Checks the plugins that a server lists, and runs their `setup`.
import { definitionOf } from "../../decorators/guards";
import type { Class, Definition, GroupDefinition } from "../../decorators/metadata";
import {
  recordOf,
  type InstanceRecord,
  type PluginDefinition,
  type PluginRecord,
  type PluginSetup,
} from "../../decorators/plugin";
import { locate, type Site } from "../../decorators/site";
import { isThenable } from "../../thenable";
import { isError, isObject } from "../../values";
import {
  checkOptions,
  CLASSES,
  GUARDS,
  INTERCEPTORS,
  listOf,
  MIDDLEWARE_LIST,
  OBJECT,
  show,
  type Rule,
} from "../options";
import type { Report } from "../report";

/** A plugin as one server has it. */
export interface ListedPlugin extends Required<PluginSetup> {
  readonly record: PluginRecord;
  readonly name: string;
  /** Where it was given its options. */
  readonly site: Site;
  readonly group: GroupDefinition | undefined;
  readonly routes: readonly Class[];
  readonly injectors: readonly Class[];
  readonly errorHandlers: readonly Class[];
  readonly decorators: readonly Definition[];
  readonly needs: readonly string[];
  readonly exports: readonly string[];
  /** False if its `setup` has failed, which has been reported. */
  readonly isSetUp: boolean;
}

const NAME: Rule = ["a string that is not empty", (name) => typeof name === "string" && name !== ""];
const DEFINITION_RULES: Record<keyof PluginDefinition, Rule> = {
  name: NAME,
  routes: CLASSES,
  injectors: CLASSES,
  errorHandlers: CLASSES,
  decorators: listOf("guards and interceptors that have not been called, such as [PaidPlan]", (one) =>
    Boolean(definitionOf(one)),
  ),
  needs: listOf("names", NAME[1]),
  exports: listOf("names", NAME[1]),
  setup: ["a function", (setup) => typeof setup === "function"],
};
const SETUP_RULES: Record<keyof PluginSetup, Rule> = {
  provide: OBJECT,
  middleware: MIDDLEWARE_LIST,
  guards: GUARDS,
  interceptors: INTERCEPTORS,
};

const NOTHING = {
  routes: [],
  injectors: [],
  errorHandlers: [],
  needs: [],
  exports: [],
  provide: {},
  middleware: [],
  guards: [],
  interceptors: [],
};

export function readPlugins(report: Report, instances: readonly unknown[], server: object): ListedPlugin[] {
  const listed = new Map<string, ListedPlugin>();
  for (const instance of instances) {
    const use = recordOf(instance)!;
    const { plugin: record, group, site } = use;
    const { name, setup, decorators = [], ...lists } = readDefinition(report, record);
    if (name === undefined) continue;
    if (listed.has(name)) {
      const mistake = `Two plugins are called "${name}". The other is at ${locate(listed.get(name)!.site)}.`;
      report.problem("DUPLICATE_PLUGIN", site, mistake, "List it once, or rename one of them.");
      continue;
    }
    if (group && !lists.routes?.length) {
      const doubt = `.at() has no effect on the plugin "${name}", which has no routes.`;
      report.warn(group.site, `${doubt} It neither moves nor guards a plugin's middleware, so remove it.`);
    }
    const given = setup ? runSetup(report, name, use, server) : {};
    listed.set(name, {
      ...NOTHING,
      ...lists,
      ...given,
      record,
      name,
      site,
      group,
      decorators: decorators.map((one) => definitionOf(one)!),
      isSetUp: given !== undefined,
    });
  }
  return [...listed.values()];
}

function readDefinition(report: Report, { definition, site }: PluginRecord): Partial<PluginDefinition<unknown>> {
  if (definition?.name === undefined)
    report.problem("INVALID_OPTION", site, "A plugin has no name.", 'Give it one, as in Plugin({ name: "billing" }).');
  const owner = NAME[1](definition?.name) ? `the plugin "${definition!.name}"` : "a plugin";
  // In an instance of a class, `setup` is no own key. Passing over it would drop its guards in silence.
  const fields = isObject(definition) ? { ...definition, setup: definition.setup } : definition;
  return checkOptions<PluginDefinition<unknown>>(report, site, owner, fields, DEFINITION_RULES, (name) =>
    Object.hasOwn(SETUP_RULES, name) ? `Return it from setup: setup: () => ({ ${name} }).` : undefined,
  );
}

/** Nothing if it fails. What it returns is its author's mistake, and what it throws is more likely its caller's. */
function runSetup(
  report: Report,
  name: string,
  { plugin, options, site }: InstanceRecord,
  server: object,
): PluginSetup | undefined {
  const owner = `setup of the plugin "${name}"`;
  let result: unknown;
  try {
    result = plugin.definition!.setup!(options, server as never);
  } catch (error) {
    const mistake = isError(error) ? `threw at ${locate(error)}: ${error.message}` : `threw ${show(error)}.`;
    report.problem("PLUGIN_SETUP", site, `The ${owner} ${mistake}`, "Check the options that the plugin is given.");
    return undefined;
  }
  if (isThenable(result)) {
    result.then(undefined, () => {});
    const fix = "Return at once, and leave what takes time to a singleton injector.";
    report.problem("PLUGIN_SETUP", plugin.site, `The ${owner} returns a promise.`, fix);
    return undefined;
  }
  if (result !== undefined && !isObject(result)) {
    const fix = `Return nothing, or an object with any of ${Object.keys(SETUP_RULES).join(", ")}.`;
    report.problem("PLUGIN_SETUP", plugin.site, `The ${owner} returns ${show(result)}.`, fix);
    return undefined;
  }
  return checkOptions<PluginSetup>(report, plugin.site, `the ${owner}`, result, SETUP_RULES, (field) =>
    Object.hasOwn(DEFINITION_RULES, field) ? `Give it to Plugin() itself, beside "name".` : undefined,
  );
}
