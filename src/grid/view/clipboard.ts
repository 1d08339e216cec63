import { copied } from "../model/export";
import { clipboardCells } from "../model/paste";
import { counted } from "../model/wording";
import type { GridController } from "./controller";

/** This format holds the exact values. In the plain text, a formula has an apostrophe and an option is its label. */
const EXACT = "application/x-looker-writeback";

/** A paste needs no click in the grid first, as long as nothing else would take it. */
function isForTheGrid(name: string, grid: Element): boolean {
  const { activeElement } = document;
  return activeElement === grid || (name === "paste" && !activeElement?.closest("input, textarea, dialog"));
}

/** The events are all that Looker's sandbox allows: `navigator.clipboard` throws there. */
export function listenToClipboard(controller: GridController, signal: AbortSignal): void {
  const listen = (name: "copy" | "cut" | "paste", handle: (data: DataTransfer) => void): void =>
    document.addEventListener(
      name,
      (event) => {
        if (!event.clipboardData || !isForTheGrid(name, controller.table.element)) return;
        event.preventDefault();
        handle(event.clipboardData);
      },
      { signal },
    );
  const copy = (data: DataTransfer): void => {
    const { lines, fields } = controller.selection;
    const { text, exact } = copied(controller.model, controller.layout, lines, fields);
    data.setData("text/plain", text);
    data.setData(EXACT, exact);
    controller.setStatus(`Copied ${counted(lines.length * fields.length, "cell")}.`);
  };
  listen("copy", copy);
  listen("cut", (data) => {
    copy(data);
    controller.clear();
  });
  listen("paste", (data) => {
    controller.table.focus();
    void controller.paste(clipboardCells(data.getData(EXACT) || data.getData("text/plain")));
  });
}
