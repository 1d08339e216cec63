import type { ActionState, TablePreview } from "../state";
import { byId, element, getJson } from "./dom";

function cell(value: unknown, column: string | undefined): HTMLElement {
  if (value === null) return element("td", { className: "null" }, "null");
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return element("td", { title: text, className: column === "_edit_id" ? "id" : "" }, text);
}

/** Many browsers hide their scroll bars, so a line under the table says when there is more of it. */
function scrolling(table: HTMLElement): HTMLElement[] {
  const box = element("div", { className: "scroll", tabIndex: 0 }, table);
  const cue = element("p", { className: "hint more" });
  new ResizeObserver(() => {
    const ways = [
      ...(box.scrollHeight > box.clientHeight ? ["down for more rows"] : []),
      ...(box.scrollWidth > box.clientWidth ? ["sideways for more columns"] : []),
    ];
    cue.textContent = ways.length > 0 ? `Scroll ${ways.join(", and ")}.` : "";
  }).observe(box);
  return [box, cue];
}

function card(
  { id, role }: ActionState["tables"][number],
  { exists, count, columns, rows }: TablePreview,
): HTMLElement {
  const size = `${count.toLocaleString("en")} ${count === 1 ? "row" : "rows"}${rows.length < count ? `, the newest ${rows.length} shown` : ""}`;
  const heading = element(
    "div",
    { className: "heading" },
    element("h2", {}, id),
    element("p", { className: "hint" }, `${role} · ${exists ? size : "not made yet"}`),
  );
  const head = element(
    "tr",
    {},
    ...columns.map(({ name, type }) => element("th", { scope: "col" }, name, element("small", {}, type))),
  );
  const body = rows.map((row) => element("tr", {}, ...row.map((value, index) => cell(value, columns[index]?.name))));
  const table = element("table", { ariaLabel: id }, element("thead", {}, head), element("tbody", {}, ...body));
  return element("section", { className: "card" }, heading, ...(exists ? scrolling(table) : []));
}

/** An action's tables, newest row first. They are drawn again only when they change, which keeps scroll and focus. */
export class TablesView {
  private drawn = "";
  private asked = 0;
  private shown = 0;

  /** A view costs more to read than a table, so the views are read only once a table or the hub's `version` has changed. */
  async show({ tables }: ActionState, version: string): Promise<void> {
    const turn = ++this.asked;
    const read = (id: string): Promise<TablePreview> => getJson(`preview/${encodeURIComponent(id)}`);
    const stored = await Promise.all(tables.map(({ id, isView }) => (isView ? undefined : read(id))));
    const content = JSON.stringify([version, tables, stored]);
    if (content === this.drawn) {
      this.shown = Math.max(this.shown, turn);
      return;
    }
    const cards = await Promise.all(
      tables.map(async (table, index) => card(table, stored[index] ?? (await read(table.id)))),
    );
    if (turn < this.shown) return;
    this.shown = turn;
    this.drawn = content;
    byId("tables").replaceChildren(...cards);
  }
}
