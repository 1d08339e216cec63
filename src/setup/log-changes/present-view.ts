import type { TableResource } from "../../bigquery/rest/table-admin";
import type { LogKey } from "../../columns/log-key";
import { isOurs, LABELS } from "../../records/view-labels";

/** What a view that `apply` made, in any version, takes its table to be. */
export interface PresentView {
  key: LogKey;
  /** The value columns, in the table's order. */
  values: string[];
  /** It is the view of a keyed append, which names no values. */
  isOfAppend: boolean;
  query: string;
}

const NAME = "`((?:[^`\\\\]|\\\\.)+)`";

function namesIn(sql: string, after = ""): string[] {
  const names = Array.from(sql.matchAll(new RegExp(NAME + after, "g")), ([, name = ""]) => name);
  return [...new Set(names.map((name) => name.replace(/\\(.)/g, "$1")))];
}

/** Reads a view's SQL. Returns undefined if there is no view, or someone else wrote it. */
export function presentView(resource: TableResource | undefined): PresentView | undefined {
  const query = resource && isOurs(resource) ? resource.view?.query : undefined;
  if (query === undefined) return undefined;
  const isOfAppend = resource?.labels?.looker_writeback === LABELS.append;
  const columns = isOfAppend
    ? namesIn(/ROW_NUMBER\(\) OVER \(\s*PARTITION BY (.*?)\sORDER BY/s.exec(query)?.[1] ?? "")
    : namesIn(query, " AS key_\\d");
  if (columns.length === 0) return undefined;
  const anyCase = columns.filter((_, at) => query.includes(`LOWER(key_${at})`));
  return { key: { columns, anyCase }, values: namesIn(query, " AS value_\\d"), isOfAppend, query };
}
