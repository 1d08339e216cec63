import { csvOf } from "../../model/export";
import { pasteBoxCells } from "../../model/paste";
import { messageOf } from "../../model/wording";
import { showDialog } from "../parts/dialog";
import { el } from "../parts/dom";
import type { Workbench } from "../workbench";

const KEYS = [
  ["Arrows, Tab, Home, End, Page Up and Down", "Move. With Ctrl, go to the edge; with Shift, select"],
  ["Any character", "Replace the cell"],
  ["Enter, F2", "Edit the cell, or open its list"],
  ["Alt+Enter", "Start a new line in a long text"],
  ["Delete", "Clear the selection"],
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

/** For a browser that keeps the paste event from the grid. It takes CSV too. */
export function showPasteBox(bench: Workbench): void {
  const box = el("textarea", { id: "pasted", rows: "8", wrap: "off", spellcheck: "false" });
  const keys = bench.model.shape.keys.map(({ label }) => label).join(" and ");
  const hint = `Under a header row with ${keys}, each row finds its own record. Without one, the cells start at the cursor.`;
  const run = (): void => {
    bench.table.focus();
    void bench.paste(pasteBoxCells(box.value, bench.model.shape));
  };
  showDialog(
    "Paste from a spreadsheet",
    [el("label", { for: "pasted" }, "Paste here"), box, keys !== "" && el("p", { class: "hint" }, hint)],
    [{ label: "Put in the grid", primary: true, run }],
  );
}

export function showNewPeriod(bench: Workbench): void {
  const { shape, readings } = bench.model;
  const { across } = shape;
  if (!across) return;
  const input = el("input", { id: "period", autocomplete: "off" });
  const add = async (): Promise<void> => {
    await readings.read([[across, input.value]]);
    const reading = readings.known(across, input.value);
    if (reading && "problem" in reading) throw new Error(reading.problem);
    if (!reading?.text || !bench.layout.measure) return;
    bench.layout.extraPeriods.add(reading.text);
    bench.session.rearrange();
    bench.goTo(bench.selection.place?.line.id ?? "", shape.field(bench.layout.measure, reading.text));
  };
  const run = (): void => void add().catch((error) => bench.say(messageOf(error)));
  showDialog(
    "Add a column",
    [el("label", { for: "period" }, across.label), input],
    [{ label: "Add", primary: true, run }],
  );
}

export function download({ model, layout }: Workbench): void {
  const href = URL.createObjectURL(new Blob([csvOf(model, layout)], { type: "text/csv;charset=utf-8" }));
  el("a", { href, download: `${model.shape.facts.label}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
