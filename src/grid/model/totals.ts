import type { GridProposal, Texts } from "../../common/grid-protocol";
import { add, type Decimal, decimalOf, ZERO } from "../../tabular/decimal";
import type { GridCell, GridModel } from "./grid-model";
import type { Line } from "./lines";
import type { GridField } from "./schema";

export interface Total {
  sum: Decimal;
  /** How many cells are in the sum. */
  count: number;
  /** How many cells hold something that is not a number, or not read yet. */
  leftOut: number;
}

/** Returns the exact sum of what these cells show. A proposal that is out of date counts for nothing. */
export function totalOf(model: GridModel, lines: Line[], fields: GridField[]): Total {
  if (model.reviewing?.outOfDate) return storedTotalOf(model, lines, fields);
  return sumOf(lines, fields, (line, field) => model.cell(line, field));
}

export function storedTotalOf(model: GridModel, lines: Line[], fields: GridField[]): Total {
  return sumOf(lines, fields, (line, field) => ({ text: model.stored(line, field) }));
}

function sumOf(lines: Line[], fields: GridField[], cellAt: (line: Line, field: GridField) => GridCell): Total {
  const total: Total = { sum: ZERO, count: 0, leftOut: 0 };
  for (const line of lines) {
    for (const field of fields) {
      const { text, raw, removed } = cellAt(line, field);
      if (text === null || removed) continue;
      const decimal = raw ? undefined : decimalOf(text);
      if (decimal) total.sum = add(total.sum, decimal);
      total[decimal ? "count" : "leftOut"]++;
    }
  }
  return total;
}

export function joinTotals(totals: Total[]): Total {
  return totals.reduce(
    (all, { sum, count, leftOut }) => ({
      sum: add(all.sum, sum),
      count: all.count + count,
      leftOut: all.leftOut + leftOut,
    }),
    { sum: ZERO, count: 0, leftOut: 0 },
  );
}

/** Returns what a proposal would add to a column's sum. */
export function netChange({ edits }: GridProposal, name: string): Decimal {
  const amountOf = (texts: Texts): Decimal => decimalOf(texts[name] ?? "") ?? ZERO;
  return edits.reduce((sum, { set, held }) => {
    const before = amountOf(held);
    return add(add(sum, amountOf(set)), { ...before, units: -before.units });
  }, ZERO);
}
