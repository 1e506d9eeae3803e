// Gives each named type a name that is free in the file. Types with one name and one text share a declaration.
import { printDeclaration, printType, type NameOf } from "./print";
import { childrenOf, compareText, type Named, type Wire } from "./wire";

export interface Declarations {
  readonly nameOf: NameOf;
  readonly texts: readonly string[];
}

export function declare(roots: readonly Wire[], reserved: ReadonlySet<string>): Declarations {
  // What the server sends has the first claim on a name.
  const all = namedWithin(roots).sort((a, b) => Number(a.isInput) - Number(b.isInput));
  const groups = groupEqual(all);
  const wanted = new Set(all.map(({ name }) => name));
  const taken = new Set(reserved);
  const declared = new Map<number, { named: Named; name: string }>();

  for (const named of all) {
    if (declared.has(groups.get(named)!)) continue;
    const stem = named.isInput && taken.has(named.name) ? `${named.name}Input` : named.name;
    let name = stem;
    for (let count = 2; taken.has(name) || (name !== named.name && wanted.has(name)); count++) name = stem + count;
    taken.add(name);
    declared.set(groups.get(named)!, { named, name });
  }
  const nameOf: NameOf = (named) => declared.get(groups.get(named)!)!.name;
  const sorted = [...declared.values()].sort((a, b) => compareText(a.name, b.name));
  return { nameOf, texts: sorted.map(({ named }) => printDeclaration(named, nameOf)) };
}

function namedWithin(roots: readonly Wire[]): Named[] {
  const found = new Set(roots);
  for (const wire of found) for (const child of childrenOf(wire)) found.add(child);
  return [...found].filter((wire) => wire.kind === "named");
}

/** Types can refer to each other in a circle. So all of one name start as equal, and are split until none differs. */
function groupEqual(all: readonly Named[]): Map<Named, number> {
  const number = (keyOf: (named: Named) => string): { groups: Map<Named, number>; count: number } => {
    const numbers = new Map<string, number>();
    const numberOf = (key: string): number => numbers.get(key) ?? numbers.set(key, numbers.size).get(key)!;
    return { groups: new Map(all.map((named) => [named, numberOf(keyOf(named))])), count: numbers.size };
  };
  let current = number(({ name }) => name);
  while (current.count < all.length) {
    const { groups, count } = current;
    current = number((named) => `${groups.get(named)} ${printType(named.wire, (inner) => `#${groups.get(inner)}`)}`);
    if (current.count === count) break;
  }
  return current.groups;
}
