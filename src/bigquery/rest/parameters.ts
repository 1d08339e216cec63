import type { ColumnType } from "../schema";
import { codecFor, machineText } from "../values";
import type { Value } from "../values/codec";

/** A parameter as the REST API takes it. */
export interface QueryParameter {
  name: string;
  parameterType: object;
  parameterValue: object;
}

function restType({ type, rangeElementType, timestampPrecision }: ColumnType): object {
  return {
    type,
    rangeElementType: rangeElementType && { type: rangeElementType },
    timestampPrecision: timestampPrecision?.toString(),
  };
}

function restValues(type: ColumnType, values: readonly (Value | null)[]): object[] {
  const { rangeElementType } = type;
  if (rangeElementType) {
    return values.map((range) => {
      const [start, end] = restValues({ type: rangeElementType, mode: "NULLABLE" }, range as (Value | null)[]);
      return { rangeValue: { start, end } };
    });
  }
  const codec = codecFor(type);
  return values.map((value) => ({ value: value === null ? null : machineText(codec, value) }));
}

/** The values of one query, each in its column's type. They never become part of the SQL. */
export class Parameters {
  readonly all: QueryParameter[] = [];

  /** Returns the parameter's name, to put in the SQL. */
  one(type: ColumnType, value: Value): string {
    return this.add(restType(type), restValues(type, [value])[0] as object);
  }

  list(type: ColumnType, values: readonly Value[]): string {
    return this.add({ type: "ARRAY", arrayType: restType(type) }, { arrayValues: restValues(type, values) });
  }

  /** A list of STRUCTs, whose members are named `part_0`, `part_1` and so on. */
  rows(types: ColumnType[], rows: readonly (Value | null)[][]): string {
    const structTypes = types.map((type, at) => ({ name: `part_${at}`, type: restType(type) }));
    const columns = types.map((type, at) =>
      restValues(
        type,
        rows.map((row) => row[at] ?? null),
      ),
    );
    const arrayValues = rows.map((_, index) => ({
      structValues: Object.fromEntries(columns.map((values, at) => [`part_${at}`, values[index]])),
    }));
    return this.add({ type: "ARRAY", arrayType: { type: "STRUCT", structTypes } }, { arrayValues });
  }

  private add(parameterType: object, parameterValue: object): string {
    const name = `p${this.all.length}`;
    this.all.push({ name, parameterType, parameterValue });
    return `@${name}`;
  }
}
