import type { GridColumn, GridProposal, Texts } from "../../common/grid-protocol";
import { add, type Decimal, decimalOf, ZERO } from "../../tabular/decimal";
import type { GridCell, GridModel } from "./grid-model";
import type { Line } from "./lines";
import type { GridField } from "./schema";
import { sourceOf } from "./sources";

export interface Total {
  sum: Decimal;
  /** How many cells are in the sum. */
  count: number;
  /** How many cells hold something that is not a number, or not read yet. */
  leftOut: number;
}

type Summing = (model: GridModel, lines: Line[], fields: GridField[]) => Total;

/** Returns the exact sum of what these cells show. A proposal that is out of date counts for nothing. */
export function shownSumOf(model: GridModel, lines: Line[], fields: GridField[]): Total {
  if (model.reviewing?.outOfDate) return storedSumOf(model, lines, fields);
  return sumOf(lines, fields, (line, field) => model.cell(line, field));
}

export function storedSumOf(model: GridModel, lines: Line[], fields: GridField[]): Total {
  return sumOf(lines, fields, (line, field) => ({ text: model.stored(line, field) }));
}

export function totalOf(model: GridModel, lines: Line[], fields: GridField[]): Total {
  return totalBy(shownSumOf, model, lines, fields);
}

export function storedTotalOf(model: GridModel, lines: Line[], fields: GridField[]): Total {
  return totalBy(storedSumOf, model, lines, fields);
}

/** Whether a column's total is its expression of the totals, and not its sum. */
export function isRatio({ schema }: GridModel, column: GridColumn): boolean {
  return column.kind === "percent" && schema.formulas.has(column);
}

/** Returns a column's total over some records. `sum` adds up any column over the same records. */
export function totalFrom(model: GridModel, column: GridColumn, sum: (column: GridColumn) => Total): Total {
  if (!isRatio(model, column)) return sum(column);
  let [count, leftOut] = [1, 0];
  const ratio = model.schema.formulas.workOut(column, (operand) => {
    const total = totalFrom(model, operand, sum);
    count = Math.max(count, total.count);
    leftOut = Math.max(leftOut, total.leftOut);
    return total.count > 0 ? total.sum : undefined;
  });
  return { sum: ratio ?? ZERO, count: ratio ? count : 0, leftOut };
}

function totalBy(sum: Summing, model: GridModel, lines: Line[], fields: GridField[]): Total {
  const column = fields[0]?.column;
  if (!column || !isRatio(model, column) || fields.some((field) => field.column !== column))
    return sum(model, lines, fields);
  const fieldsOf = (operand: GridColumn) => fields.map(({ across }) => model.schema.field(operand, across));
  return totalFrom(model, column, (operand) => sum(model, lines, fieldsOf(operand)));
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

export function negated({ sum, count, leftOut }: Total): Total {
  return { sum: { ...sum, units: -sum.units }, count: -count, leftOut: -leftOut };
}

/** Returns what a proposal would add to a column's sum. A cell that it clears or removes returns to its source. */
export function netChange({ lines }: GridModel, { edits }: GridProposal, column: GridColumn): Decimal {
  return edits.reduce((sum, { key, set, held, remove }) => {
    if (!remove && !Object.hasOwn(set, column.name)) return sum;
    const source = sourceOf(lines.record(key), column);
    const amountOf = (texts: Texts): Decimal => decimalOf(texts[column.name] ?? source ?? "") ?? ZERO;
    const before = amountOf(held);
    return add(add(sum, amountOf(set)), { ...before, units: -before.units });
  }, ZERO);
}
