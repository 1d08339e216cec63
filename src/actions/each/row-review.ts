import type { Row } from "../../bigquery/rows/row-layout";
import { machineText } from "../../bigquery/values";
import { type Value, ValueError } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import type { Check } from "../../columns/check-types";
import { runCheck } from "../../columns/checks";
import { type OptionQuestion, UserOptions } from "../../columns/options/user-options";
import type { Json } from "../../common/json";
import { textOf } from "../../common/json";
import { sentence } from "../../common/wording";
import { hasAccessRules, optionTableOf } from "../../config/declaration";
import type { ActionConfig } from "../../config/model";
import type { LookerResult } from "../../looker/results";
import type { ResultPage } from "../../looker/results/reader";
import type { Send } from "../../looker/send";
import type { LockRecheck } from "../../records/access/lock-recheck";
import type { Denial } from "../../records/access/policy";
import { AccessPolicy } from "../../records/access/policy";
import { partToJudge } from "../denials";
import type { Services } from "../services";
import type { ResultMapping } from "./result-mapping";

/** One query checks this many rows against a long list. */
const GATHERED_ROWS = 10_000;
const GATHERED_CHARACTERS = 1024 * 1024;
const MAX_REMEMBERED = 50_000;

/** The checks of a row that may have to wait: options in tables, the rules on records, and the action's own code. */
export class RowReview {
  /** The results of option checks, by column and value. */
  private readonly verdicts = new Map<string, ValueError | undefined>();

  /** The denials among the rows of the last `prefetch`. */
  private denials = new Map<Json[], Denial>();

  constructor(
    private readonly send: Send,
    private readonly services: Services,
    private readonly check: Check | undefined,
    private readonly deadline: number,
    private readonly locks: LockRecheck,
  ) {}

  appliesTo(mapping: ResultMapping): boolean {
    return this.check !== undefined || mapping.lookedUp.length > 0 || hasAccessRules(mapping.binding.action);
  }

  /** Asks about all the new values of these rows at once. Call it before `problemIn`. */
  async prefetch(mapping: ResultMapping, rows: Json[][], row: Row): Promise<void> {
    await Promise.all([this.askOptions(mapping, rows, row), this.checkAccess(mapping, rows, row)]);
  }

  private async checkAccess(mapping: ResultMapping, rows: Json[][], row: Row): Promise<void> {
    const { action } = mapping.binding;
    if (!hasAccessRules(action)) return;
    const access = new AccessPolicy(action, mapping.columns, this.send, this.services, this.deadline);
    const good: Json[][] = [];
    const parts: Row[] = [];
    for (const cells of rows) {
      if (mapping.fillRow(cells, row) !== undefined) continue;
      good.push(cells);
      parts.push(partToJudge(access, mapping.columns, row));
    }
    const verdicts = await access.judge(parts);
    this.denials = new Map(good.flatMap((cells, at) => (verdicts[at] ? [[cells, verdicts[at]] as const] : [])));
    await this.locks.note(
      access,
      parts.filter((_, at) => !verdicts[at]),
    );
  }

  private async askOptions(mapping: ResultMapping, rows: Json[][], row: Row): Promise<void> {
    const { verdicts } = this;
    if (mapping.lookedUp.length === 0) return;
    if (verdicts.size >= MAX_REMEMBERED) verdicts.clear();
    const constants = mapping.binding.columns.map((column, index) => [column, row[index] ?? null] as const);
    const questions = new Map<string, [BoundColumn, OptionQuestion]>();
    for (const cells of rows) {
      if (mapping.fillRow(cells, row) !== undefined) continue;
      for (const [column, value, key] of lookedUpIn(mapping, row)) {
        if (verdicts.has(key) || questions.has(key)) continue;
        const readings: OptionQuestion["readings"] = new Map([...constants, [column, value]]);
        questions.set(key, [column, { readings, chosen: new Map([[column, undefined]]) }]);
      }
    }
    const userOptions = new UserOptions(this.services.options, mapping.binding, this.send, this.deadline);
    await userOptions.check([...questions.values()].map(([, question]) => question));
    for (const [key, [column, { readings }]] of questions) {
      const reading = readings.get(column);
      verdicts.set(key, reading instanceof ValueError ? reading : undefined);
    }
  }

  async problemIn(mapping: ResultMapping, cells: Json[], row: Row): Promise<string | undefined> {
    const { send, check, verdicts } = this;
    const denial = this.denials.get(cells);
    if (denial) return denial.column ? mapping.describe(denial.column, cells, denial.message) : denial.message;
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

/** Joins pages into larger ones, if the action has to ask BigQuery about each page. */
export function inLargerPages(action: ActionConfig, pages: LookerResult["pages"]): LookerResult["pages"] {
  const hasOptions = action.columns.some((column) => column.source.kind === "field" && optionTableOf(column));
  return hasOptions || action.locks.length > 0 || action.records ? joined(pages) : pages;
}

async function* joined(pages: LookerResult["pages"]): AsyncGenerator<ResultPage> {
  let held: ResultPage | undefined;
  let size = 0;
  for await (const { fields, rows } of pages) {
    if (held && (held.fields !== fields || held.rows.length >= GATHERED_ROWS || size >= GATHERED_CHARACTERS)) {
      yield held;
      held = undefined;
      size = 0;
    }
    held ??= { fields, rows: [] };
    for (const cells of rows) {
      held.rows.push(cells);
      for (const cell of cells) size += textOf(cell).length + 1;
    }
  }
  if (held) yield held;
}
