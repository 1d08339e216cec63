import { sameName } from "../../bigquery/schema";
import { mayLackField, missingField, resultReader } from "../../columns/result-values";
import { NO_RESULT, type ResultFacts } from "../../columns/sources";
import { counted } from "../../common/wording";
import { usesSource } from "../../config/declaration";
import type { ActionConfig } from "../../config/model";
import { deliveryOf, openResult } from "../../looker/results";
import type { DownloadRules } from "../../looker/results/download";
import { badResult } from "../../looker/results/failures";
import type { ResultPage } from "../../looker/results/reader";
import type { Send } from "../../looker/send";
import type { RecordServices } from "../../records/services";
import { downloadRules } from "../services";

export interface ReadResult extends ResultFacts {
  downloaded?: boolean;
}

export function needsResult(action: ActionConfig): boolean {
  return usesSource(action, "field") || usesSource(action, "row_count");
}

export function downloadsResult(action: ActionConfig, send: Send, { hub }: RecordServices): boolean {
  const wanted = usesSource(action, "field") || (usesSource(action, "row_count") && hub.lookerOrigins.length > 0);
  return wanted && deliveryOf(send.request) === "url";
}

/** Counts the result's rows, if a column needs that. If fields fill columns, there must be exactly one row. */
export function readResult(
  action: ActionConfig,
  send: Send,
  services: RecordServices,
): ReadResult | Promise<ReadResult> {
  const needsRow = usesSource(action, "field");
  if (deliveryOf(send.request) === "pushed") return factsOf(send, needsRow, downloadRules(send, services));
  if (!downloadsResult(action, send, services)) return needsRow ? onlyRow(send, undefined, undefined) : NO_RESULT;

  const rules = downloadRules(send, services);
  let peak = 0;
  // The row is held until it is stored, so the room that it took is not given back.
  const roomFor = (bytes: number): Promise<void> | undefined => {
    peak = Math.max(peak, bytes);
    return rules.roomFor?.(needsRow ? peak : bytes);
  };
  return send.times.follow(async () => ({
    ...(await factsOf(send, needsRow, { ...rules, roomFor })),
    downloaded: true,
  }));
}

/** A pushed result is read at once. */
function factsOf(send: Send, needsRow: boolean, rules: DownloadRules): ResultFacts | Promise<ResultFacts> {
  const { reader, pages } = openResult(send.request, rules);
  let first: ResultPage | undefined;
  const count = (page: ResultPage): void => {
    if (needsRow) first ??= page;
    send.rowsRead += page.rows.length;
  };
  const facts = (): ResultFacts => (needsRow ? onlyRow(send, first, reader.timeZone) : { rowCount: reader.rowCount });
  if (!(Symbol.iterator in pages)) return eachOf(pages, count).then(facts);
  for (const page of pages) count(page);
  return facts();
}

async function eachOf(pages: AsyncIterable<ResultPage>, take: (page: ResultPage) => void): Promise<void> {
  for await (const page of pages) take(page);
}

function onlyRow(send: Send, first: ResultPage | undefined, timeZone: string | undefined): ResultFacts {
  if (!first || send.rowsRead !== 1) {
    const message = `This action takes its values from a result of exactly one row, and this has ${counted(send.rowsRead, "row")}. Filter the query to one.`;
    throw badResult(message, "not exactly one row");
  }
  const { fields, rows } = first;
  return {
    rowCount: 1,
    field(column, name) {
      const at = fields.findIndex((field) => sameName(field.name, name));
      const field = fields[at];
      if (field) return { input: rows[0]?.[at] ?? null, read: resultReader(column, field, timeZone) };
      if (mayLackField(column.config)) return { input: null, read: column.read };
      throw missingField(name, column.config.name);
    },
  };
}
