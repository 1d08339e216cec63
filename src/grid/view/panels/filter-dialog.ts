import { counted } from "../../model/wording";
import type { GridController } from "../controller";
import { showDialog } from "../parts/dialog";
import { el, fill } from "../parts/dom";

const MOST_LISTED = 200;

/** Filters by the cursor's column. In a column of `across`, that chooses which of those columns show. */
export function showFilter(controller: GridController): void {
  const { model, layout, selection } = controller;
  const { field } = selection;
  const column = field?.across || field?.total ? model.schema.across : field?.column;
  if (!column) return;
  const all = layout
    .valuesOf(column)
    .map((value) => ({ value, label: model.formats.show(column, value) || "(blank)" }));
  const chosen = new Set(layout.userFilters.get(column));
  const search = el("input", { type: "search", "aria-label": "Find a value", placeholder: "Find a value" });
  const list = el("div", { class: "choices", role: "group", "aria-label": "Values to show" });
  const matching = () => all.filter(({ label }) => label.toLowerCase().includes(search.value.toLowerCase()));
  const draw = (): void => {
    const found = matching();
    const boxes = found.slice(0, MOST_LISTED).map(({ value, label }) => {
      const box = el("input", { type: "checkbox", checked: chosen.has(value) });
      box.addEventListener("change", () => (box.checked ? chosen.add(value) : chosen.delete(value)));
      return el("label", {}, box, label);
    });
    const more = found.length - boxes.length;
    fill(list, ...boxes, more > 0 && el("p", { class: "hint" }, `Search to find ${counted(more, "more value")}.`));
  };
  const apply = (values: Set<string | null>): void => {
    if (values.size > 0) layout.userFilters.set(column, values);
    else layout.userFilters.delete(column);
    controller.session.rearrange();
    controller.select({ row: 0, column: selection.cursor.column });
    controller.table.focus();
  };
  const wanted = () => (chosen.size === 0 && search.value ? new Set(matching().map(({ value }) => value)) : chosen);
  search.addEventListener("input", draw);
  draw();
  showDialog(
    `Filter by ${column.label}`,
    [search, list],
    [
      { label: "Show all", run: () => apply(new Set()) },
      { label: "Apply", primary: true, run: () => apply(wanted()) },
    ],
  );
}
