import type { GridColumn, Texts } from "../../common/grid-protocol";
import { newLine, type Typing, type TypingResult, typeInto } from "./editing";
import type { GridModel } from "./grid-model";
import type { Layout } from "./layout";
import type { Line } from "./lines";
import { type GridField, NOT_ACROSS } from "./shape";
import { counted, looseName } from "./wording";

export interface Area {
  top: number;
  left: number;
  bottom: number;
  right: number;
}

export interface Pasted extends TypingResult {
  added: number;
  /** The first cell that it was aimed at. */
  first?: Typing;
  /** Where it landed, if by position. */
  area?: Area;
}

/**
 * One step to undo. Rows that bring their keys go to those records; others go where the selection is.
 * `loaded` resolves when every record is there, so that none is added a second time.
 */
export async function paste(
  model: GridModel,
  layout: Layout,
  rows: string[][],
  at: Area,
  loaded: () => Promise<void>,
): Promise<Pasted> {
  const { keys } = model.shape;
  const filled = rows.filter((row) => row.some((text) => text.trim() !== ""));
  const [header = [], ...body] = filled;
  const named = header.map((text) => model.shape.columnCalled(text));
  const width = rows.reduce((most, row) => Math.max(most, row.length), 0);
  const hasHeader = body.length > 0 && keys.every((key) => named.includes(key));
  if (keys.length === 0 || !(hasHeader || (at.left === 0 && width > keys.length)))
    return byPosition(model, layout, rows, width, at);
  await loaded();
  return hasHeader
    ? byKey(model, await headed(model, layout, header), body, header)
    : byKey(model, layout.fields, filled);
}

/** For each heading, its field, or why it has none. */
async function headed(model: GridModel, { measure }: Layout, header: string[]): Promise<(GridField | string)[]> {
  const { shape, readings, formats } = model;
  const { across } = shape;
  const named = header.map((text) => shape.columnCalled(text));
  const isWide = across && measure && !named.includes(across);
  const shownAs = new Map(across?.options?.map(({ value }) => [looseName(formats.show(across, value)), value]));
  const periodOf = (text: string): string => shownAs.get(looseName(text)) ?? text;
  if (isWide) await readings.read(header.flatMap((text, index) => (named[index] ? [] : [[across, periodOf(text)]])));
  return header.map((text, index) => {
    const column = named[index];
    if (column && (!isWide || column.role !== "value")) return shape.field(column);
    const reading = isWide ? readings.known(across, periodOf(text)) : undefined;
    if (isWide && reading && "text" in reading && reading.text !== null) return shape.field(measure, reading.text);
    if (looseName(text) === "total") return { ...shape.field(shape.keys[0] as GridColumn), total: true };
    const why = reading && "problem" in reading ? ` ${reading.problem}` : "";
    return `No column is headed "${text}".${why}`;
  });
}

/** Under a header, a blank leaves its cell alone. */
async function byKey(
  model: GridModel,
  targets: (GridField | string)[],
  rows: string[][],
  header?: string[],
): Promise<Pasted> {
  const { shape, readings } = model;
  const placeOf = (column: GridColumn | undefined): number =>
    targets.findIndex((target) => typeof target !== "string" && !target.total && target.column === column);
  const keys = shape.keys.map((column) => ({ column, at: placeOf(column) }));
  const period =
    shape.across && placeOf(shape.across) >= 0 ? { column: shape.across, at: placeOf(shape.across) } : null;
  const parts = period ? [...keys, period] : keys;
  await readings.read(
    rows.flatMap((row) => parts.map(({ column, at }) => [column, row[at] ?? ""] as [GridColumn, string])),
  );

  const lines = new LineFinder(model);
  const leftOut = new Map<string, number>();
  const leave = (why: string): void => void leftOut.set(why, (leftOut.get(why) ?? 0) + 1);
  const typings: Typing[] = [];
  const given = new Map<Line, Map<GridField, string>>();
  for (const row of rows) {
    const typedKey = keys.map(({ at }) => row[at] ?? "");
    const found = lines.find(typedKey);
    const reading = period && readings.known(period.column, row[period.at] ?? "");
    const across = reading && "text" in reading ? reading.text : period ? null : NOT_ACROSS;
    if (found) typings.push(...found.keyTypings);
    for (const [index, typed] of row.entries()) {
      const target = targets[index] ?? "The paste is wider than the grid.";
      if (typeof target !== "string" && (target.total || target.column.role === "key")) continue;
      if (typed === "" && (header || !found || typeof target === "string")) continue;
      if (typeof target === "string") leave(target);
      else if (!found) leave(`No record has the key ${typedKey.join(", ")}, and none can be added here.`);
      else if (across === null)
        leave(reading && "problem" in reading ? reading.problem : `A row has no ${period?.column.label}.`);
      else {
        const field = period && target.column.role === "value" ? shape.field(target.column, across) : target;
        const earlier = given.get(found.line) ?? new Map<GridField, string>();
        const typing = { line: found.line, field, typed };
        if ((earlier.get(field) ?? typed) !== typed)
          throw new Error(`${typedKey.join(", ")} has two values for ${model.formats.heading(field)}.`);
        given.set(found.line, earlier.set(field, typed));
        typings.push(typing);
      }
    }
  }
  const outcome = typeInto(model, typings, lines.added);
  const keyCells = typings.filter(({ field }) => field.column.role === "key").length;
  return {
    taken: Math.max(0, outcome.taken - keyCells),
    leftOut: new Map([...leftOut, ...outcome.leftOut]),
    added: lines.added.length,
    first: typings.find(({ field }) => field.column.role === "value") ?? typings[0],
  };
}

