import type { Value } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import type { Texts } from "../../common/grid-protocol";
import { computationOf, computedValue } from "../../records/computed";
import type { RequestContext } from "../../records/context";
import { shownText } from "../../records/fingerprints";
import type { SourceRow } from "../../records/model";
import { textOfValue } from "../../records/stored-values";
import type { Listed } from "./linked-page";

/** Returns a row's computed cells. One that no one has edited counts with its defaults, as it does in the view. */
export function computedTexts(context: RequestContext, { key, values }: Listed, source: SourceRow | undefined): Texts {
  if (context.action.computed.length === 0) return {};
  const { log } = context;
  const computation = computationOf(context);
  const effective = log.effectiveValues(values, source);
  const valueIn = (column: BoundColumn): Value | null | undefined =>
    column.isKey
      ? log.partOf(key, column)
      : (log.valueIn(effective, column) ?? (values ? null : column.rules.fallback));
  const figures = computation.figures(valueIn, source);
  return Object.fromEntries(
    computation.columns.map((column) => [column.config.name, shownText(column, computedValue(figures, column))]),
  );
}

/** A key column that the hub fills is no column of the grid, so it travels with the operands from `records`. */
export function withKeyOperands(
  context: RequestContext,
  { key }: Listed,
  operands: Texts | undefined,
): Texts | undefined {
  const { log } = context;
  const filled = computationOf(context).stored.filter((column) => log.automaticKey.includes(column));
  if (filled.length === 0) return operands;
  const texts = filled.map((column) => [
    column.config.name.toLowerCase(),
    textOfValue(column, log.partOf(key, column)),
  ]);
  return { ...operands, ...Object.fromEntries(texts) };
}
