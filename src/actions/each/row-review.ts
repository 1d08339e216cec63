import type { Row } from "../../bigquery/rows/row-layout";
import { machineText } from "../../bigquery/values";
import { type Value, ValueError } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import type { Check } from "../../columns/check-types";
import { runCheck } from "../../columns/checks";
import { Choices, type Draft } from "../../columns/options/choices";
import type { Json } from "../../common/json";
import { textOf } from "../../common/json";
import { sentence } from "../../common/wording";
import { isGuarded, optionTableOf } from "../../config/declaration";
import type { ActionConfig } from "../../config/model";
import type { QueryResult } from "../../looker/results";
import type { ResultPage } from "../../looker/results/reader";
import type { Send } from "../../looker/send";
import type { Barrier } from "../../records/rules/guard";
import { Guard } from "../../records/rules/guard";
import { guardedPart } from "../barriers";
import type { Services } from "../services";
import type { ResultMapping } from "./result-mapping";

/** One query checks this many rows against a long list. */
const GATHERED_ROWS = 10_000;
const GATHERED_CHARACTERS = 1024 * 1024;
const MAX_REMEMBERED = 50_000;

/** The checks of a row that may have to wait: options in tables, the rules on records, and the action's own code. */
export class RowReview {
  /** By column and value. */
  private readonly verdicts = new Map<string, ValueError | undefined>();

  /** Of the rows of the last `lookAhead`. */
  private barriers = new Map<Json[], Barrier>();

  constructor(
    private readonly send: Send,
    private readonly services: Services,
    private readonly check: Check | undefined,
    private readonly deadline: number,
  ) {}

  concerns(mapping: ResultMapping): boolean {
    return this.check !== undefined || mapping.lookedUp.length > 0 || isGuarded(mapping.binding.action);
  }

  /** Asks about all the new values of these rows at once. Call it before `problemIn`. */
  async lookAhead(mapping: ResultMapping, rows: Json[][], row: Row): Promise<void> {
    await Promise.all([this.askOptions(mapping, rows, row), this.askGuard(mapping, rows, row)]);
  }

  private async askGuard(mapping: ResultMapping, rows: Json[][], row: Row): Promise<void> {
    const { action } = mapping.binding;
    if (!isGuarded(action)) return;
    const guard = new Guard(action, mapping.columns, this.send, this.services, this.deadline);
    const good: Json[][] = [];
    const parts: Row[] = [];
    for (const cells of rows) {
      if (mapping.fillRow(cells, row) !== undefined) continue;
      good.push(cells);
      parts.push(guardedPart(guard, mapping.columns, row));
    }
    const verdicts = await guard.judge(parts);
    this.barriers = new Map(good.flatMap((cells, at) => (verdicts[at] ? [[cells, verdicts[at]] as const] : [])));
  }

  private async askOptions(mapping: ResultMapping, rows: Json[][], row: Row): Promise<void> {
    const { verdicts } = this;
    if (mapping.lookedUp.length === 0) return;
    if (verdicts.size >= MAX_REMEMBERED) verdicts.clear();
    const constants = mapping.binding.columns.map((column, index) => [column, row[index] ?? null] as const);
    const drafts = new Map<string, [BoundColumn, Draft]>();
    for (const cells of rows) {
      if (mapping.fillRow(cells, row) !== undefined) continue;
      for (const [column, value, key] of lookedUpIn(mapping, row)) {
        if (verdicts.has(key) || drafts.has(key)) continue;
        const readings: Draft["readings"] = new Map([...constants, [column, value]]);
        drafts.set(key, [column, { readings, chosen: new Map([[column, undefined]]) }]);
      }
    }
    const choices = new Choices(this.services.options, mapping.binding, this.send, this.deadline);
    await choices.check([...drafts.values()].map(([, draft]) => draft));
    for (const [key, [column, { readings }]] of drafts) {
      const reading = readings.get(column);
      verdicts.set(key, reading instanceof ValueError ? reading : undefined);
    }
  }

  async problemIn(mapping: ResultMapping, cells: Json[], row: Row): Promise<string | undefined> {
    const { send, check, verdicts } = this;
    const barrier = this.barriers.get(cells);
    if (barrier) return barrier.column ? mapping.describe(barrier.column, cells, barrier.message) : barrier.message;
    for (const [column, , key] of lookedUpIn(mapping, row)) {
      const verdict = verdicts.get(key);
      if (verdict) return mapping.describe(column, cells, verdict.message);
    }
    const objections = check && (await runCheck(check, mapping.columns, row, send, this.services.clock));
    if (!objections) return undefined;
    const byColumn = [...objections.byColumn].map(([column, message]) =>
      mapping.describe(column, cells, sentence(message)),
    );
    return [...byColumn, ...objections.others].join(" ");
  }
}

function lookedUpIn(mapping: ResultMapping, row: Row): [column: BoundColumn, value: Value, key: string][] {
  return mapping.lookedUp.flatMap((column): [BoundColumn, Value, string][] => {
    const value = row[mapping.columns.indexOf(column)] ?? null;
    return value === null ? [] : [[column, value, `${column.field.name}.${machineText(column.rules.codec, value)}`]];
  });
}

/** The same rows in fewer pages, if the action has to ask BigQuery about each page. */
export function gathered(action: ActionConfig, pages: QueryResult["pages"]): QueryResult["pages"] {
  const hasOptions = action.columns.some((column) => column.source.kind === "field" && optionTableOf(column));
  return hasOptions || action.locks.length > 0 || action.records ? joined(pages) : pages;
}

async function* joined(pages: QueryResult["pages"]): AsyncGenerator<ResultPage> {
  let held: ResultPage | undefined;
  let size = 0;
  for await (const { fields, rows } of pages) {
    if (held && (held.fields !== fields || held.rows.length >= GATHERED_ROWS || size >= GATHERED_CHARACTERS)) {
      yield held;
      [held, size] = [undefined, 0];
    }
    held ??= { fields, rows: [] };
    for (const cells of rows) {
      held.rows.push(cells);
      for (const cell of cells) size += textOf(cell).length + 1;
    }
  }
  if (held) yield held;
}
