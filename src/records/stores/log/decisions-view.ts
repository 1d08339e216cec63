import { quoteTable, type TableRef } from "../../../bigquery/table-ref";

export function decisionsOf<T extends TableRef>(table: T): T {
  return { ...table, table: `${table.table}_decisions` };
}

/** Returns the view of the proposals that are no longer pending. Of rival decisions it takes the first, as the others do. */
export function decisionsViewSql(table: TableRef): string {
  const ofProposal = (aggregate: string, column: string): string =>
    `${aggregate}(IF(_state = 'proposed', ${column}, NULL)) OVER (PARTITION BY _edit_id)`;
  return [
    "WITH proposal_rows AS (",
    "  SELECT",
    "    _edit_id, _action, _edited_by, _edited_at, _state, _decided_by, _note, _row_number,",
    `    ${ofProposal("MIN", "_edited_at")} AS _proposed_at,`,
    `    ${ofProposal("MAX", "_note")} AS _reason,`,
    `    ${ofProposal("MAX", "_row_number")} AS _records`,
    `  FROM ${quoteTable(table)} AS _log_row`,
    "  WHERE _state IS NOT NULL",
    ")",
    "SELECT",
    "  _edit_id, _action, _edited_by, _proposed_at, _reason, _state, _decided_by, _edited_at AS _decided_at, _note, _records",
    "FROM proposal_rows",
    "WHERE _state != 'proposed'",
    "QUALIFY ROW_NUMBER() OVER (PARTITION BY _edit_id ORDER BY _edited_at, _state, _row_number, _decided_by) = 1",
  ].join("\n");
}
