import * as v from "valibot";
import { findNamed, type Schema } from "../bigquery/schema";

/** BigQuery's limit on a column's description. */
const MAX_CHARACTERS = 1024;

/**
 * A fact about a table, kept as JSON at the end of one column's description. A label is too short for column names.
 * Reading it needs only `bigquery.tables.get`, a copy of the table has it too, and earlier versions leave it alone.
 */
export class DescriptionMemo<Fact> {
  constructor(
    readonly column: string,
    private readonly heading: string,
    private readonly shape: v.GenericSchema<unknown, Fact>,
  ) {}

  /** Returns undefined if the table has none, or someone has spoiled it. */
  read(schema: Schema): Fact | undefined {
    try {
      return v.parse(this.shape, JSON.parse(this.parts(schema).json));
    } catch {
      return undefined;
    }
  }

  /** Returns the column's description with this fact in it. A fact that is too long is left out. */
  describe(schema: Schema, fact: Fact): string {
    return this.excess(schema, fact) > 0 ? this.parts(schema).prose : this.whole(schema, fact);
  }

  /** Returns by how many characters the description would be too long with this fact in it. */
  excess(schema: Schema, fact: Fact): number {
    return Math.max(0, this.whole(schema, fact).length - MAX_CHARACTERS);
  }

  private whole(schema: Schema, fact: Fact): string {
    return `${this.parts(schema).prose} ${this.heading} ${JSON.stringify(fact)}`.trim();
  }

  private parts(schema: Schema): { prose: string; json: string } {
    const [prose = "", ...rest] = (findNamed(schema, this.column)?.description ?? "").split(this.heading);
    return { prose: prose.trim(), json: rest.join(this.heading) };
  }
}
