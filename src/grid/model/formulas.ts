import type { GridColumn } from "../../common/grid-protocol";
import { type Expression, evaluate, namesIn, parseExpression } from "../../tabular/compute";
import { type Decimal, decimalOf, partsOf } from "../../tabular/decimal";

const PERCENT_PLACES = 2;

interface Formula {
  expression: Expression;
  /** The column that each name means, by the name in lower case. */
  operands: Map<string, GridColumn>;
}

/** Works out the computed columns. It takes and gives numbers as cells hold them, so 12.5% is 12.5. */
export class Formulas {
  private readonly formulas = new Map<GridColumn, Formula>();
  /** A column that is never drawn stands for each operand that comes from `records`. This has its name there. */
  private readonly sourceNames = new Map<GridColumn, string>();

  constructor(private readonly columns: GridColumn[]) {
    for (const column of columns) {
      const expression = expressionOf(column);
      if (!expression) continue;
      const operands = new Map(namesIn(expression).map((name) => [name.toLowerCase(), this.operandNamed(name)]));
      this.formulas.set(column, { expression, operands });
    }
  }

  has(column: GridColumn): boolean {
    return this.formulas.has(column);
  }

  operandsOf(column: GridColumn): GridColumn[] {
    return [...(this.formulas.get(column)?.operands.values() ?? [])];
  }

  /** Returns the name, in lower case, of the column of `records` that an operand stands for. */
  sourceName(column: GridColumn): string | undefined {
    return this.sourceNames.get(column);
  }

  /** Returns undefined for NULL. */
  workOut(column: GridColumn, amountOf: (operand: GridColumn) => Decimal | undefined): Decimal | undefined {
    const formula = this.formulas.get(column);
    if (!formula) return undefined;
    const operandOf = (name: string): string | null => {
      const operand = formula.operands.get(name.toLowerCase());
      const amount = operand && amountOf(operand);
      return operand && amount ? figureFrom(operand, amount) : null;
    };
    const decimals = column.decimals === undefined ? undefined : column.decimals + placesOf(column);
    const result = evaluate(formula.expression, operandOf, decimals);
    return result === null ? undefined : amountFrom(column, result);
  }

  /** The record's own column wins a name. A column of `show` never does, since its text may have other digits. */
  private operandNamed(written: string): GridColumn {
    const name = written.toLowerCase();
    const own = this.columns.find((column) => column.role !== "shown" && column.name.toLowerCase() === name);
    if (own) return own;
    const operand: GridColumn = { name: `\n${name}`, label: written, role: "shown", kind: "number" };
    this.sourceNames.set(operand, name);
    return operand;
  }
}

/** Returns a cell's number as an expression reads it, so 12.5% is 0.125. */
export function figureFrom(column: GridColumn, amount: Decimal): string {
  const { sign, whole, fraction } = partsOf({ ...amount, scale: amount.scale + placesOf(column) });
  return `${sign}${whole}.${fraction || "0"}`;
}

export function amountFrom(column: GridColumn, figure: string): Decimal | undefined {
  return decimalOf(`${figure}e${placesOf(column)}`);
}

function placesOf({ kind }: GridColumn): number {
  return kind === "percent" ? PERCENT_PLACES : 0;
}

/** A later hub may send an expression that this grid cannot read. The column then shows the hub's values. */
function expressionOf({ compute }: GridColumn): Expression | undefined {
  try {
    return compute === undefined ? undefined : parseExpression(compute);
  } catch {
    return undefined;
  }
}
