import type { BoundColumn } from "../../columns/binding";
import type { GridRow } from "../../common/grid-protocol";
import { shownText } from "../../records/fingerprints";
import type { SourceRow } from "../../records/model";
import type { RecordColumns } from "../../records/record-columns";
import { isSameValue } from "../../records/stored-values";
import type { Listed } from "./linked-page";

type SourceFacts = Pick<GridRow, "sources" | "overridden" | "sourceChanged" | "operands">;

function namesOf(columns: BoundColumn[]): string[] | undefined {
  return columns.length > 0 ? columns.map(({ config }) => config.name) : undefined;
}

/** Says how a row stands to its source. */
export function sourceFacts(
  columns: RecordColumns,
  { values, kept }: Listed,
  source: SourceRow | undefined,
): SourceFacts {
  if (!source) return {};
  const { following } = columns;
  const overridden = following.filter((column) => columns.valueIn(values, column) !== null);
  // An override that a load or SQL made has kept no value to compare with.
  const hasMoved = (column: BoundColumn): boolean => {
    const text = kept?.[following.indexOf(column)];
    if (typeof text !== "string" || source.lock) return false;
    const then = text === "" ? null : column.rules.typedValue(text.slice(1));
    return then !== undefined && !isSameValue(column, then, source.followed.get(column) ?? null);
  };
  const sources = following.map((column) => [column.config.name, shownText(column, source.followed.get(column))]);
  return {
    sources: sources.length > 0 ? Object.fromEntries(sources) : undefined,
    overridden: namesOf(overridden),
    sourceChanged: namesOf(overridden.filter(hasMoved)),
    operands: source.operands.size > 0 ? Object.fromEntries(source.operands) : undefined,
  };
}
