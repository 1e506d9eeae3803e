// Checks the plugins that a server lists, and runs their `setup`.
import { definitionOf } from "../../decorators/guards";
import type { Class, Definition, GroupDefinition } from "../../decorators/metadata";
import { recordOf, type PluginDefinition, type PluginRecord, type PluginSetup } from "../../decorators/plugin";
import { locate, type Site } from "../../decorators/site";
import { isThenable } from "../../thenable";
import { isError } from "../../values";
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

export function readPlugins(report: Report, instances: readonly unknown[], server: object): ListedPlugin[] {
  const listed = new Map<string, ListedPlugin>();
  for (const instance of instances) {
    const { plugin: record, options, group, site } = recordOf(instance)!;
    const { name, setup, ...lists } = readDefinition(report, record);
    if (name === undefined) continue;
    if (listed.has(name)) {
      const mistake = `Two plugins are called "${name}". The other is at ${locate(listed.get(name)!.site)}.`;
      report.problem("DUPLICATE_PLUGIN", site, mistake, "List it once, or rename one of them.");
      continue;
    }
    const given = runSetup(report, name, record.site, site, () =>
      setup?.call(record.definition, options, server as never),
    );
    const { routes = [], injectors = [], errorHandlers = [], decorators = [], needs = [], exports = [] } = lists;
    const { provide = {}, middleware = [], guards = [], interceptors = [] } = given ?? {};
    const classes = { routes, injectors, errorHandlers, decorators: decorators.map((one) => definitionOf(one)!) };
    const fromSetup = { isSetUp: given !== undefined, provide, middleware, guards, interceptors };
    listed.set(name, { record, name, site, group, needs, exports, ...classes, ...fromSetup });
  }
  return [...listed.values()];
}

function readDefinition(report: Report, { definition, site }: PluginRecord): Partial<PluginDefinition<unknown>> {
  if (definition?.name === undefined)
    report.problem("INVALID_OPTION", site, "A plugin has no name.", 'Give it one, as in Plugin({ name: "billing" }).');
  const owner = NAME[1](definition?.name) ? `the plugin "${definition!.name}"` : "a plugin";
  return checkOptions<PluginDefinition<unknown>>(report, site, owner, definition, DEFINITION_RULES);
}

/** Nothing if it fails. What it returns is its author's mistake, and what it throws is more likely its caller's. */
function runSetup(
  report: Report,
  name: string,
  defined: Site,
  called: Site,
  setup: () => unknown,
): PluginSetup | undefined {
  const owner = `setup of the plugin "${name}"`;
  try {
    const result = setup();
    if (!isThenable(result)) return checkOptions<PluginSetup>(report, defined, `the ${owner}`, result, SETUP_RULES);
    result.then(undefined, () => {});
    const fix = "Return at once, and leave what takes time to a singleton injector.";
    report.problem("PLUGIN_SETUP", defined, `The ${owner} returns a promise.`, fix);
  } catch (error) {
    const mistake = isError(error) ? `threw at ${locate(error)}: ${error.message}` : `threw ${show(error)}.`;
    report.problem("PLUGIN_SETUP", called, `The ${owner} ${mistake}`, "Check the options that the plugin is given.");
  }
  return undefined;
}
