import { COMMA_HABIT, ONE_POINT, pointInDoubt, WITH_DECIMALS } from "../../actions/edits/paste-numbers";
import type { ColumnType } from "../../bigquery/schema";
import { codecFor, machineText } from "../../bigquery/values";
import { attempt, type Codec, MACHINE_UTC, type Value, ValueError } from "../../bigquery/values/codec";
import { marksOf } from "../../bigquery/values/numbers/spelling";
import { quoted } from "../../common/wording";
import { CsvMistake, type Sheet, type SheetRow } from "./sheet";

// A cell is in machine spelling, or as a spreadsheet shows it. The cells around it may cast doubt on either reading.

const POINT_HABIT = /\d\.(\d{1,2}|\d{4,})[^\d.,]*$|^\D*0\.\d|\d,\d{3}\.\d/;
const IN_FIGURES = /^(\d\d?)[./-] ?(\d\d?)[./-] ?\d\d/;

export interface CellType {
  type: ColumnType;
  /** Reads what the type alone does not, such as a percentage. */
  fallback?: Codec;
  /** A cell that is not of the type is left as it is. */
  mayBeText?: boolean;
}

export interface CellReading {
  value: Value;
  /** It is not in machine spelling. */
  typed: boolean;
}

/** Reads the cells of a sheet whose columns have these types. */
export class CellReader {
  private readonly numbers: string[];
  private readonly witnesses = new Map<RegExp, string | undefined>();
  private readonly readers = new Map<number, (text: string) => CellReading>();

  constructor(
    private readonly sheet: Sheet,
    private readonly types: readonly (CellType | undefined)[],
    private readonly locale: string | undefined,
  ) {
    const isNumber = (at: number): boolean => ["INT64", ...WITH_DECIMALS].includes(types[at]?.type.type ?? "");
    this.numbers = sheet.rows.flatMap(({ cells }) => cells.filter((_, at) => isNumber(at)));
  }

  /** A filled cell of a column that has a type. Throws a CsvMistake if it cannot be read, or can in two ways. */
  read(row: SheetRow, at: number): CellReading {
    const { line, cells } = row;
    const text = cells[at] ?? "";
    const reading = this.tried(row, at);
    if (!(reading instanceof ValueError)) return reading;
    const settles = !this.locale && /two ways|could be \d{4}-|four digits/.test(reading.message);
    const advice = settles ? " Or set locale in hub.yaml." : "";
    throw new CsvMistake(line, `${quoted(text)} under ${this.sheet.header.cells[at]}: ${reading.message}${advice}`);
  }

  /** The cell in machine spelling: as it is, if it is so already. */
  respelt(row: SheetRow, at: number): string {
    const [text = "", type] = [row.cells[at], this.types[at]?.type];
    if (!text || !type) return text;
    if (this.types[at]?.mayBeText && this.tried(row, at) instanceof ValueError) return text;
    const { value, typed } = this.read(row, at);
    return typed ? machineText(codecFor(type), value) : text;
  }

  private tried({ cells }: SheetRow, at: number): CellReading | ValueError {
    const read = this.readers.get(at) ?? this.readerFor(at);
    this.readers.set(at, read);
    return attempt(() => read(cells[at] ?? ""));
  }

  private readerFor(at: number): (text: string) => CellReading {
    const { type, fallback } = this.types[at] as CellType;
    const codec = codecFor(type);
    const spelling = { ...MACHINE_UTC, typed: true, locale: this.locale };
    const [machine, typed, other] = [codec.reader(MACHINE_UTC), codec.reader(spelling), fallback?.reader(spelling)];
    const checkOrder = /^(DATE|DATETIME|TIMESTAMP)$/.test(type.type) ? this.orderCheck(at, codec) : undefined;
    return (text) => {
      const exact = this.mayBeMachine(text, type) ? attempt(() => machine(text)) : undefined;
      if (exact !== undefined && !(exact instanceof ValueError)) return { value: exact, typed: false };
      let value = attempt(() => typed(text));
      if (value instanceof ValueError && other) value = other(text);
      if (value instanceof ValueError) throw value;
      checkOrder?.(text, value);
      return { value, typed: true };
    };
  }

  private witness(habit: RegExp): string | undefined {
    if (!this.witnesses.has(habit))
      this.witnesses.set(
        habit,
        this.numbers.find((text) => habit.test(text)),
      );
    return this.witnesses.get(habit);
  }

  /** `1.200` is machine spelling, unless the file shows that its points may stand between thousands. */
  private mayBeMachine(text: string, { type }: ColumnType): boolean {
    if (type === "INT64") return !ONE_POINT.test(text);
    if (!WITH_DECIMALS.includes(type)) return true;
    // The typed reader refuses a number that a spreadsheet has shortened.
    if (/E\+\d\d$/.test(text)) return false;
    if (!ONE_POINT.test(text)) return true;
    const groupsByPoints = this.locale !== undefined && marksOf(this.locale).group === ".";
    const comma = this.witness(COMMA_HABIT);
    if (comma !== undefined && !groupsByPoints) throw pointInDoubt(text, `Beside ${quoted(comma)}`);
    if (comma !== undefined) return false;
    if (!groupsByPoints || this.witness(POINT_HABIT) !== undefined) return true;
    if (this.sheet.separator === ",") throw pointInDoubt(text, `Under ${this.locale}`);
    return false;
  }

  /** Refuses a date that the locale reads in another order than the column's other dates have. */
  private orderCheck(at: number, codec: Codec): (text: string, value: Value) => void {
    const figures = (text: string): number[] => IN_FIGURES.exec(text)?.slice(1).map(Number) ?? [];
    const witness = this.sheet.rows
      .map(({ cells }) => cells[at] ?? "")
      .find((text) => figures(text).some((n) => n > 12));
    const dayAt = figures(witness ?? "").findIndex((number) => number > 12);
    return (text, value) => {
      const day = figures(text)[dayAt];
      if (day === undefined || day === Number(machineText(codec, value).slice(8, 10))) return;
      throw new ValueError(
        `Beside ${quoted(witness ?? "")} the order of day and month is in doubt. Write the dates as YYYY-MM-DD.`,
      );
    };
  }
}
