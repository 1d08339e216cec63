import { copied } from "../model/export";
import { clipboardCells } from "../model/paste";
import { counted } from "../model/wording";
import type { Workbench } from "./workbench";

/** Beside the text for other programs, in which a would-be formula has an apostrophe and an option is its label. */
const EXACT = "application/x-looker-writeback";

/** A paste needs no click in the grid first, as long as nothing else would take it. */
function isForTheGrid(name: string, grid: Element): boolean {
  const { activeElement } = document;
  return activeElement === grid || (name === "paste" && !activeElement?.closest("input, textarea, dialog"));
}

/** The events are all that Looker's sandbox allows: `navigator.clipboard` throws there. */
export function listenToClipboard(bench: Workbench, signal: AbortSignal): void {
  const listen = (name: "copy" | "cut" | "paste", handle: (data: DataTransfer) => void): void =>
    document.addEventListener(
      name,
      (event) => {
        if (!event.clipboardData || !isForTheGrid(name, bench.table.element)) return;
        event.preventDefault();
        handle(event.clipboardData);
      },
      { signal },
    );
  const copy = (data: DataTransfer): void => {
    const { lines, fields } = bench.selection;
    const { text, exact } = copied(bench.model, bench.layout, lines, fields);
    data.setData("text/plain", text);
    data.setData(EXACT, exact);
    bench.say(`Copied ${counted(lines.length * fields.length, "cell")}.`);
  };
  listen("copy", copy);
  listen("cut", (data) => {
    copy(data);
    bench.clear();
  });
  listen("paste", (data) => {
    bench.table.focus();
    void bench.paste(clipboardCells(data.getData(EXACT) || data.getData("text/plain")));
  });
}
