import { ValueError } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { InvalidValues } from "../../columns/invalid-values";
import { SendValues } from "../../columns/send-values";
import { REQUIRED, type ResultFacts } from "../../columns/sources";
import { isBlank } from "../../common/json";
import { type Cell, CLEARED, cellRead, sentCells } from "../../records/cells";
import type { RequestContext } from "../../records/context";
import type { SaveSuccess } from "../../records/model";
import { saveEdits } from "../../records/save";
import { diffForm } from "./diff";
import { reasonIn } from "./reason";
import { formRefusal } from "./refusal";

/** Returns what Looker sent for a column that no form fills, or undefined for a blank. */
function givenByLooker(column: BoundColumn, { readings, send }: SendValues, result: ResultFacts): Cell | undefined {
  const { source } = column.config;
  const reading = readings.get(column) ?? null;
  const name = source.kind === "param" ? source.name : "value";
  const input = source.kind === "field" ? result.field?.(column, source.name).input : send.request.params.get(name);
  if (isBlank(input) && (!(reading instanceof ValueError) || reading === REQUIRED)) return undefined;
  return { ...cellRead(column, reading, input), typed: undefined };
}

/** Saves what the action's own form gives, to whichever store the action has. Throws InvalidValues if it is refused. */
export async function submitForm(context: RequestContext, result: ResultFacts): Promise<SaveSuccess> {
  const { columns, binding, send } = context;
  const sendValues = new SendValues(binding, send, result);
  if (sendValues.strays.length > 0) throw new InvalidValues(new Map(), sendValues.strays);
  const { touched, seen, shownKey } = diffForm(sendValues);

  const cells = sentCells(columns.key, sendValues);
  const untouched = new Map<BoundColumn, Cell>();
  for (const [column, sent] of sentCells(columns.supplied, sendValues)) {
    const typed = sendValues.inputs.has(column) ? sent : CLEARED;
    const ofForm = touched.includes(column) ? typed : undefined;
    const given = columns.editable.includes(column) ? ofForm : givenByLooker(column, sendValues, result);
    if (given) cells.set(column, given);
    else untouched.set(column, sent);
  }
  // A schedule replays its form, so the record that was new then is its own by the second run.
  const adds = (seen?.exists === false && !send.isScheduled) || undefined;
  const saved = await saveEdits(context, {
    id: send.writeId,
    edits: [{ cells, shownKey, untouched, seen, adds }],
    result,
    reason: reasonIn(context),
  });
  if ("problems" in saved) throw formRefusal(saved.problems);
  return saved;
}
