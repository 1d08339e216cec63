import { showFilter } from "./panels/filter-dialog";
import { showHistory } from "./panels/history-dialog";
import { showKeys } from "./panels/small-dialogs";
import type { Position } from "./table/selection";
import type { Workbench } from "./workbench";

const FAR = Number.MAX_SAFE_INTEGER;

/** Such as `Ctrl+Shift+z`. Command counts as Ctrl, and a letter is named by its place where Alt would change it. */
function chordOf({ key, code, ctrlKey, metaKey, altKey, shiftKey }: KeyboardEvent): string {
  const isForeign = key.length === 1 && key > "~" && code.startsWith("Key");
  const name = (altKey && code.startsWith("Key")) || isForeign ? code.slice(3) : key;
  const held = [(ctrlKey || metaKey) && "Ctrl", altKey && "Alt", shiftKey && "Shift"].filter(Boolean);
  return [...held, name.length === 1 ? name.toLowerCase() : name].join("+");
}

function destination(event: KeyboardEvent, { row, column }: Position, page: number): Position | undefined {
  const isFar = event.ctrlKey || event.metaKey;
  const step = isFar ? FAR : 1;
  return {
    ArrowUp: { row: row - step, column },
    ArrowDown: { row: row + step, column },
    ArrowLeft: { row, column: column - step },
    ArrowRight: { row, column: column + step },
    PageUp: { row: row - page, column },
    PageDown: { row: row + page, column },
    Home: { row: isFar ? 0 : row, column: 0 },
    End: { row: isFar ? FAR : row, column: FAR },
  }[event.key];
}

function commandsOf(bench: Workbench): Record<string, () => void> {
  const { selection } = bench;
  const across = (top: number, bottom: number) =>
    bench.select({ row: top, column: 0 }, { row: bottom, column: FAR }, "none");
  const down = (left: number, right: number) =>
    bench.select({ row: 0, column: left }, { row: FAR, column: right }, "none");
  return {
    Enter: () => bench.edit(),
    F2: () => bench.edit(),
    "Alt+ArrowDown": () => bench.edit(),
    "Shift+Enter": () => bench.move([-1, 0]),
    Delete: () => bench.clear(),
    Backspace: () => bench.clear(),
    "Ctrl+a": () => across(0, FAR),
    "Shift+ ": () => across(selection.area.top, selection.area.bottom),
    "Ctrl+ ": () => down(selection.area.left, selection.area.right),
    "Ctrl+d": () => bench.fill("down"),
    "Ctrl+z": () => bench.replay("undo"),
    "Ctrl+y": () => bench.replay("redo"),
    "Ctrl+Shift+z": () => bench.replay("redo"),
    "Alt+n": () => bench.addRow(),
    "Alt+Delete": () => bench.removeRows(),
    "Alt+Backspace": () => bench.removeRows(),
    "Alt+s": () => bench.sortBy(selection.field),
    "Alt+l": () => showFilter(bench),
    "Alt+h": () => void showHistory(bench),
    "Ctrl+/": showKeys,
    // With one column there is nothing to fill, and the browser may reload.
    ...(selection.fields.length > 1 && { "Ctrl+r": () => bench.fill("right") }),
  };
}

/** Moves along the row, then to the next. False at either end of the grid, where Tab leaves it. */
function tab(bench: Workbench, backwards: boolean): boolean {
  const { lines, fields } = bench.layout;
  const { row, column } = bench.selection.cursor;
  const next = row * fields.length + column + (backwards ? -1 : 1);
  if (next < 0 || next >= lines.length * fields.length) return false;
  if (Math.floor(next / fields.length) === row) bench.move([0, backwards ? -1 : 1], !backwards);
  else bench.select({ row: Math.floor(next / fields.length), column: next % fields.length });
  return true;
}

export function listenToKeys(bench: Workbench, signal: AbortSignal): void {
  const { table, selection } = bench;
  let escaped = false;
  table.element.addEventListener("keydown", (event) => {
    const { key, shiftKey, altKey, ctrlKey, metaKey } = event;
    if (key === "Shift") return;
    const isLeaving = escaped;
    escaped = key === "Escape";
    const types = [...key].length === 1 && ((!ctrlKey && !metaKey) || event.getModifierState("AltGraph"));
    const command = commandsOf(bench)[chordOf(event)];
    const to = altKey ? undefined : destination(event, shiftKey ? selection.end : selection.cursor, table.rowsInView);
    if (command) command();
    else if (to) bench.select(shiftKey ? selection.cursor : to, to);
    else if (escaped) bench.select(selection.cursor);
    else if (types) bench.edit(key);
    else if (key !== "Tab" || isLeaving || !tab(bench, shiftKey)) {
      // An input method needs a text box, and this very key, to start in.
      if (key === "Process" || key === "Dead") bench.edit("");
      return;
    }
    event.preventDefault();
  });
  document.addEventListener(
    "keydown",
    (event) => {
      const command = { "Ctrl+s": () => void bench.save(), F8: () => bench.nextMarked() }[chordOf(event)];
      if (!command || document.querySelector("dialog")) return;
      event.preventDefault();
      bench.commit();
      command();
    },
    { signal },
  );
}
