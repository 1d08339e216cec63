import type { BoundColumn } from "../../columns/binding";
import { sha256 } from "../../common/sha256";
import { type Cell, withCells } from "../cells";
import type { Edit, EditProblem, MadeRecord, StoredRecord } from "../model";
import type { RecordColumns } from "../record-columns";
import type { Target } from "./resolve-keys";

// A part of resolving keys: a record that is saved without its `new_id` is new, and the hub makes its id.

/** Crockford's base 32 has no I, L, O or U, so that no two characters are taken for each other. */
const ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const CHARACTERS = 12;

/** Returns an id of 60 bits, such as 7K3M-Q9TD-X2WF. A save that is delivered again makes the same ids. */
function idFor(saveId: string, index: number): string {
  const digest = Buffer.from(sha256(`${saveId}\n${index}`), "hex");
  const text = Array.from(digest.subarray(0, CHARACTERS), (byte) => ALPHABET[byte % ALPHABET.length]).join("");
  return `${text.slice(0, 4)}-${text.slice(4, 8)}-${text.slice(8)}`;
}

/** A row that SQL stored without an id is a record all the same, to whoever was shown it. */
function lacksId({ cells, remove, restores, seen }: Edit, column: BoundColumn): boolean {
  return !remove && !restores && seen?.exists !== true && (cells.get(column)?.reading ?? null) === null;
}

/** Returns the edits, with an id in each that lacks one. */
export function withNewIds({ newId }: RecordColumns, edits: Edit[], saveId: string): Edit[] {
  if (!newId) return edits;
  return edits.map((edit, index) => {
    if (!lacksId(edit, newId)) return edit;
    const id = idFor(saveId, index);
    const cell: [BoundColumn, Cell] = [newId, { reading: id, value: id }];
    const shownKey = edit.shownKey && withCells(edit.shownKey, [cell]);
    return { ...edit, cells: withCells(edit.cells, [cell]), shownKey, madeId: id };
  });
}

/** A given id must be one that the log holds, and a made id must be one that no other save has made. */
export function idProblem(
  { newId }: RecordColumns,
  { index, edit, stored }: Target & { stored: StoredRecord | undefined },
): EditProblem | undefined {
  if (!newId || stored?.save) return undefined;
  const problem = (message: string): EditProblem => ({ edit: index, column: newId, code: "invalid_values", message });
  if (edit.madeId !== undefined) return stored && problem("The id that the hub made is taken. Save this anew.");
  if (stored) return undefined;
  const advice = edit.remove ? "Check it." : "Check it, or leave it blank to add a record.";
  return problem(`There is no record with this ${newId.label.toLowerCase()}. ${advice}`);
}

/** Returns those of a save's records whose ids the hub has made, or undefined if there are none. */
export function madeRecords(records: Pick<Target, "index" | "edit" | "key">[]): MadeRecord[] | undefined {
  if (!records.some(({ edit }) => edit.madeId !== undefined)) return undefined;
  return records.flatMap(({ index, edit: { madeId }, key }) => (madeId && key ? { edit: index, key, id: madeId } : []));
}
