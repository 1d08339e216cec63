import type { Row } from "../../bigquery/rows/row-layout";
import { machineText } from "../../bigquery/values";
import type { ValueError } from "../../bigquery/values/codec";
import { type Check, runCheck } from "../../columns/checks";
import type { Json } from "../../common/json";
import { sentence } from "../../common/wording";
import type { Send } from "../../looker/send";
import type { Services } from "../services";
import type { ResultMapping } from "./result-mapping";

const MAX_REMEMBERED = 50_000;

/** The checks of a row that may have to wait: options in tables, and the action's own code. */
export class RowReview {
  private readonly verdicts = new Map<string, ValueError | undefined>();

  constructor(
    private readonly send: Send,
    private readonly services: Services,
    private readonly check: Check | undefined,
    private readonly deadline: number,
  ) {}

  concerns(mapping: ResultMapping): boolean {
    return this.check !== undefined || mapping.lookedUp.length > 0;
  }

  async problemIn(mapping: ResultMapping, cells: Json[], row: Row): Promise<string | undefined> {
    const { send, check, verdicts } = this;
    for (const column of mapping.lookedUp) {
      const value = row[mapping.columns.indexOf(column)] ?? null;
      if (value === null) continue;
      const key = `${column.field.name}.${machineText(column.rules.codec, value)}`;
      if (!verdicts.has(key)) {
        if (verdicts.size >= MAX_REMEMBERED) verdicts.clear();
        const readings = new Map(mapping.columns.map((each, index) => [each, row[index] ?? null]));
        verdicts.set(
          key,
          await this.services.options.verify(column, { binding: mapping.binding, send, readings }, this.deadline),
        );
      }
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
