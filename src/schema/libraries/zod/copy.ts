// Makes a private copy of a schema, to which we can add what zod has no option for. The user's schema is only read.
import { CHILDREN, isNode, type Definition, type Node } from "./nodes";

/** Makes the copy of one part, from a definition that holds the copies of the parts within it. */
type Build = (original: Node, def: Definition) => Node;

export function copySchema(root: Node, build: Build): Node {
  const copies = new WeakMap<Node, Node>();
  const copy = (node: Node): Node => {
    if (Array.isArray(node)) return node.map(copy);
    if (!isNode(node)) return node;
    if (!copies.has(node)) copies.set(node, build(node, copyDefinition(node)));
    return copies.get(node);
  };

  const copyDefinition = (node: Node): Definition => {
    const def = node._zod?.def ?? node._def;
    const changes: Definition = {};
    for (const key of CHILDREN) if (def[key]) changes[key] = copy(def[key]);
    if (def.optionsMap) changes.optionsMap = new Map([...def.optionsMap].map(([key, option]) => [key, copy(option)]));
    // A schema can hold itself through a getter or a field, so those are copied only once they are asked for.
    if (def.getter) {
      let inner: Node;
      changes.getter = (): Node => (inner ??= copy(def.getter()));
    }
    if (def.shape) {
      const fields = node._zod ? def.shape : def.shape();
      const shape = {};
      for (const key of Reflect.ownKeys(fields)) {
        Object.defineProperty(shape, key, { enumerable: true, get: () => copy(fields[key]) });
      }
      changes.shape = node._zod ? shape : (): object => shape;
    }
    // By descriptors, since a default is a getter that makes a new value each time. Keys with `_` are zod's caches.
    const kept = Object.entries(Object.getOwnPropertyDescriptors(def)).filter(
      ([key]) => !(key in changes) && !key.startsWith("_"),
    );
    return Object.defineProperties(changes, Object.fromEntries(kept));
  };
  return copy(root);
}
