import type { GridColumn } from "../../common/grid-protocol";
import { boundMessage, roundedOutside, wouldBeMessage } from "../../tabular/bounds";
import { compare, type Decimal, decimalOf } from "../../tabular/decimal";
import type { Formats } from "./formats";
import { amountFrom, figureFrom } from "./formulas";
import type { GridField, GridSchema } from "./schema";

/** A line's cells, as they are shown and as they were before any draft. */
interface LineCells {
  now(field: GridField): { text: string | null; raw?: boolean; proposed?: object };
  before(field: GridField): string | null;
}

/**
 * Returns why a computed column's bounds would refuse a changed cell. A problem stops the save, so a value that the hub
 * might work out otherwise is left for the hub to judge.
 */
export function boundsProblem(
  { schema, formats }: { schema: GridSchema; formats: Formats },
  field: GridField,
  cells: LineCells,
): string | undefined {
  const { formulas } = schema;
  const fieldOf = (column: GridColumn): GridField => schema.operandField(column, field.across);
  const isCertain = (column: GridColumn): boolean => {
    if (formulas.has(column)) return formulas.operandsOf(column).every(isCertain);
    const { raw, proposed, text } = cells.now(fieldOf(column));
    return !raw && !proposed && column.role !== "automatic" && (column.role === "value" || text !== null);
  };
  const hasMoved = (column: GridColumn): boolean => cells.now(fieldOf(column)).text !== cells.before(fieldOf(column));
  const isMovedByCell = (column: GridColumn): boolean =>
    formulas.operandsOf(column).some((one) => (one === field.column || isMovedByCell(one)) && hasMoved(one));
  for (const column of schema.computed) {
    if ((column.min ?? column.max) === undefined || !isMovedByCell(column)) continue;
    const amount = decimalOf(cells.now(fieldOf(column)).text ?? "");
    const broken = brokenBound(column, amount);
    if (!amount || !broken || !isCertain(column)) continue;
    const isOutside = (short: string): boolean => brokenBound(column, amountFrom(column, short)) === broken;
    const rounded = roundedOutside(figureFrom(column, amount), column.kind === "percent", isOutside);
    const shown = formats.plainNumber(column, amountFrom(column, rounded) ?? amount);
    return wouldBeMessage(column.label, shown, broken);
  }
  return undefined;
}

function brokenBound({ min = "", max = "" }: GridColumn, amount: Decimal | undefined): string | undefined {
  const [least, most] = [min, max].map(decimalOf);
  if (amount && least && compare(amount, least) < 0) return boundMessage("min", min);
  return amount && most && compare(amount, most) > 0 ? boundMessage("max", max) : undefined;
}
