import { csvOf } from "../../model/export";
import { pasteBoxCells } from "../../model/paste";
import { messageOf } from "../../model/wording";
import type { GridController } from "../controller";
import { showDialog } from "../parts/dialog";
import { el } from "../parts/dom";

const KEYS = [
  ["Arrows, Tab, Home, End, Page Up and Down", "Move. With Ctrl, go to the edge; with Shift, select"],
  ["Any character", "Replace the cell"],
  ["Enter, F2", "Edit the cell, or open its list"],
  ["Alt+Enter", "Start a new line in a long text"],
  ["Delete", "Clear the selection"],
  ["Alt+R", "Return the selection to its source, where it has one"],
  ["Ctrl+C, Ctrl+X, Ctrl+V", "Copy, cut, paste"],
  ["Ctrl+D, Ctrl+R", "Fill down, fill right"],
  ["Ctrl+Z, Ctrl+Y", "Undo, redo"],
  ["Ctrl+S", "Save"],
  ["F8", "Go to the next marked cell"],
  ["Alt+N, Alt+Delete", "Add a row, remove rows"],
  ["Alt+S, Alt+L", "Sort or filter by this column"],
  ["Alt+H", "Show the cell's history"],
  ["Escape, then Tab", "Leave the grid"],
];

export function showKeys(): void {
  const rows = KEYS.map(([keys, does]) => el("tr", {}, el("th", { scope: "row" }, keys), el("td", {}, does)));
  showDialog("Keys", [
    el("table", {}, el("tbody", {}, ...rows)),
    el("p", { class: "hint" }, "On a Mac, Command serves as Ctrl."),
  ]);
}

/** The box serves a browser that keeps the paste event from the grid. It takes CSV too. */
export function showPasteBox(controller: GridController): void {
  const box = el("textarea", { id: "pasted", rows: "8", wrap: "off", spellcheck: "false" });
  const keys = controller.model.schema.keys.map(({ label }) => label).join(" and ");
  const hint = `Under a header row with ${keys}, each row finds its own record. Without one, the cells start at the cursor.`;
  const run = (): void => {
    controller.table.focus();
    void controller.paste(pasteBoxCells(box.value, controller.model.schema));
  };
  showDialog(
    "Paste from a spreadsheet",
    [el("label", { for: "pasted" }, "Paste here"), box, keys !== "" && el("p", { class: "hint" }, hint)],
    [{ label: "Put in the grid", primary: true, run }],
  );
}

export function showAddColumn(controller: GridController): void {
  const { schema, readings } = controller.model;
  const { across } = schema;
  if (!across) return;
  const input = el("input", { id: "period", autocomplete: "off" });
  const add = async (): Promise<void> => {
    await readings.read([[across, input.value]]);
    const reading = readings.known(across, input.value);
    if (reading && "problem" in reading) throw new Error(reading.problem);
    if (!reading?.text || !controller.layout.measure) return;
    controller.layout.addedAcrossValues.add(reading.text);
    controller.session.rearrange();
    controller.goTo(controller.selection.place?.line.id ?? "", schema.field(controller.layout.measure, reading.text));
  };
  const run = (): void => void add().catch((error) => controller.setStatus(messageOf(error)));
  showDialog(
    "Add a column",
    [el("label", { for: "period" }, across.label), input],
    [{ label: "Add", primary: true, run }],
  );
}

/** Chooses which read-only columns show beneath the cells of each period. */
export function showComparisons({ layout, session }: GridController): void {
  const boxes = layout.comparisons.map((column) => {
    const box = el("input", { type: "checkbox", checked: !layout.turnedOff.has(column) });
    box.addEventListener("change", () => {
      if (box.checked) layout.turnedOff.delete(column);
      else layout.turnedOff.add(column);
      session.rearrange();
    });
    return el("label", {}, box, column.label);
  });
  showDialog(
    "Show beneath each cell",
    [el("div", { class: "choices", role: "group", "aria-label": "Columns to show" }, ...boxes)],
    [{ label: "Done", primary: true, run: () => {} }],
  );
}

export function download(controller: GridController): void {
  const { model, layout, session } = controller;
  const href = URL.createObjectURL(new Blob([csvOf(model, layout)], { type: "text/csv;charset=utf-8" }));
  el("a", { href, download: `${model.schema.facts.label}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  if (session.counts.changes > 0 || model.pending.size > 0)
    controller.setStatus("The download holds stored values only, and nothing that is unsaved or awaits approval.");
}
