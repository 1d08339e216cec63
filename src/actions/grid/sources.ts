import type { BoundColumn } from "../../columns/binding";
import type { GridRow } from "../../common/grid-protocol";
import { shownText } from "../../records/fingerprints";
import type { SourceRow } from "../../records/model";
import type { RecordColumns } from "../../records/record-columns";
import { isSameValue } from "../../records/stored-values";
import type { Listed } from "./linked-page";

type SourceFacts = Pick<GridRow, "sources" | "overridden" | "sourceChanged" | "sourcesBefore" | "operands">;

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
  const moved = overridden.flatMap((column) => {
    const text = kept?.[following.indexOf(column)];
    if (typeof text !== "string" || source.lock) return [];
    const before = text === "" ? null : column.rules.typedValue(text.slice(1));
    if (before === undefined || isSameValue(column, before, source.followed.get(column) ?? null)) return [];
    return { column, before };
  });
  const earlier = moved.map(({ column, before }) => [column.config.name, shownText(column, before)]);
  const sources = following.map((column) => [column.config.name, shownText(column, source.followed.get(column))]);
  return {
    sources: sources.length > 0 ? Object.fromEntries(sources) : undefined,
    overridden: namesOf(overridden),
    sourceChanged: namesOf(moved.map(({ column }) => column)),
    sourcesBefore: earlier.length > 0 ? Object.fromEntries(earlier) : undefined,
    operands: source.operands.size > 0 ? Object.fromEntries(source.operands) : undefined,
  };
}
