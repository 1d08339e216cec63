import type { Change, ProposalFacts } from "../../model";
import { proposalFacts, proposalText } from "../../proposals";
import type { SaveFacts, StoreRequest } from "../store";
import type { BoundLog } from "./bound-log";
import type { LogRows, RowContent } from "./rows";

export interface EncodedSave {
  rows: Uint8Array[];
  /** How many of their bytes only a proposal's own rows hold. Its decision does not repeat those. */
  proposalBytes: number;
}

/** Returns a row for each change, and then one for each record that an amendment carries over. */
export function encodeSave(
  { email, send }: StoreRequest,
  log: BoundLog,
  logRows: LogRows,
  changes: Change[],
  { id, at, reason, amendment }: SaveFacts,
): EncodedSave {
  const encoded: EncodedSave = { rows: [], proposalBytes: 0 };
  const reasons = new Set(amendment?.replaced.flatMap((proposal) => proposal.reason ?? []));
  const earlierReasons = [...reasons].join("\n") || undefined;
  const add = (content: RowContent, facts: ProposalFacts | undefined): void => {
    const isFirst = encoded.rows.length === 0;
    const proposal = facts && proposalText(log, facts, isFirst ? send : undefined);
    const note = facts && isFirst ? (reason ?? earlierReasons) : undefined;
    encoded.proposalBytes += (proposal?.length ?? 0) + (note?.length ?? 0);
    const number = encoded.rows.length + 1;
    const state = facts && "proposed";
    encoded.rows.push(logRows.encode(content, { editId: id, at, by: email, number, state, note, proposal }));
  };
  for (const change of changes) {
    const { key, edit, cells } = change;
    const set = edit.remove ? [] : log.allValues.filter((column) => cells.has(column));
    add(
      { key, op: edit.remove ? "remove" : "set", set, valueIn: (column) => log.valueAfter(change, column) },
      log.binding.action.approval && proposalFacts(log, change),
    );
  }
  for (const { key, op, values, facts } of amendment?.carried ?? [])
    add({ key, op, set: [...values.keys()], valueIn: (column) => values.get(column) ?? null }, facts);
  return encoded;
}
