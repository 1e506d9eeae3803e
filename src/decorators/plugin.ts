// eslint-disable-next-line no-restricted-imports -- A plugin is given the server, whose type alone is needed here.
import type { Server } from "../server/server";
import { definitionOf, type Guard, type Middleware } from "./guards";
import { ownAnnotations, type Class, type ForClassOrMethod, type GroupDefinition } from "./metadata";
import { captureSite, type Site } from "./site";

/**
 * What `Plugin` is given.
 *
 * @example
 * const clock: PluginDefinition = {
 *   name: "clock",
 *   exports: ["now"],
 *   setup: () => ({ provide: { now: () => new Date() } }),
 * };
 */
export interface PluginDefinition<
  Options = void,
  Name extends string = string,
  Needs extends string = string,
  Exports extends string = string,
> {
  /** For messages and `server.routes`. No two plugins of a server may share it. */
  name: Name;
  routes?: readonly Class[];
  injectors?: readonly Class[];
  /** Those that name an error class serve the whole server, and the others only the plugin's routes. */
  errorHandlers?: readonly Class[];
  /** The guards and interceptors that use its names, uncalled. The host's routes may have them too. */
  decorators?: readonly Guard<never>[];
  /** The names that it takes from the host, or from another plugin's `exports`. */
  needs?: readonly Needs[];
  /** The names that it gives to the host. Its others are private. */
  exports?: readonly Exports[];
  /** Runs once for each server, before the wiring is checked. */
  setup?(options: Options, server: Server): PluginSetup | void;
}

/**
 * What a plugin's `setup` may return. All but `provide` applies to the whole server.
 *
 * @example
 * import helmet from "helmet";
 *
 * const Hardened = Plugin({ name: "hardened", setup: (): PluginSetup => ({ middleware: [helmet()] }) });
 */
export interface PluginSetup {
  /** Ready values, among the plugin's own names. */
  provide?: Readonly<Record<string, unknown>>;
  /** It runs before the server's own. A string is one of the plugin's names. */
  middleware?: readonly (Middleware | string)[];
  /** They run after the server's own. */
  guards?: readonly ForClassOrMethod[];
  /** They run inside the server's own. */
  interceptors?: readonly ForClassOrMethod[];
}

/**
 * A plugin with its options, for the server's `plugins`. The type arguments tell `fuse-http check` the name, the needs
 * and the exports of a plugin whose source it cannot read.
 *
 * @example
 * function startWith(billing: PluginInstance) { return Server.start({ plugins: [billing.at("/billing", SignedIn())] }); }
 */
export interface PluginInstance<
  Name extends string = string,
  Needs extends string = string,
  Exports extends string = string,
> {
  /** Puts the plugin's routes in a group. It takes what `Route.group` takes. */
  at(prefix: string, ...decorators: ForClassOrMethod[]): PluginInstance<Name, Needs, Exports>;
}

/**
 * What `Plugin` returns. Call it with the plugin's options.
 *
 * @example
 * function startWith(Billing: Plugin<{ key: string }>, key: string) { return Server.start({ plugins: [Billing({ key })] }); }
 */
export type Plugin<
  Options = void,
  Name extends string = string,
  Needs extends string = string,
  Exports extends string = string,
> = (
  ...options: undefined extends Options ? [options?: Options] : [options: Options]
) => PluginInstance<Name, Needs, Exports>;

/**
 * One call of `Plugin`. It is unchecked until a server lists it.
 *
 * @internal
 */
export interface PluginRecord {
  readonly definition: Partial<PluginDefinition<unknown>> | undefined;
  readonly site: Site;
}

/** @internal */
export interface InstanceRecord {
  readonly plugin: PluginRecord;
  readonly options: unknown;
  readonly group: GroupDefinition | undefined;
  readonly site: Site;
}

const instances = new WeakMap<object, InstanceRecord>();
const listers = new WeakMap<object, PluginRecord[]>();

/**
 * Makes a part of an application, or a package, with names of its own. The classes that it lists join only a server that
 * lists the plugin.
 *
 * @example
 * ```ts
 * @Route("/invoices")
 * class Invoices {
 *   get(user: User, currency: string) { return { customer: user.id, currency }; }
 * }
 *
 * const Billing = Plugin({
 *   name: "billing",
 *   routes: [Invoices],
 *   needs: ["user"],
 *   setup: (options: { currency: string }) => ({ provide: { currency: options.currency } }),
 * });
 *
 * Server.start({ plugins: [Billing({ currency: "EUR" }).at("/billing", SignedIn())] });
 * ```
 */
export function Plugin<
  Options = void,
  Name extends string = string,
  // A list that is left out is empty, unless the caller has written `Options` and so switched inference off.
  Needs extends string = string extends Name ? string : never,
  Exports extends string = string extends Name ? string : never,
>(definition: PluginDefinition<Options, Name, Needs, Exports>): Plugin<Options, Name, Needs, Exports> {
  const plugin = { definition, site: captureSite(Plugin) } as PluginRecord;
  const { routes, injectors, errorHandlers, decorators } = plugin.definition ?? {};
  for (const member of [routes, injectors, errorHandlers, decorators].flat()) {
    if (typeof member === "function") listers.set(identityOf(member), [...new Set([...listersOf(member), plugin])]);
  }
  const use = (options?: unknown): PluginInstance =>
    instanceOf({ plugin, options, group: undefined, site: captureSite(use) });
  return use;
}

function instanceOf(record: InstanceRecord): PluginInstance {
  const at = (prefix: string, ...decorators: ForClassOrMethod[]): PluginInstance =>
    instanceOf({ ...record, group: { prefix, decorators, parent: record.group, site: captureSite(at) } });
  const instance = { at };
  instances.set(instance, record);
  return instance;
}

/** @internal */
export function recordOf(instance: unknown): InstanceRecord | undefined {
  return instances.get(instance as object);
}

/**
 * The plugins that list a class, or the definition of a guard or an interceptor.
 *
 * @internal
 */
export function listersOf(member: object): readonly PluginRecord[] {
  return listers.get(identityOf(member)) ?? [];
}

/** Another library's decorator may swap a class for a stand-in, which shares its annotations. */
function identityOf(member: object): object {
  return (typeof member === "function" && (definitionOf(member) ?? ownAnnotations(member))) || member;
}
