// Reads the class behind a guard or an interceptor, and the schemas of a contract.
import type * as TS from "typescript";
import { PARTS, type Part } from "../../../wiring/plan";
import { classBehind, readMethod, type Method, type UserClass } from "../source/classes";
import { propertyOf, UNKNOWN } from "../source/constants";
import { makerOf } from "../source/decorators";
import type { Project } from "../source/project";
import { outputOf } from "./endpoints";

/** A guard or an interceptor, and the method that the server calls on it. */
export interface Link {
  readonly owner: UserClass;
  readonly style: "init" | "allow" | "around";
  readonly method: Method;
}

/** The output of each schema in a contract's `validate`, and where that is written. */
export type OwnSchemas = Readonly<Partial<Record<Part, { readonly output: TS.Type; readonly node: TS.Node }>>>;

const links = new WeakMap<TS.Node, Link | undefined>();

export function readLink(project: Project, definition: TS.CallExpression): Link | undefined {
  if (links.has(definition)) return links.get(definition);
  const owner = definition.arguments[0] && classBehind(project, definition.arguments[0]);
  const styles = makerOf(project, definition) === "Interceptor" ? (["around"] as const) : (["init", "allow"] as const);
  const [link] = styles.flatMap((style) => {
    const method = owner && readMethod(project, owner, style, style === "around" ? 1 : 0);
    return method ? { owner, style, method } : [];
  });
  links.set(definition, link);
  return link;
}

const schemas = new WeakMap<TS.Node, OwnSchemas>();

/** `contract` is the second argument of `MethodDecorator`, `Interceptor` or `Injector`. */
export function ownSchemasOf(project: Project, contract: TS.Node | undefined): OwnSchemas {
  const { checker } = project;
  if (!contract) return {};
  if (!schemas.has(contract)) {
    const validate = propertyOf(project, contract, "validate");
    const node = validate === UNKNOWN ? contract : validate;
    const type = node && (validate === UNKNOWN ? checker.getAnyType() : checker.getTypeAtLocation(node));
    const entries = PARTS.flatMap((part) => {
      const output = type && part !== "body" && outputOf(project, type, part);
      return output ? [[part, { output, node }]] : [];
    });
    schemas.set(contract, Object.fromEntries(entries));
  }
  return schemas.get(contract)!;
}
