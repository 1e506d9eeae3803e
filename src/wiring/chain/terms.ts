// Reads the contract of a guard, an interceptor or an injector.
import { isDeepStrictEqual } from "node:util";
import type { Contract } from "../../decorators/contracts";
import type { Site } from "../../decorators/site";
import { describeError } from "../../log";
import { isSchema } from "../../schema/issues";
import { isObject } from "../../values";
import { checkOptions, OBJECT, show, type Rule } from "../options";
import type { Part, Scheme, Terms } from "../plan";
import type { Report } from "../report";
import { planValidators, SCHEMA, UNDEFINED_FIX, warnIfUnconverted } from "../routes/contract";
import { readThrows } from "../routes/throws";

/** Gives the terms for one use of the class, with its decorator's arguments. */
export type TermsOf = (args: readonly unknown[]) => Terms;

const isSchemes = (schemes: unknown): boolean =>
  isObject(schemes) &&
  Object.entries(schemes).every(([name, scheme]) => /^[\w.-]+$/.test(name) && isObject(scheme) && "type" in scheme);
const isTexts = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === "string");

export const CONTRACT_RULES: Record<keyof Contract, Rule> = {
  validate: OBJECT,
  throws: ["a list of error classes", Array.isArray],
  security: [
    'schemes by name, such as { bearer: { type: "http", scheme: "bearer" } }, or a list of such alternatives',
    (security) => (Array.isArray(security) ? security.length > 0 && security.every(isSchemes) : isSchemes(security)),
  ],
  scopes: [
    "a list of strings, or a function that gives one",
    (scopes) => typeof scopes === "function" || isTexts(scopes),
  ],
};

/** One for each server, whose classes must agree on what each security scheme is. */
export class TermsReader {
  /** Whether any contract has a schema for the query. */
  hasQuerySchema = false;
  readonly #schemes = new Map<string, unknown>();

  constructor(private readonly report: Report) {}

  /** `contract` has passed `CONTRACT_RULES`. Nothing if it is empty. */
  read(site: Site, name: string, { validate, throws, security, scopes }: Contract<unknown>): TermsOf | undefined {
    if (!(validate ?? throws ?? security ?? scopes)) return undefined;
    const alternatives = [security ?? []].flat() as Record<string, Scheme>[];
    for (const [key, scheme] of alternatives.flatMap(Object.entries)) this.#register(site, name, key, scheme);
    if (scopes && !alternatives.flatMap(Object.values).some(takesScopes)) {
      this.report.warn(
        site,
        `${name} has scopes, but no OAuth or OpenID scheme to give them to. Add one to its security.`,
      );
    }
    const fixed = {
      name,
      validators: planValidators(this.#readSchemas(site, name, validate ?? {})),
      throws: readThrows(this.report, site, `The option "throws" of ${name}`, throws ?? []),
      schemes: Object.assign({}, ...alternatives),
    };
    if (fixed.validators.query) this.hasQuerySchema = true;
    return (args) => {
      const granted = this.#readScopes(site, name, scopes, args);
      const requirementOf = (schemes: Record<string, Scheme>): Record<string, readonly string[]> =>
        Object.fromEntries(Object.entries(schemes).map(([key, scheme]) => [key, takesScopes(scheme) ? granted : []]));
      return { ...fixed, security: alternatives.map(requirementOf) };
    };
  }

  #register(site: Site, name: string, key: string, scheme: unknown): void {
    if (!isDeepStrictEqual(this.#schemes.get(key) ?? scheme, scheme)) {
      const mistake = `${name} and another guard describe the security scheme "${key}" differently.`;
      this.report.problem("INVALID_OPTION", site, mistake, "Make them agree, or rename one.");
    }
    this.#schemes.set(key, scheme);
  }

  #readSchemas(site: Site, name: string, validate: NonNullable<Contract["validate"]>): typeof validate {
    const refuse = (mistake: string, fix: string): void =>
      this.report.problem("INVALID_OPTION", site, `The option "validate" of ${name} ${mistake}.`, fix);
    if (isSchema(validate)) {
      refuse("names no part of the request", "Write validate: { query: schema }.");
      return {};
    }
    const { body, ...parts } = validate as typeof validate & { body?: unknown };
    if (body) refuse("has a schema for the body", "Only the handler can have one. Ask for body to get its output.");
    for (const [part, schema] of Object.entries(parts))
      if (!schema) refuse(`has undefined for "${part}"`, UNDEFINED_FIX);
    const rules = { params: SCHEMA, query: SCHEMA, headers: SCHEMA };
    const schemas = checkOptions<typeof validate>(this.report, site, `"validate" of ${name}`, parts, rules);
    for (const [part, schema] of Object.entries(schemas))
      warnIfUnconverted(this.report, site, name, part as Part, schema);
    return schemas;
  }

  #readScopes(
    site: Site,
    name: string,
    scopes: Contract<unknown>["scopes"],
    args: readonly unknown[],
  ): readonly string[] {
    let outcome: string;
    try {
      const given = typeof scopes === "function" ? scopes([...args]) : (scopes ?? []);
      if (isTexts(given)) return given;
      outcome = `gives ${show(given)}`;
    } catch (error) {
      outcome = `throws ${describeError(error)}`;
    }
    const mistake = `For the arguments ${show(args)}, the option "scopes" of ${name} ${outcome}.`;
    this.report.problem("INVALID_OPTION", site, mistake, "It must give a list of strings.");
    return [];
  }
}

function takesScopes({ type }: Scheme): boolean {
  return type === "oauth2" || type === "openIdConnect";
}
