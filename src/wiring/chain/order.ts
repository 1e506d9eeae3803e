// Works out which guards, middleware and interceptors stand before a handler, and in what order.
import { isLink, type Annotation, type LinkAnnotation } from "../../decorators/metadata";
import { findMethod, type Level } from "../classes/lineage";

/** What was written in one place: the server's options, a group, a class or a method. */
export type Layer = readonly Annotation[];

/** From the outside in: base class, class, overridden method, method. */
export function layersOf(lineage: readonly Level[], verb: string): Layer[] {
  const baseFirst = [...lineage].reverse();
  const ownLevels = findMethod(lineage, verb)?.levels ?? [];
  const onClasses = baseFirst.map(({ annotations }) => annotations.filter(({ member }) => member === undefined));
  // An override does not inherit the @Skip of the method that it replaces.
  const onMethods = baseFirst.map((level) =>
    level.annotations.filter(({ kind, member }) => member === verb && (kind !== "Skip" || ownLevels.includes(level))),
  );
  return [...onClasses, ...onMethods];
}

/** The links that are left when each layer's `@Skip` has been applied to the layers outside it. */
export function flatten(layers: readonly Layer[]): LinkAnnotation[] {
  return layers.reduce<LinkAnnotation[]>((outer, layer) => {
    const skipped = layer.flatMap((annotation) => (annotation.kind === "Skip" ? annotation.definitions : []));
    const kept = outer.filter((link) => link.kind === "Use" || !skipped.includes(link.definition));
    return [...kept, ...layer.filter(isLink)];
  }, []);
}
