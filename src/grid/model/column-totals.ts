import type { GridColumn } from "../../common/grid-protocol";
import type { GridModel } from "./grid-model";
import type { Line } from "./lines";
import type { GridField } from "./schema";
import { joinTotals, negated, shownSumOf, storedSumOf, type Total, totalFrom } from "./totals";

/** The totals under the grid. It keeps the sums of what is stored, so an edit costs only the lines that have changes. */
export class ColumnTotals {
  private readonly stored = new Map<GridField, Total>();
  private lines: Line[] = [];
  private version = -1;

  constructor(private readonly model: GridModel) {}

  /** Returns the function that totals a column over some periods. It holds until the next change to the grid. */
  over(lines: Line[]): (column: GridColumn, periods: string[]) => Total {
    const { model } = this;
    if (lines !== this.lines || this.version !== model.lines.version) this.stored.clear();
    this.lines = lines;
    this.version = model.lines.version;
    const touched = lines.filter((line) => model.isTouched(line));
    const sums = new Map<GridField, Total>();
    const sumOf = (field: GridField): Total => {
      const sum = sums.get(field) ?? this.sumOf(field, touched);
      sums.set(field, sum);
      return sum;
    };
    return (column, periods) =>
      totalFrom(model, column, (summed) =>
        joinTotals(periods.map((across) => sumOf(model.schema.field(summed, across)))),
      );
  }

  private sumOf(field: GridField, touched: Line[]): Total {
    const { model, lines } = this;
    if (touched.length * 2 > lines.length) return shownSumOf(model, lines, [field]);
    const all = this.stored.get(field) ?? storedSumOf(model, lines, [field]);
    this.stored.set(field, all);
    return joinTotals([all, negated(storedSumOf(model, touched, [field])), shownSumOf(model, touched, [field])]);
  }
}
