// Notices decorators from a second installed copy of this package. Each copy keeps its records to itself, as another
// version's may mean something else, so a guard of the other copy would be passed over in silence.
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { decoratedClasses, foreignAnnotations, ownMethods } from "../../decorators/metadata";
import type { Site } from "../../decorators/site";
import type { Report } from "../report";
import type { Level } from "./lineage";

/** As much of an annotation as every version has. */
interface Foreign {
  readonly kind: string;
  readonly site: Site;
  readonly member?: string;
  readonly group?: unknown;
}

/** What another copy's module of records exports. The first release says "notes" for annotations. */
interface Copy {
  readonly folder: string;
  readonly decoratedClasses: ReadonlySet<Function>;
  readonly origins: WeakMap<Function, { annotations?: Foreign[]; notes?: Foreign[]; member: string }>;
}

const ROLES = ["Route", "Injector", "ErrorHandler"];
const ONE_COPY = "Install one copy: `npm ls fuse-http` lists them, and a library should have it as a peer dependency.";

/** Checks classes against the other copies that are loaded when it is made. */
export class OtherCopies {
  readonly #copies = findCopies();

  constructor(private readonly report: Report) {}

  /** Refuses a class of ours that has another copy's decorator, unless ignoring that changes no answer. */
  check({ cls, name, lineage }: { cls: Function; name: string; lineage: readonly Level[] }): void {
    const inLineage = lineage.flatMap((level) => [...foreignOn(level.cls), ...this.#borrowed(level)]);
    // `cls` is not in its lineage where another library's decorator has swapped it.
    const onStandIn = cls === lineage[0]?.cls ? [] : foreignOn(cls);
    for (const { kind, site, group } of [...onStandIn, ...inLineage]) {
      if (ROLES.includes(kind) && !group) continue;
      const what = group ? "A group" : kind === "Guard" ? "A guard" : `@${kind}`;
      const mistake = `${what} in ${name} comes from a second copy of fuse-http, so it would be ignored.`;
      if (kind === "Doc") this.report.warn(site, `${mistake} ${ONE_COPY}`);
      else this.report.problem("NEVER_RUNS", site, mistake, ONE_COPY);
    }
  }

  /** Only a warning, as the other copy may have a server of its own. */
  warnOfUnseen(role: string): void {
    for (const { decoratedClasses: classes, folder } of this.#copies) {
      for (const cls of classes) {
        const site = foreignOn(cls).find(({ kind }) => kind === role)?.site;
        const doubt = `@${role} on ${cls.name} comes from a second copy of fuse-http (${folder}), so this server ignores it.`;
        if (site) this.report.warn(site, `${doubt} ${ONE_COPY}`);
      }
    }
  }

  /** The decorators of the methods that a mixin has copied to this level, and those of their classes. */
  #borrowed({ prototype }: Level): Foreign[] {
    return this.#copies.flatMap(({ origins }) =>
      ownMethods(prototype).flatMap(([, method]) => {
        const origin = origins.get(method);
        return (origin?.annotations ?? origin?.notes ?? []).filter(
          ({ member }) => !member || member === origin!.member,
        );
      }),
    );
  }
}

/** A sentence to add where a value was not recognised as ours, if a second copy could be the reason. */
export function otherCopyHint(): string {
  const [copy] = findCopies();
  return copy ? ` A second copy of fuse-http is loaded (${copy.folder}), and what it makes is not accepted here.` : "";
}

function foreignOn(cls: Function): Foreign[] {
  return foreignAnnotations(cls) as Foreign[];
}

/** Finds none inside a bundle, where only the marks on a class itself give a second copy away. */
function findCopies(): Copy[] {
  const { cache } = createRequire(process.execPath);
  return Object.keys(cache)
    .filter((file) => /[\\/]dist[\\/]decorators[\\/](metadata|notes)\.js$/.test(file))
    .map((file): Copy => ({ ...cache[file]?.exports, folder: resolve(file, "../../..") }))
    .filter((copy) => copy.decoratedClasses && copy.origins && copy.decoratedClasses !== decoratedClasses);
}
