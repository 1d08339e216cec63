import { textOf } from "../../common/json";
import type { Share } from "../../common/memory-budget";
import type { ActionConfig } from "../../config/model";
import type { LookerResult } from "../../looker/results";
import { badResult } from "../../looker/results/failures";
import type { ResultPage, ResultReader } from "../../looker/results/reader";
import { RowCopies } from "./row-copies";

// These functions deal with what is known only once the whole result has been read.

export const MAX_HELD_ROWS = 100_000;
export const MAX_HELD_BYTES = 32 * 1024 * 1024;

export function tooMuchToHold(reason: string): Error {
  return badResult(
    `${reason}, so it takes at most 100,000 rows and 32 MiB at a time. Split the query by a filter.`,
    "too many rows to hold",
  );
}

/** Reads to the end before it gives the first page. */
export async function* allPages(pages: LookerResult["pages"], share: Share): AsyncGenerator<ResultPage> {
  const held: RowCopies[] = [];
  let last: { fields: ResultPage["fields"]; copies: RowCopies } | undefined;
  let number = 0;
  let size = 0;
  for await (const { fields, rows } of pages) {
    for (const cells of rows) {
      for (const cell of cells) size += textOf(cell).length;
      if (++number > MAX_HELD_ROWS || size > MAX_HELD_BYTES)
        throw tooMuchToHold("This action stores row_count in every row");
      if (last?.fields !== fields || last.copies.full) {
        last = { fields, copies: new RowCopies() };
        await share.take(held.at(-1)?.capacity ?? 0);
        held.push(last.copies);
      }
      last.copies.add({ number, fields, cells });
    }
  }
  await share.take(held.at(-1)?.capacity ?? 0);
  for (let copies = held.shift(); copies; copies = held.shift()) {
    yield copies.page();
    share.give(copies.capacity);
  }
}

export function requireWhole(action: ActionConfig, reader: ResultReader, usesZone: boolean): void {
  if (reader.atRowLimit && action.atRowLimit === "refuse") {
    throw badResult(
      `The result stops at its row limit (${reader.rowCount}), so rows may be missing. Choose All Results under Limit, and send again. To store such results, set at_row_limit: accept in hub.yaml.`,
      "at the row limit",
    );
  }
  if (reader.atColumnLimit && action.atRowLimit === "refuse") {
    throw badResult(
      "The pivot stops at its column limit, so values may be missing. Raise the Column Limit or remove the pivot, and send again.",
      "at the column limit",
    );
  }
  if (reader.mayEndInTotals) {
    throw badResult(
      "The last row may be the query's totals, which this format does not mark. Turn Totals off, and send again.",
      "unmarked totals",
    );
  }
  if (reader.zoneCameLate && usesZone) {
    throw badResult(
      "The result named its time zone only after more than 16 MiB of rows. Send fewer rows at a time.",
      "zone came late",
    );
  }
}
