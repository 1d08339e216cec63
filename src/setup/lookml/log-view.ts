import type { Field, Schema } from "../../bigquery/schema";
import type { LogView } from "../../records/stores/log/views";
import { asText } from "./additions";
import { columnSql } from "./sql";
import { type LookmlEntry, literal } from "./text";
import { shownAs, View } from "./view";

type EditsView = Exclude<LogView, "current">;

const text = (name: string): Field => ({ name, type: "STRING", mode: "NULLABLE" });
const time = (name: string): Field => ({ ...text(name), type: "TIMESTAMP" });

function labelled(field: Field, label: string, description?: string, shows = shownAs(field)): [Field, LookmlEntry[]] {
  return [field, [["label", literal(label)], ["description", literal(description)], ...shows]];
}

const STAMP = [labelled(time("_edited_at"), "Edited at"), labelled(text("_edited_by"), "Edited by")];
const EDIT = [
  labelled(text("_op"), "Operation", "set or remove."),
  labelled(text("_set"), "Columns set", undefined, asText(`ARRAY_TO_STRING(${columnSql("_set")}, ', ')`)),
  labelled(text("_edit_id"), "Edit ID", "One for a whole save.", [["hidden", "yes"], ...shownAs(text("_edit_id"))]),
  ...STAMP,
];

/** The columns that each view of edits has, after the key and the values. */
const OWN_COLUMNS: Record<EditsView, [Field, LookmlEntry[]][]> = {
  history: [...EDIT, labelled(text("_approved_by"), "Approved by")],
  pending: [...EDIT, labelled(text("_action"), "Action")],
};

/** `schema` holds the key and the values. */
export function logView(name: string, schema: Schema, kind: EditsView): View {
  const own = new Map(OWN_COLUMNS[kind]);
  return new View(name, [...schema, ...own.keys()], own);
}

/** A row that no save wrote has no id, so its time tells it apart. */
export function logViewKeyOf(key: string[], kind: LogView): string[] {
  return kind === "current" ? key : [...key, "_edit_id", "_edited_at"];
}

const DECISION = new Map([
  labelled(text("_edit_id"), "Edit ID", "One for a whole proposal."),
  labelled(text("_action"), "Action"),
  labelled(text("_edited_by"), "Proposed by"),
  labelled(time("_proposed_at"), "Proposed at"),
  labelled(text("_reason"), "Reason", "What the author gave as their reason."),
  labelled(text("_state"), "Decision", "approved, declined, withdrawn or amended."),
  labelled(text("_decided_by"), "Decided by"),
  labelled(time("_decided_at"), "Decided at"),
  labelled(text("_note"), "Note", "What was said with the decision."),
  labelled({ ...text("_records"), type: "INT64" }, "Records", "How many records the proposal held."),
]);

export function decisionsView(name: string): View {
  const view = new View(name, [...DECISION.keys()], DECISION);
  view.measures.push(
    ["measure", "count", [["type", "count"]]],
    [
      "measure",
      "total_records",
      [
        ["type", "sum"],
        ["sql", `${columnSql("_records")} ;;`],
      ],
    ],
  );
  return view;
}
