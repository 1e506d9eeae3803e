// What a name means where it is asked for. Start-up and `fuse-http check` both go by this.
import { suggest } from "../options";
import { BUILT_INS, YIELDING_BUILT_INS, type BuiltIn } from "../plan";

/** The names on offer to one function, besides the built-in ones. */
export interface Offer<Provider = unknown> {
  /** Injectors and provided values. */
  readonly providers: ReadonlyMap<string, Provider>;
  readonly params: Pick<ReadonlySet<string>, "has" | "keys">;
  /** Whether `params` are one route's own. Otherwise they are those of all routes, and yield to any other meaning. */
  readonly isRoute: boolean;
  /** Whether the function is a guard's or an interceptor's. */
  readonly hasArgs: boolean;
  /** Whether it runs where no path parameter could be meant, as a singleton does. */
  readonly isOutsideRequest?: boolean;
}

export interface Meaning {
  /** Without the underscore that marks a parameter as unused. */
  readonly name: string;
  readonly kind: "provider" | "builtIn" | "param" | "ambiguous" | "unknown";
}

export function isBuiltIn(name: string): name is BuiltIn {
  return (BUILT_INS as readonly string[]).includes(name);
}

export function isYieldingBuiltIn(name: string): name is (typeof YIELDING_BUILT_INS)[number] {
  return (YIELDING_BUILT_INS as readonly string[]).includes(name);
}

export function exists(name: string, { providers, params }: Pick<Offer, "providers" | "params">): boolean {
  return isBuiltIn(name) || isYieldingBuiltIn(name) || providers.has(name) || params.has(name);
}

export function lookUp(written: string, offer: Offer): Meaning {
  const name = written.startsWith("_") && !exists(written, offer) ? written.slice(1) : written;
  const isOffered = isBuiltIn(name) && (name !== "args" || offer.hasArgs);
  const kind = offer.providers.has(name) ? "provider" : isOffered ? "builtIn" : undefined;
  if (kind) return { name, kind: offer.isRoute && offer.params.has(name) ? "ambiguous" : kind };
  if (isYieldingBuiltIn(name) && (offer.isOutsideRequest || !offer.params.has(name))) return { name, kind: "builtIn" };
  return { name, kind: offer.params.has(name) ? "param" : "unknown" };
}

/** A sentence that names the nearest name on offer. */
export function suggestName(name: string, { providers, params }: Pick<Offer, "providers" | "params">): string {
  return suggest(name, [
    ...providers.keys(),
    ...params.keys(),
    ...BUILT_INS.filter((other) => other !== "args"),
    ...YIELDING_BUILT_INS,
  ]);
}
