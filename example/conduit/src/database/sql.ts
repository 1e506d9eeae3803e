/** A statement, or part of one. Values are kept apart from its text. */
export class Sql {
  constructor(
    private readonly pieces: readonly string[],
    private readonly gaps: readonly unknown[],
  ) {}

  /** The text with `$1`, `$2`… in its gaps. Their values are added to `values`. */
  render(values: unknown[]): string {
    return this.pieces.reduce((text, piece, index) => {
      const gap = this.gaps[index - 1];
      return text + (gap instanceof Sql ? gap.render(values) : `$${values.push(gap ?? null)}`) + piece;
    });
  }
}

/** What goes in a `${…}` becomes a parameter, unless it was itself made by this tag. */
export function sql(pieces: TemplateStringsArray, ...gaps: unknown[]): Sql {
  return new Sql(pieces, gaps);
}

export interface Db {
  query<Row>(statement: Sql): Promise<Row[]>;
  /** Like `query`, but does not begin the request's transaction. Only for a statement that changes and locks nothing. */
  read<Row>(statement: Sql): Promise<Row[]>;
}
