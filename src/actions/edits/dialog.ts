import { ValueError } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { isValue } from "../../columns/options/user-options";
import { SendValues } from "../../columns/send-values";
import type { ResultFacts } from "../../columns/sources";
import { REQUIRED } from "../../columns/sources";
import { isBlank } from "../../common/json";
import type { Cell } from "../../records/model";
import { CLEARED, cellRead } from "../../records/model";
import type { BoundLog } from "../../records/stores/log/bound-log";
import { recall } from "../form/recall";
import type { SendResult } from "../send-result";
import type { RequestContext } from "./editor";
import { formRefusal, resultOfSave } from "./replies";
import { saveEdits } from "./save";

/** What Looker sent for a column that no form fills. A blank is left alone, and takes no default here. */
function sentCell(column: BoundColumn, { readings, send }: SendValues, result: ResultFacts): Cell | undefined {
  const { source } = column.config;
  const reading = readings.get(column) ?? null;
  const name = source.kind === "param" ? source.name : "value";
  const input = source.kind === "field" ? result.field?.(column, source.name).input : send.request.params.get(name);
  if (isBlank(input) && (!(reading instanceof ValueError) || reading === REQUIRED)) return undefined;
  return { ...cellRead(column, reading, input), typed: undefined };
}

/** The key that a form and its trigger give. */
export function keyCellsOf(log: BoundLog, { readings, inputs }: SendValues): Map<BoundColumn, Cell> {
  return new Map(log.key.map((column) => [column, cellRead(column, readings.get(column) ?? null, inputs.get(column))]));
}

/** Carries out the action's own form, or a request that has none. */
export async function saveDialog(context: RequestContext, result: ResultFacts): Promise<SendResult> {
  const { log, binding, send } = context;
  const sendValues = new SendValues(binding, send, result);
  const { inputs, readings, strays } = sendValues;
  if (strays.length > 0) throw formRefusal([], strays);
  const { touched, seen } = recall(sendValues);

  const cells = keyCellsOf(log, sendValues);
  for (const column of touched)
    cells.set(
      column,
      inputs.has(column) ? cellRead(column, readings.get(column) ?? null, inputs.get(column)) : CLEARED,
    );
  for (const column of log.supplied.filter(({ config }) => config.source.kind !== "form")) {
    const cell = sentCell(column, sendValues, result);
    if (cell) cells.set(column, cell);
  }
  const likely = log.values.map((column) => {
    const reading = readings.get(column);
    return isValue(reading) ? reading : null;
  });
  const saved = await saveEdits(context, { id: send.writeId, edits: [{ cells, seen, likely }], result });
  if ("problems" in saved) throw formRefusal(saved.problems);
  return resultOfSave(saved);
}
