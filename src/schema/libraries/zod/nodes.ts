// Looks inside a zod schema, through the `_zod` property that zod keeps for library authors.

export interface Payload {
  value: unknown;
  issues: any[];
  aborted?: boolean;
}

/** A schema, or a check on one. */
export interface Node {
  readonly _zod: {
    readonly def: any;
    run(payload: Payload, context: any): Payload | Promise<Payload>;
    [internal: string]: any;
  };
}

/** A lazy schema may make a new one each time that it is asked, without end. */
export const MAX_NODES = 20_000;

const CHILDREN =
  "element items rest options left right keyType valueType innerType in out catchall schema checks".split(" ");

/** The schema, and every schema and check within it. */
export function nodesOf(root: Node): Node[] {
  const nodes = new Set([root]);
  for (const { _zod } of nodes) {
    if (nodes.size >= MAX_NODES) break;
    const { def } = _zod;
    const children = def.type === "lazy" ? [_zod.innerType] : Object.values(def.shape ?? {});
    for (const key of CHILDREN) if (def[key]) children.push(...[def[key]].flat());
    for (const child of children) if (child?._zod) nodes.add(child);
  }
  return [...nodes];
}

const PLAIN_TYPES = new Set(
  (
    "string number bigint boolean date symbol undefined null void never any unknown nan enum literal template_literal " +
    "file object array tuple record map set union intersection optional nullable nonoptional default prefault catch " +
    "readonly success pipe lazy"
  ).split(" "),
);

/** Whether a schema or check calls a function of the user's that may return a promise. An unknown kind may. */
export function callsUser({ _zod: { def } }: Node): boolean {
  if (def.check === "custom" || def.transform) return true;
  return def.type !== undefined && !PLAIN_TYPES.has(def.type);
}

export type Outcome = Payload | Promise<Payload>;
