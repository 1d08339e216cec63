import type { GridColumn, GridFacts, GridRow } from "../../../src/common/grid-protocol";
import { GridModel } from "../../../src/grid/model/grid-model";
import { Layout } from "../../../src/grid/model/layout";
import { paste } from "../../../src/grid/model/paste";
import { describeLeftOut } from "../../../src/grid/model/paste-result";
import { Readings } from "../../../src/grid/model/readings";
import { GridSchema } from "../../../src/grid/model/schema";
import { likeliestSeparator, splitRows } from "../../../src/tabular/delimited-text";

export const TEAM: GridColumn = { name: "team", label: "Team", role: "key", kind: "text" };
export const MONTH: GridColumn = { name: "month", label: "Month", role: "key", kind: "date", period: "month" };
export const AMOUNT: GridColumn = { name: "amount", label: "Amount", role: "value", kind: "number", decimals: 2 };
export const [JAN, FEB, MAR] = ["2031-01-01", "2031-02-01", "2031-03-01"];
export const FACTS: GridFacts = {
  protocol: 1,
  version: "1",
  label: "Plan",
  user: "ana@example.com",
  decimalMark: ".",
  timeZone: "UTC",
  across: { column: "month", value: "amount" },
  proposes: false,
  may: { edit: true, add: true, remove: true, review: false },
  locks: [{ match: { month: JAN }, message: "Closed." }],
  maxCells: 50_000,
};
export const stored = (team: string, month: string, amount: string): GridRow => ({
  key: { team, month },
  values: { amount },
});

/** Team, Feb, Mar and Total, for A and B. The hub's part is to trim, and to refuse a month that is no date. */
export function plan(facts: Partial<GridFacts> = {}, columns = [TEAM, MONTH, AMOUNT]) {
  const read = (name: string) => (text: string) =>
    name === "month" && !/^\d/.test(text) ? { problem: "Not a date." } : { text: text.trim() };
  const readings = new Readings(async ({ texts }) => ({
    cells: Object.fromEntries(Object.entries(texts).map(([name, all]) => [name, all.map(read(name))])),
  }));
  const model = new GridModel(new GridSchema({ ...FACTS, ...facts }, columns), readings);
  const layout = new Layout(model);
  model.lines.put([stored("A", FEB, "1"), stored("A", MAR, "2"), stored("B", FEB, "3")]);
  layout.arrange();
  return {
    model,
    layout,
    async paste(text: string, [top, left, bottom = top, right = left]: any = [0, 1]) {
      const separator = likeliestSeparator(text);
      const cells = { separator, rows: [...splitRows(text, { separator })] };
      const pasted = await paste(model, layout, cells, { top, left, bottom, right }, async () => {});
      layout.adjust();
      return describeLeftOut(pasted);
    },
    shown: () =>
      layout.lines.map((line) =>
        layout.fields
          .slice(0, -1)
          .map((field) => model.cell(line, field).text ?? "")
          .join("|"),
      ),
  };
}
