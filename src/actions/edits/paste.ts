import { ValueError } from "../../bigquery/values/codec";
import type { Binding, BoundColumn } from "../../columns/binding";
import { parentsOf } from "../../columns/options/user-options";
import { quoted } from "../../common/wording";
import type { FormField } from "../../looker/replies";
import type { Cell, Edit, EditProblem } from "../../records/model";
import { MAX_CELLS } from "../../records/model";
import type { Operation } from "./operation";
import { requiredInput, requireOnly } from "./operation";
import type { Heading } from "./paste-header";
import { headerPlace, isFreeTotal, MENTIONS_TOTAL, PasteColumns, totalAdvice } from "./paste-header";
import { doubtPoints } from "./paste-numbers";
import type { SheetRow } from "./paste-sheet";
import { isFilled, Sheet } from "./paste-sheet";
import { linesRefusal, listRefusal, resultOfSave } from "./replies";
import { saveEdits, tooManyCells } from "./save";

const FIELD = "rows";
const TOTAL: Cell = { reading: new ValueError(totalAdvice("row")), value: undefined };

/** An edit that knows where it was pasted. */
interface PastedEdit extends Edit {
  row: SheetRow;
  /** Its column, under a value of `across`. */
  under: Heading | undefined;
}

function formOf(binding: Binding): FormField[] {
  const description = `Paste cells from a spreadsheet, with their header. ${new PasteColumns(binding).advice} Blank cells are left alone.`;
  return [{ name: FIELD, label: "Rows", description, type: "textarea", required: true }];
}

/** One for each row, or for each of its cells under `across`. Adds to the sheet's problems. */
function editsOf({ header, rows, problems }: Sheet, across: BoundColumn | undefined): PastedEdit[] {
  const { keys, values, spread } = header;
  doubtPoints([...keys, ...values, ...spread], rows);
  const edits: PastedEdit[] = [];
  let count = 0;
  for (const row of rows) {
    const textOf = ({ at }: Heading): string => row.cells[at] ?? "";
    const [given, filled] = [values, spread].map((some) => some.filter((one) => isFilled(textOf(one)))) as [
      Heading[],
      Heading[],
    ];
    // An action such as "Mark as done" takes keys alone.
    if (given.length + filled.length === 0 && values.length + spread.length > 0) continue;
    const common = new Map<BoundColumn, Cell>();
    for (const key of keys)
      common.set(key.column, isFreeTotal(key.column, textOf(key)) ? TOTAL : key.read(textOf(key)));
    for (const heading of given) common.set(heading.column, heading.read(textOf(heading)));

    if (spread.length === 0) edits.push({ cells: common, row, under: undefined });
    else if (filled.length === 0)
      for (const heading of given)
        problems.push(
          `${cellPlace(row, heading)}: No ${across?.label.toLowerCase()} in this row has a value to save this with. Give one, or leave this out.`,
        );
    for (const under of filled) {
      const cells = new Map<BoundColumn, Cell>().set(across as BoundColumn, under.across as Cell);
      // Several times faster than new Map(common).
      common.forEach((cell, column) => void cells.set(column, cell));
      edits.push({ cells: cells.set(under.column, under.read(textOf(under))), row, under });
    }
    count += spread.length === 0 ? given.length || 1 : filled.length * (given.length + 1);
    if (count > MAX_CELLS) throw tooManyCells();
  }
  return edits;
}

function cellPlace({ number, cells }: SheetRow, { at, text }: Heading): string {
  return `Row ${number}, ${text}${isFilled(cells[at]) ? ` ${quoted(cells[at])}` : ""}`;
}

/** Where a problem is in the pasted text. A total is named as one, since why its key is refused would not help. */
function located(
  problem: EditProblem,
  { row, under }: PastedEdit,
  { header, top }: Sheet,
  { across, binding }: PasteColumns,
): PlacedProblem {
  const { column, code } = problem;
  const at = (place: string, message = problem.message): PlacedProblem => ({ ...problem, place, message });
  const heading = [...header.keys, ...header.values].find((one) => one.column === column);
  if (code !== "locked" && (column ? column.isKey : code === "not_allowed")) {
    const total = header.keys.find(({ at }) => MENTIONS_TOTAL.test(row.cells[at] ?? ""));
    if (total && (heading || !column)) return at(cellPlace(row, total), totalAdvice("row"));
    // It is the same for every row, so it is said once.
    if (under && across && column === across && parentsOf(across, binding).length === 0)
      return at(
        headerPlace(top.number, under.text),
        MENTIONS_TOTAL.test(under.text) ? totalAdvice("column") : undefined,
      );
  }
  if (heading) return at(cellPlace(row, heading));
  const unheaded = column && !column.isKey && column !== under?.column;
  if (under && !unheaded) return at(cellPlace(row, under));
  return at(`Row ${row.number}${column ? `, ${column.label}` : ""}`);
}

interface PlacedProblem extends EditProblem {
  place: string;
}

/** `<name>-paste`. */
export const paste: Operation = {
  form: async ({ binding }) => formOf(binding),

  trialForm: formOf,

  async execute(context) {
    const { binding, send } = context;
    requireOnly(send, [FIELD]);
    const columns = new PasteColumns(binding);
    const sheet = new Sheet(requiredInput(send, FIELD, `Paste some cells. ${columns.advice}`), columns);
    const refuse = (lines: string[], advice?: string) => linesRefusal(lines, FIELD, "invalid_values", FIELD, advice);
    if (sheet.header.problems.length > 0) throw refuse(sheet.problems, columns.advice);
    const edits = editsOf(sheet, columns.across);
    if (sheet.problems.length > 0) throw refuse(sheet.problems);
    if (edits.length === 0) throw refuse(["There are no values under the header. Paste them with it."]);

    const saved = await saveEdits(context, { id: send.writeId, edits });
    if (!("problems" in saved)) return resultOfSave(saved);
    const problems = saved.problems.map((problem) =>
      located(problem, edits[problem.edit] as PastedEdit, sheet, columns),
    );
    throw listRefusal(problems, FIELD, (problem) => (problem as PlacedProblem).place);
  },
};
