import { button, el, fill, setEnabled, setText } from "../parts/dom";
import { type IconName, icon } from "../parts/icons";
import type { Workbench } from "../workbench";
import { showFilter } from "./filter-dialog";
import type { Panel } from "./panel";
import { download, showKeys, showNewPeriod, showPasteBox } from "./small-dialogs";

const SEARCH_AFTER_MS = 120;

function tool(name: IconName, label: string, keys: string, run: () => void, worded = true): HTMLButtonElement {
  const attributes = { class: "tool", title: keys ? `${label} (${keys})` : label };
  return button(attributes, run, icon(name), el("span", { class: worded ? "word" : "unseen" }, label));
}

export function toolbar(bench: Workbench): Panel {
  const { model, session, selection } = bench;
  const { facts, across, keys } = model.shape;
  const undo = tool("undo", "Undo", "Ctrl+Z", () => bench.replay("undo"), false);
  const redo = tool("redo", "Redo", "Ctrl+Y", () => bench.replay("redo"), false);
  const add = tool("add", "Add row", "Alt+N", () => bench.addRow());
  const remove = tool("remove", "Remove row", "Alt+Delete", () => bench.removeRows());
  const paste = tool("paste", "Paste", "", () => showPasteBox(bench));
  const editing = el(
    "div",
    { class: "group" },
    undo,
    redo,
    facts.may.add && keys.length > 0 && add,
    across && !across.options && tool("column", "Add column", "", () => showNewPeriod(bench)),
    (facts.may.add || facts.may.remove) && remove,
    paste,
  );
  const arranging = el(
    "div",
    { class: "group" },
    tool("sort", "Sort", "Alt+S", () => bench.sortBy(selection.field)),
    tool("filter", "Filter", "Alt+L", () => showFilter(bench)),
  );
  const [search, chips, measures] = [searchBox(bench), filterChips(bench), measureChoice(bench)];
  const element = el(
    "div",
    { class: "toolbar" },
    facts.may.edit && editing,
    arranging,
    measures.element,
    chips.element,
    search.element,
    tool("refresh", "Refresh", "", () => void session.refresh(), false),
    tool("download", "Download CSV", "", () => download(bench), false),
    tool("keys", "Keys", "Ctrl+/", showKeys, false),
  );
  const update = (): void => {
    for (const part of [editing, arranging, search.element, chips.element]) part.hidden = model.reviewing !== undefined;
    setEnabled(undo, bench.isFree && model.drafts.canUndo);
    setEnabled(redo, bench.isFree && model.drafts.canRedo);
    setEnabled(add, bench.isFree);
    setEnabled(paste, bench.isFree);
    setEnabled(remove, bench.isFree && selection.place !== undefined);
    setText(remove.lastElementChild as Element, bench.isRemoving ? "Restore row" : "Remove row");
    for (const part of [search, chips, measures]) part.update();
  };
  return { element, update };
}

function searchBox({ layout, session, table }: Workbench): Panel {
  const element = el("input", { type: "search", "aria-label": "Search rows", placeholder: "Search rows" });
  let timer: number | undefined;
  const apply = (): void => {
    clearTimeout(timer);
    timer = undefined;
    layout.search = element.value;
    session.rearrange();
  };
  element.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(apply, SEARCH_AFTER_MS);
  });
  element.addEventListener("keydown", ({ key }) => key === "Enter" && [apply(), table.focus()]);
  const update = (): void => {
    if (timer === undefined && element.value !== layout.search) element.value = layout.search;
  };
  return { element, update };
}

function filterChips({ model, layout, session, table }: Workbench): Panel {
  const element = el("div", { class: "chips" });
  let drawn = "";
  const update = (): void => {
    const imposed = Object.entries(layout.imposed).flatMap(([name, values]) => {
      const column = model.shape.column(name);
      return column ? [{ column, values, own: false }] : [];
    });
    const chosen = [...layout.chosen].map(([column, values]) => ({ column, values: [...values], own: true }));
    const chips = [...imposed, ...chosen].map(({ column, values, own }) => {
      const [first = null] = values;
      const more = values.length > 1 ? ` +${values.length - 1}` : "";
      return { column, own, text: `${column.label}: ${model.formats.show(column, first) || "(blank)"}${more}` };
    });
    const state = JSON.stringify(chips.map(({ own, text }) => [own, text]));
    if (state === drawn) return;
    drawn = state;
    const nodes = chips.map(({ column, own, text }) => {
      if (!own) return el("span", { class: "chip", title: "From the dashboard's filters" }, text);
      const lift = () => [layout.chosen.delete(column), session.rearrange(), table.focus()];
      return button({ class: "chip", "aria-label": `${text}. Remove this filter` }, lift, text, icon("close"));
    });
    fill(element, ...nodes);
  };
  return { element, update };
}

/** With `across`, one value column fills the cells at a time. */
function measureChoice({ model: { shape }, layout, session }: Workbench): Panel {
  const select = el("select", {}, ...shape.values.map(({ name, label }) => el("option", { value: name }, label)));
  const element = el("label", { class: "measure", hidden: !shape.across || shape.values.length < 2 }, "Show", select);
  select.addEventListener("change", () => {
    layout.measure = shape.column(select.value);
    session.rearrange();
  });
  const update = (): void => {
    select.value = layout.measure?.name ?? "";
  };
  return { element, update };
}
