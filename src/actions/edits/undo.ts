import type { BoundColumn } from "../../columns/binding";
import type { FormField } from "../../looker/replies";
import { cellOf, keyCells } from "../../records/cells";
import type { RequestContext } from "../../records/context";
import { seenOf } from "../../records/fingerprints";
import type { Edit, SaveResult, StoredRecord } from "../../records/model";
import { MAX_CELLS } from "../../records/model";
import { saveEdits } from "../../records/save";
import { decideProposal } from "../../records/save/decide";
import type { BoundLog } from "../../records/stores/log/bound-log";
import type { LoggedEdit, LoggedSave } from "../../records/stores/log/saves";
import { whenText } from "../../records/wording";
import { SAVE_FIELD, saveSelect, saveText } from "./describe";
import type { Operation } from "./operation";
import { fieldRefusal, requiredInput, requireOnly } from "./operation";
import { listRefusal, placeByKey, resultOfSave } from "./replies";

const MAX_LISTED = 50;

function select(options: FormField["options"]): FormField {
  const none = options?.length === 0;
  const description = none
    ? "You have no saves to undo."
    : "Your own saves, newest first. Undoing one saves the earlier values again.";
  return saveSelect("Save to undo", description, options);
}

/** Returns the edit that brings a record back to what it was before one of a save's edits. */
function inverse(log: BoundLog, edit: LoggedEdit, before: StoredRecord | undefined): Edit {
  const cells = keyCells(log.key, edit.key);
  const restore = (columns: BoundColumn[]): void => {
    for (const column of columns) cells.set(column, cellOf(column, log.valueIn(before?.values, column)));
  };
  if (edit.op === "remove") {
    restore(log.watched);
    return { cells, restores: true, seen: { exists: false, fingerprints: new Map() } };
  }
  if (!before?.exists && log.mayRemove)
    return { cells, remove: true, seen: seenOf(log, log.watched, edit.values, true) };
  const set = log.watched.filter((column) => edit.set.includes(column));
  restore(set);
  return { cells, seen: seenOf(log, set, edit.values, true) };
}

async function reverse(context: RequestContext, { id, origin, edits: logged }: LoggedSave): Promise<SaveResult> {
  const { log, send } = context;
  const before = await context.readRecords(
    logged.map(({ key }) => key),
    { before: { at: origin.at ?? 0, saveId: id } },
  );
  const edits = logged.map((edit) => inverse(log, edit, before.get(log.idOf(edit.key))));
  if (log.supplied.length > 0 || edits.every(({ remove, restores }) => remove || restores))
    return saveEdits(context, { id: send.writeId, edits });
  throw fieldRefusal(
    SAVE_FIELD,
    "This action sets only fixed values, so it cannot put earlier ones back. Use one that edits them.",
  );
}

/** `<name>-undo`. */
export const undo: Operation = {
  async form(context) {
    const { log, binding, email } = context;
    const saves = await context.readSaves({
      by: email,
      states: ["applied", "approved", "proposed"],
      firstEdits: 1,
      limit: MAX_LISTED,
    });
    const label = (save: LoggedSave): string =>
      `${whenText(save.origin.at ?? 0, binding.timeZone)}: ${saveText(log, save)}${save.state === "proposed" ? " [waiting for approval]" : ""}`;
    return [select(saves.map((save) => ({ name: save.id, label: label(save) })))];
  },

  trialForm: () => [select([])],

  async execute(context) {
    const { log, send, email } = context;
    requireOnly(send, [SAVE_FIELD]);
    const id = requiredInput(send, SAVE_FIELD, "Choose the save to undo.");
    const [save] = await context.readSaves({ id, by: email, limit: MAX_CELLS });
    if (!save)
      throw fieldRefusal(
        SAVE_FIELD,
        "This is not one of your saves. Open the form again, and choose one.",
        "not_allowed",
      );

    const saved = await (save.state === "applied" || save.state === "approved"
      ? reverse(context, save)
      : decideProposal(context, { proposal: save, state: "withdrawn" }));
    if (!("problems" in saved)) return resultOfSave(saved, "Undid the save of");
    throw listRefusal(
      saved.problems,
      SAVE_FIELD,
      placeByKey(log, save.edits),
      "This save cannot be undone as a whole. Edit the records instead.",
    );
  },
};
