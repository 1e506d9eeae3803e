// The names that each part of a server sees. The host and every plugin have their own, joined by `needs` and `exports`.
import type * as TS from "typescript";
import { connect, type Fault } from "../../../wiring/plugins/boundaries";
import { placeOf, showPlace } from "../places";
import type { UserClass } from "../source/classes";
import { propertyOf, textOf, UNKNOWN } from "../source/constants";
import type { Mark } from "../source/decorators";
import { mayBeFake } from "../source/imports";
import type { Project } from "../source/project";
import { ANYTHING, type Shape } from "../types/shape";
import type { Declaration } from "./declarations";
import type { ListedPlugin } from "./plugins";
import type { Provided } from "./provided";

/** What stands behind a name. */
export type Provider = {
  readonly name: string;
  /** Where it is declared. */
  readonly node: TS.Node;
  /** Whose names its injector uses. */
  readonly namespace: Namespace;
  /** `"request"`, `"singleton"` or `"provided"`, or `undefined` if it is not known. */
  readonly scope: string | undefined;
} & ({ readonly injector: UserClass; readonly mark: Mark; readonly isFake: boolean } | { readonly value: Shape });

export interface Namespace {
  /** Absent for the host. */
  readonly plugin: ListedPlugin | undefined;
  readonly providers: Map<string, Provider>;
  /** Code that cannot be read in full, so that a name which seems unknown may be provided. */
  openedBy: TS.Node | undefined;
}

export interface Namespaces {
  readonly host: Namespace;
  readonly ofPlugins: readonly Namespace[];
}

/** `hasFakes` is for the server of a test, whose values need only have what that test uses. */
export function addProviders(
  project: Project,
  namespace: Namespace,
  { injectors, provided, hasFakes }: { injectors: readonly Declaration[]; provided: Provided; hasFakes: boolean },
): void {
  const { providers } = namespace;
  for (const { owner, mark } of injectors) {
    const name = textOf(project, mark.args[0] ?? UNKNOWN);
    const written = propertyOf(project, mark.args[1], "scope");
    const scope = written ? textOf(project, written) : "request";
    const isFake = hasFakes && mayBeFake(project, owner.node);
    if (name === undefined) namespace.openedBy ??= mark.args[0] ?? mark.node;
    // Start-up refuses two injectors of one name, so only one of them can be in use.
    else if (providers.has(name)) providers.set(name, unknownProvider(name, mark.node, namespace));
    else providers.set(name, { name, node: owner.node, namespace, scope, injector: owner, mark, isFake });
  }
  for (const [name, { shape, node, isSure }] of provided.values) {
    // A value that may be missing leaves the injector in use, as it is when nothing overrides it.
    if (!isSure && providers.has(name)) continue;
    providers.set(name, { name, node, namespace, scope: "provided", value: hasFakes ? ANYTHING : shape });
  }
}

/** Stands for an injector or a value of which only the name is known. */
export function unknownProvider(name: string, node: TS.Node, namespace: Namespace): Provider {
  return { name, node, namespace, scope: undefined, value: ANYTHING };
}

/** Joins the parts' names. Returns the mistakes that hold whatever the code that cannot be read does. */
export function connectNamespaces(namespaces: Namespaces): Fault<Namespace>[] {
  const { host, ofPlugins } = namespaces;
  for (const part of ofPlugins) {
    const { exports, partial, site } = part.plugin!;
    if (partial.has("exports")) host.openedBy ??= site;
    for (const name of part.openedBy ? exports : []) {
      if (!part.providers.has(name)) part.providers.set(name, unknownProvider(name, site, part));
    }
  }

  const faults: Fault<Namespace>[] = [];
  let needer: Namespace;
  connect<Provider, Namespace>(namespaces, {
    refuse(fault) {
      const { code, part, name } = fault;
      const rival = host.providers.get(name);
      needer = part;
      if (code === "EXPORT_CLASH" && !(part.plugin!.isSure && (rival?.namespace.plugin?.isSure ?? true))) {
        // As in `isProduction ? Mail() : FakeMail()`.
        host.providers.set(name, unknownProvider(name, part.plugin!.site, part));
      } else if (code !== "UNMET_NEED" || !host.openedBy) {
        faults.push(fault);
      }
      // So that asking for it is not a second mistake.
      if (code === "INVALID_OPTION" && !rival) host.providers.set(name, unknownProvider(name, part.plugin!.site, part));
    },
    locate: ({ node }) => showPlace(placeOf(node)),
    standIn: (name) => unknownProvider(name, host.openedBy ?? needer.plugin!.site, host),
  });
  return faults;
}
