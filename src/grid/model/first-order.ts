import type { GridColumn } from "../../common/grid-protocol";
import type { GridModel } from "./grid-model";
import type { Line } from "./lines";
import { compareSortKeys, type SortKey, sortKeyOf } from "./ordering";
import { isNumeric } from "./schema";
import { storedTotalOf } from "./totals";

interface Entry {
  line: Line;
  /** What the line holds in the columns of `sort`. */
  values: SortKey[];
  key: SortKey[];
}

/** The stored lines in the order of the action's `sort`, and then of their keys. */
export class FirstOrder {
  readonly sort: { column: GridColumn; descending: boolean }[];
  private entries: Entry[] = [];
  private version = -1;

  constructor(private readonly model: GridModel) {
    const { schema } = model;
    this.sort = (schema.facts.sort ?? []).flatMap(({ column: name, descending }) => {
      const column = schema.column(name);
      return column && column !== schema.across ? [{ column, descending }] : [];
    });
  }

  lines(): Line[] {
    if (this.version !== this.model.lines.version) this.update();
    return this.entries.map(({ line }) => line);
  }

  /** It starts from the last order, which makes sorting after a page or a save about one pass. */
  private update(): void {
    const { lines, schema } = this.model;
    const entries = this.entries.filter(({ line }) => lines.stored.get(line.id) === line);
    if (entries.length < lines.stored.size) {
      const known = new Set(entries.map(({ line }) => line));
      for (const line of lines.stored.values()) {
        if (known.has(line)) continue;
        const key = schema.keys.map((column) => sortKeyOf(column, line.key[column.name] ?? null));
        entries.push({ line, values: [], key });
      }
    }
    if (this.sort.length > 0)
      for (const entry of entries) entry.values = this.sort.map(({ column }) => this.valueOf(entry.line, column));
    this.entries = entries.sort((one, other) => this.compare(one, other));
    this.version = lines.version;
  }

  /** A number that a line has for each period sorts by its total. */
  private valueOf(line: Line, column: GridColumn): SortKey {
    const { model } = this;
    if (isNumeric(column) && model.isPerPeriod(column)) {
      const fields = Array.from(line.records.keys(), (across) => model.schema.field(column, across));
      const { sum, count } = storedTotalOf(
        model,
        [line],
        fields.filter(({ across }) => across),
      );
      return count > 0 ? sum : null;
    }
    return model.formats.sortKey(column, model.stored(line, model.schema.field(column)));
  }

  private compare(one: Entry, other: Entry): number {
    const { collator } = this.model.formats;
    for (let at = 0; at < one.values.length; at++) {
      const order = compareSortKeys(collator, one.values[at] ?? null, other.values[at] ?? null);
      if (order !== 0) return this.sort[at]?.descending ? -order : order;
    }
    for (let at = 0; at < one.key.length; at++) {
      const order = compareSortKeys(collator, one.key[at] ?? null, other.key[at] ?? null);
      if (order !== 0) return order;
    }
    return 0;
  }
}
