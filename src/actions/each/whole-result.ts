import { textOf } from "../../common/json";
import type { ActionConfig } from "../../config/model";
import type { QueryResult } from "../../looker/results";
import { badResult } from "../../looker/results/failures";
import type { ResultPage, ResultReader } from "../../looker/results/reader";

// What can be said of a result only as a whole.

export const MAX_HELD_ROWS = 100_000;
export const MAX_HELD_BYTES = 32 * 1024 * 1024;

export function tooMuchToHold(reason: string): Error {
  return badResult(
    `${reason}, so it takes at most 100,000 rows and 32 MiB at a time. Split the query by a filter.`,
    "too many rows to hold",
  );
}

export async function allPages(pages: QueryResult["pages"]): Promise<ResultPage[]> {
  const held: ResultPage[] = [];
  let rows = 0;
  let size = 0;
  for await (const page of pages) {
    held.push(page);
    rows += page.rows.length;
    for (const cells of page.rows) for (const cell of cells) size += textOf(cell).length;
    if (rows > MAX_HELD_ROWS || size > MAX_HELD_BYTES) throw tooMuchToHold("This action stores row_count in every row");
  }
  return held;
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
