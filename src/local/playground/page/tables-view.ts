import type { ActionState, TablePreview } from "../state";
import { byId, element, getJson } from "./dom";

function cell(value: unknown): HTMLElement {
  if (value === null) return element("td", { className: "null" }, "null");
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return element("td", { title: text }, text);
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
  const body = rows.map((row) => element("tr", {}, ...row.map(cell)));
  const table = element("table", { ariaLabel: id }, element("thead", {}, head), element("tbody", {}, ...body));
  return element(
    "section",
    { className: "card" },
    heading,
    ...(exists ? [element("div", { className: "scroll", tabIndex: 0 }, table)] : []),
  );
}

/** An action's tables, newest row first. They are drawn again only when they change, which keeps scroll and focus. */
export class TablesView {
  private drawn = "";
  private asked = 0;

  async show({ tables }: ActionState): Promise<void> {
    const turn = ++this.asked;
    const previews = await Promise.all(
      tables.map(({ id }) => getJson<TablePreview>(`preview/${encodeURIComponent(id)}`)),
    );
    const content = JSON.stringify([tables, previews]);
    if (turn !== this.asked || content === this.drawn) return;
    this.drawn = content;
    byId("tables").replaceChildren(...tables.map((table, index) => card(table, previews[index] as TablePreview)));
  }
}