/** Finds the line of a pasted key, and adds one where there is none. */
class LineFinder {
  readonly added: Line[] = [];
  private readonly typed = new Map<string, Line>();

  constructor(private readonly model: GridModel) {
    for (const id of [...model.pending.keys(), ...model.drafts.lines.keys()]) {
      const line = model.lines.get(id);
      this.typed.set(model.shape.lineId(model.keyOf(line)), line);
    }
  }

  find(typedKey: string[]): { line: Line; keyTypings: Typing[] } | undefined {
    const { shape, readings, lines } = this.model;
    const idOf = (textOf: (column: GridColumn, typed: string) => string | null): string => {
      const key: Texts = {};
      for (const [index, column] of shape.keys.entries()) key[column.name] = textOf(column, typedKey[index] ?? "");
      return shape.lineId(key);
    };
    const id = idOf((column, typed) => readings.best(column, typed));
    const known = lines.stored.get(idOf((_, typed) => typed)) ?? lines.stored.get(id) ?? this.typed.get(id);
    if (known) return { line: known, keyTypings: [] };
    if (!shape.facts.may.add) return undefined;
    const line = newLine(this.model);
    this.typed.set(id, line);
    this.added.push(line);
    return {
      line,
      keyTypings: shape.keys.map((column, index) => ({
        line,
        field: shape.field(column),
        typed: typedKey[index] ?? "",
      })),
    };
  }
}

/** As in a spreadsheet, a block repeats to fill a selection that is a multiple of it. */
function byPosition(model: GridModel, layout: Layout, rows: string[][], width: number, at: Area): Pasted {
  const fit = (selected: number, size: number): number => (selected % size === 0 ? selected : size);
  const height = fit(at.bottom - at.top + 1, rows.length);
  const fields = layout.fields.slice(at.left, at.left + fit(at.right - at.left + 1, width));
  const lines = layout.lines.slice(at.top, at.top + height);
  const canGrow = model.shape.facts.may.add && model.shape.keys.length > 0;
  const added = Array.from({ length: canGrow ? height - lines.length : 0 }, () => newLine(model));
  const typings = [...lines, ...added].flatMap((line, down) =>
    fields.map((field, along) => ({ line, field, typed: rows[down % rows.length]?.[along % width] ?? "" })),
  );
  const misplaced = typings.find(({ line, field: { column }, typed }) => {
    const held = column.role === "key" ? (line.key[column.name] ?? null) : null;
    return held !== null && typed !== held && typed !== model.formats.show(column, held);
  });
  if (misplaced)
    throw new Error(
      `It would change a row's ${misplaced.field.column.label}. Paste the keys with their values, or the values alone.`,
    );
  const outcome = typeInto(model, typings, added);
  const reach = lines.length + added.length;
  const beyond = rows.flatMap((row, down) => (down < reach ? row.slice(fields.length) : row)).filter(Boolean).length;
  if (beyond > 0) outcome.leftOut.set("The paste goes past the edge of the grid.", beyond);
  const area = { top: at.top, left: at.left, bottom: at.top + reach - 1, right: at.left + fields.length - 1 };
  return { ...outcome, added: added.length, area };
}

/** What was left out and why, or nothing. */
export function leftOutWords({ leftOut }: TypingResult): string {
  const reasons = [...leftOut];
  const told = reasons.slice(0, 3).map(([why, count]) => `${counted(count, "cell")} left out: ${why}`);
  const others = reasons.slice(3).reduce((sum, [, count]) => sum + count, 0);
  return [...told, others > 0 ? `${counted(others, "more cell")} left out.` : ""].join(" ").trim();
}
