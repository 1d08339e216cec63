import { ValueError } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { Filling } from "../../columns/fill";
import { isValue } from "../../columns/options/choices";
import type { ResultFacts } from "../../columns/sources";
import { REQUIRED } from "../../columns/sources";
import { isBlank } from "../../common/json";
import type { Cell } from "../../records/edit";
import { CLEARED, cellRead } from "../../records/edit";
import type { BoundLog } from "../../records/log/bound-log";
import { recall } from "../form/recall";
import type { Outcome } from "../outcome";
import type { Editor } from "./editor";
import { formRefusal, outcomeOf } from "./replies";
import { saveEdits } from "./save";

/** What Looker sent for a column that no form fills. A blank is left alone, and takes no default here. */
function sentCell(column: BoundColumn, { readings, send }: Filling, result: ResultFacts): Cell | undefined {
  const { source } = column.config;
  const reading = readings.get(column) ?? null;
  const name = source.kind === "param" ? source.name : "value";
  const input = source.kind === "field" ? result.field?.(column, source.name).input : send.request.params.get(name);
  if (isBlank(input) && (!(reading instanceof ValueError) || reading === REQUIRED)) return undefined;
  return { ...cellRead(column, reading, input), typed: undefined };
}

/** The key that a form and its trigger give. */
export function keyCellsOf(log: BoundLog, { readings, inputs }: Filling): Map<BoundColumn, Cell> {
  return new Map(log.key.map((column) => [column, cellRead(column, readings.get(column) ?? null, inputs.get(column))]));
}

/** Carries out the action's own form, or a request that has none. */
export async function saveDialog(editor: Editor, result: ResultFacts): Promise<Outcome> {
  const { log, binding, send } = editor;
  const filling = new Filling(binding, send, result);
  const { inputs, readings, strays } = filling;
  if (strays.length > 0) throw formRefusal([], strays);
  const { touched, seen } = recall(filling);

  const cells = keyCellsOf(log, filling);
  for (const column of touched)
    cells.set(
      column,
      inputs.has(column) ? cellRead(column, readings.get(column) ?? null, inputs.get(column)) : CLEARED,
    );
  for (const column of log.supplied.filter(({ config }) => config.source.kind !== "form")) {
    const cell = sentCell(column, filling, result);
    if (cell) cells.set(column, cell);
  }
  const likely = log.values.map((column) => {
    const reading = readings.get(column);
    return isValue(reading) ? reading : null;
  });
  const saved = await saveEdits(editor, { id: send.writeId, edits: [{ cells, seen, likely }], result });
  if ("problems" in saved) throw formRefusal(saved.problems);
  return outcomeOf(saved);
}
