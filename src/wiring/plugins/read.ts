// Checks the plugins that a server lists, and runs their `setup`.
import { definitionOf } from "../../decorators/guards";
import type { Class, GroupDefinition } from "../../decorators/metadata";
import { recordOf, type PluginDefinition, type PluginRecord, type PluginSetup } from "../../decorators/plugin";
import { locate, type Site } from "../../decorators/site";
import { describeError } from "../../log";
import { isThenable } from "../../thenable";
import { checkOptions, CLASSES, GUARDS, INTERCEPTORS, listOf, MIDDLEWARE_LIST, OBJECT, type Rule } from "../options";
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
  readonly needs: readonly string[];
  readonly exports: readonly string[];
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
    const owner = NAME[1](record.definition?.name) ? `the plugin "${record.definition!.name}"` : "a plugin";
    const definition = checkOptions<PluginDefinition<unknown>>(
      report,
      record.site,
      owner,
      record.definition,
      DEFINITION_RULES,
    );
    const { name, routes = [], injectors = [], errorHandlers = [], needs = [], exports = [], setup } = definition;
    if (name === undefined) {
      if (record.definition?.name !== undefined) continue;
      report.problem(
        "INVALID_OPTION",
        record.site,
        "A plugin has no name.",
        'Give it one, as in Plugin({ name: "billing" }).',
      );
    } else if (listed.has(name)) {
      const mistake = `Two plugins are called "${name}". The other is at ${locate(listed.get(name)!.site)}.`;
      report.problem("DUPLICATE_PLUGIN", site, mistake, "List it once, or rename one of them.");
    } else {
      const given = runSetup(report, record.site, owner, () =>
        setup?.call(record.definition, options, server as never),
      );
      const { provide = {}, middleware = [], guards = [], interceptors = [] } = given;
      const own = { routes, injectors, errorHandlers, needs, exports, provide, middleware, guards, interceptors };
      listed.set(name, { record, name, site, group, ...own });
    }
  }
  return [...listed.values()];
}

function runSetup(report: Report, site: Site, owner: string, setup: () => unknown): PluginSetup {
  try {
    const result = setup();
    if (!isThenable(result))
      return checkOptions<PluginSetup>(report, site, `the setup of ${owner}`, result, SETUP_RULES);
    result.then(undefined, () => {});
    const fix = "Return at once, and leave what takes time to a singleton injector.";
    report.problem("PLUGIN_SETUP", site, `The setup of ${owner} returns a promise.`, fix);
  } catch (error) {
    const mistake = `The setup of ${owner} threw: ${describeError(error)}`;
    report.problem("PLUGIN_SETUP", site, mistake, "Check the options that the plugin is given.");
  }
  return {};
}
