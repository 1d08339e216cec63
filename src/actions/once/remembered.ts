import type { Row } from "../../bigquery/rows/row-layout";
import { needsValue } from "../../bigquery/schema";
import type { Value } from "../../bigquery/values/codec";
import type { Table } from "../../bigquery/write/table";
import type { Binding, BoundColumn } from "../../columns/binding";
import { InvalidValues } from "../../columns/invalid-values";
import { parentsOf, UserOptions } from "../../columns/options/user-options";
import type { RowShape } from "../../columns/row-shape";
import type { SendValues } from "../../columns/send-values";
import { REQUIRED } from "../../columns/sources";
import { AccessPolicy } from "../../records/access/policy";
import { fingerprintOf } from "../../records/fingerprints";
import type { SeenRecord } from "../../records/model";
import { cellRead } from "../../records/model";
import type { Stored } from "../../records/prefill";
import { isSameValue } from "../../records/stored-values";
import { byAndWhen, staleText } from "../../records/wording";
import { denialRefusal } from "../denials";
import { keyNameOf, REOPEN } from "../form/memory";
import { openRecord } from "../form/open-record";
import { recall } from "../form/recall";
import type { Services } from "../services";
import { withRecordLock } from "../turns";

/** Stores the row of an `upsert` or keyed `append` whose form remembers what it showed. */
export function storeRemembered(
  sendValues: SendValues,
  parts: { services: Services; table: Table; deadline: number },
  store: (values: Row, shape: RowShape) => Promise<void>,
): Promise<void> {
  const { binding, readings, inputs } = sendValues;
  return withRecordLock(parts, [keyNameOf(binding, readings, inputs) ?? ""], async () => {
    const { values, exists } = await rememberedRow(sendValues, parts.services, parts.deadline);
    await store(values, exists ? binding.exactShape : binding.shape);
  });
}

async function rememberedRow(
  sendValues: SendValues,
  services: Services,
  deadline: number,
): Promise<{ values: Row; exists: boolean }> {
  const { binding, send, readings, inputs } = sendValues;
  const { touched, seen } = recall(sendValues);
  const access = new AccessPolicy(binding.action, binding.columns, send, services, deadline);
  const userOptions = new UserOptions(services.options, binding, send, deadline, access);
  const { stored, denial } = await openRecord({ sendValues, userOptions, access, services, deadline });
  if (denial) throw denialRefusal(denial);

  const fields = [...binding.form.values()].filter(({ isKey }) => !isKey);
  const held = (column: BoundColumn): Value | null => stored?.values.get(column) ?? null;
  const isKept = (column: BoundColumn): boolean => {
    const { value } = cellRead(column, readings.get(column) ?? null, inputs.get(column));
    return !touched.includes(column) || (inputs.has(column) && isSameValue(column, value, held(column)));
  };
  const kept = stored?.exists ? fields.filter(isKept) : [];
  for (const column of stored?.exists ? fields : []) {
    if (kept.includes(column)) readings.set(column, held(column));
    // A default serves only a new record.
    else if (!inputs.has(column)) readings.set(column, column.required || needsValue(column.field) ? REQUIRED : null);
  }
  const isChosen = (column: BoundColumn): boolean =>
    !kept.includes(column) || parentsOf(column, binding).some((parent) => !parent.isKey && !kept.includes(parent));
  await userOptions.check([sendValues.question(binding.columns.filter((column) => !column.isKey && isChosen(column)))]);
  const values = sendValues.row();

  // A second delivery finds its own values, which is no conflict.
  const isRepeat =
    stored?.exists &&
    touched.length > 0 &&
    touched.every(
      (column) => fingerprintOf(column, readings.get(column) as Value | null) === fingerprintOf(column, held(column)),
    );
  if (seen && stored) requireUnchanged(binding, seen, stored, isRepeat ? touched : []);
  return { values, exists: stored?.exists === true };
}

/** These actions write every column, so any change since the form opened refuses them. */
function requireUnchanged(
  { timeZone }: Binding,
  seen: SeenRecord,
  { exists, values, origin }: Stored,
  landed: BoundColumn[],
): void {
  const who = origin ?? { by: undefined, at: undefined };
  const changed = exists
    ? [...seen.fingerprints].filter(
        ([column, fingerprint]) =>
          fingerprintOf(column, values.get(column)) !== fingerprint && !landed.includes(column),
      )
    : [];
  const problems = new Map(
    changed.map(([column]) => [column, staleText(column, values.get(column) ?? null, who, timeZone)]),
  );
  const others = [
    ...(seen.exists && !exists ? ["In the meantime this record was removed."] : []),
    ...(!seen.exists && exists && landed.length === 0
      ? [`In the meantime this record was made${byAndWhen(who, timeZone)}.`]
      : []),
  ];
  if (problems.size + others.length > 0) throw new InvalidValues(problems, [], others, "stale", REOPEN);
}
