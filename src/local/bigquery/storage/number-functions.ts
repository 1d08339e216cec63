import { type DuckDBConnection, DuckDBScalarFunction, VARCHAR } from "@duckdb/node-api";
import { decimalText } from "../values/literals";

// DuckDB rounds and overflows otherwise than BigQuery, and has no BIGNUMERIC. So numbers are worked out here, as text.

/** This is a numerator and a denominator. */
type Fraction = [bigint, bigint];

const SCALES: Record<string, number> = { INT64: 0, NUMERIC: 9, BIGNUMERIC: 38 };

const OPERATIONS: Record<string, (left: Fraction, right: Fraction) => Fraction> = {
  cast: (left) => left,
  round: (left, [digits]) => [scaled(left, Number(digits)), 10n ** digits],
  add: ([a, b], [c, d]) => [a * d + c * b, b * d],
  subtract: ([a, b], [c, d]) => [a * d - c * b, b * d],
  multiply: ([a, b], [c, d]) => [a * c, b * d],
  divide: ([a, b], [c, d]) => (c < 0n ? [-a * d, -b * c] : [a * d, b * c]),
};

const MACROS = `
  SET max_expression_depth = 5000;
  -- A macro copies its argument wherever it names it. This names it once, or each bracket would triple an expression.
  CREATE TEMP MACRO exact_text(x) AS list_transform([x], lambda one:
    CASE WHEN typeof(one) = 'DOUBLE' THEN printf('%.60f', TRY_CAST(one AS DOUBLE)) ELSE one::VARCHAR END)[1];
  CREATE TEMP MACRO worked_out(type, op, x, y) AS work_out(type, op, exact_text(x), exact_text(y));
  CREATE TEMP MACRO numeric_of(op, x, y) AS worked_out('NUMERIC', op, x, y)::DECIMAL(38, 9);
  CREATE TEMP MACRO as_int64(x) AS TRY_CAST(worked_out('INT64', 'cast', x, 0) AS BIGINT);
  CREATE TEMP MACRO as_numeric(x) AS numeric_of('cast', x, 0);
  CREATE TEMP MACRO as_bignumeric(x) AS worked_out('BIGNUMERIC', 'cast', x, 0);
  CREATE TEMP MACRO safe_negate(x) AS -x;
  CREATE TEMP MACRO as_float64(x) AS TRY_CAST(x::VARCHAR AS DOUBLE);
  CREATE TEMP MACRO safe_round(x VARCHAR, digits) AS worked_out('BIGNUMERIC', 'round', x, digits),
    (x DECIMAL(38, 9), digits) AS numeric_of('round', x, digits);
  ${["add", "subtract", "multiply", "divide"].map((op) => `CREATE TEMP MACRO safe_${op}(x, y) AS numeric_of('${op}', x, y);`).join("\n")}`;

function fractionOf(text: unknown): Fraction | undefined {
  const [, whole = "", decimals = "", power = "0"] =
    /^\s*([+-]?(?=\.?\d)\d*)\.?(\d*)(?:e([+-]?\d{1,3}))?\s*$/i.exec(String(text)) ?? [];
  if (whole + decimals === "") return undefined;
  const shift = BigInt(Number(power) - decimals.length);
  const digits = BigInt(whole + decimals);
  return shift < 0n ? [digits, 10n ** -shift] : [digits * 10n ** shift, 1n];
}

/** BigQuery rounds halves away from zero. */
function scaled([over, under]: Fraction, scale: number): bigint {
  const sign = over < 0n ? -1n : 1n;
  return sign * ((2n * sign * over * 10n ** BigInt(scale) + under) / (2n * under));
}

/** Returns null for a NULL, a division by zero or an overflow, as the SAFE functions do. */
function workOut([type, op, ...operands]: unknown[]): string | null {
  const [left, right] = operands.map(fractionOf);
  const exact = left && right && OPERATIONS[String(op)]?.(left, right);
  if (!exact || exact[1] === 0n) return null;
  const scale = SCALES[String(type)] as number;
  const value = scaled(exact, scale);
  const fits = type === "NUMERIC" ? -(10n ** 38n) < value && value < 10n ** 38n : BigInt.asIntN(256, value) === value;
  if (!fits) return null;
  return scale === 0 ? String(value) : decimalText(value, scale);
}

/** Adds the functions that the translation uses for casts to numbers, and for the SAFE arithmetic of NUMERICs. */
export async function addNumberFunctions(connection: DuckDBConnection): Promise<void> {
  const parameterTypes = [VARCHAR, VARCHAR, VARCHAR, VARCHAR];
  connection.registerScalarFunction(
    DuckDBScalarFunction.create({
      name: "work_out",
      parameterTypes,
      returnType: VARCHAR,
      mainFunction: (_, input, output) => {
        for (const [at, row] of input.getRows().entries()) output.setItem(at, workOut(row));
        output.flush();
      },
    }),
  );
  await connection.run(MACROS);
}
