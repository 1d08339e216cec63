import type { BoundColumn } from "../../columns/binding";
import { identityText } from "../../columns/identity";
import type { SendValues } from "../../columns/send-values";
import { readTyped } from "../../columns/sources";
import { textAt, textOf } from "../../common/json";
import { type Cell, type Cells, shownKeyCell } from "../../records/cells";
import { textOfValue } from "../../records/stored-values";
import { type FormSnapshot, keyNameOf, partsOfKeyName } from "./snapshot";

// hub.yaml may change while a form is open, and LookML shows keys that were stored under earlier rules.

/** Returns the text that a send gives a key column, unless the hub or a query's result fills that. */
function sentText({ inputs, send }: SendValues, column: BoundColumn): string | undefined {
  const { source } = column.config;
  if (source.kind === "form") return inputs.has(column) ? textOf(inputs.get(column) ?? null) : undefined;
  if (source.kind === "cell") return textAt(send.request.params, "value");
  return source.kind === "param" ? textAt(send.request.params, source.name) : undefined;
}

/** Returns the cells that a send's key spells exactly, by no rule of typing. */
function spelledCells(sendValues: SendValues): Map<BoundColumn, Cell> {
  return new Map(
    sendValues.binding.columns.flatMap((column): [BoundColumn, Cell][] => {
      const text = column.isKey ? sentText(sendValues, column) : undefined;
      const cell = text === undefined ? undefined : shownKeyCell(column, text);
      return cell ? [[column, cell]] : [];
    }),
  );
}

/** Returns the name of a send's key as it is spelled. Its typed reading may be the name of another record. */
export function spelledKeyName(sendValues: SendValues): string | undefined {
  const spelled = new Map(sendValues.readings);
  for (const [column, { value }] of spelledCells(sendValues)) spelled.set(column, value ?? null);
  return keyNameOf(sendValues.binding, spelled, sendValues.inputs);
}

/** Whether a send still gives the key of the record that its form showed. */
export function givesShownKey(sendValues: SendValues, { keyNames }: FormSnapshot): boolean {
  const { binding, readings, inputs } = sendValues;
  const names = [keyNameOf(binding, readings, inputs), spelledKeyName(sendValues)];
  return names.some((name) => name !== undefined && keyNames.includes(name));
}

/** Returns the key of the stored record that a form showed, unless the person has since chosen another. */
export function shownKeyOf(sendValues: SendValues, snapshot: FormSnapshot | undefined): Cells | undefined {
  if (!snapshot?.exists || !givesShownKey(sendValues, snapshot)) return undefined;
  const parts = partsOfKeyName(snapshot.keyNames[0]);
  const spelled = spelledCells(sendValues);
  const cells = new Map<BoundColumn, Cell>();
  for (const [at, column] of sendValues.binding.columns.filter(({ isKey }) => isKey).entries()) {
    const [part, sent] = [parts[at], spelled.get(column)];
    if (part === undefined) continue;
    const isSent = sent && identityText(column, textOfValue(column, sent.value) ?? "") === part;
    // Two texts that read alike may be two records, such as "Acme " and "Acme". The one that was sent decides.
    if (!isSent && readTyped(column, part) === sendValues.readings.get(column)) continue;
    // People can alter a snapshot, so it names only the parts that they could type anyway.
    const cell = isSent ? sent : column.config.source.kind === "form" && shownKeyCell(column, part);
    if (cell) cells.set(column, cell);
  }
  return cells;
}
