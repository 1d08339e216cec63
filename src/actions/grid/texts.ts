import type { Row } from "../../bigquery/rows/row-layout";
import { instantText } from "../../bigquery/values/times";
import type { BoundColumn } from "../../columns/binding";
import type { GridOrigin, Texts } from "../../common/grid-protocol";
import type { Json } from "../../common/json";
import { quoted } from "../../common/wording";
import type { Cell } from "../../records/cells";
import { cellReader } from "../../records/cells";
import { shownText } from "../../records/fingerprints";
import type { Origin } from "../../records/model";
import type { BoundLog } from "../../records/stores/log/bound-log";
import { badCall, cellText } from "./request";

/** Turns the grid's texts into an action's cells, and its values into texts. */
export class GridTexts {
  private readonly byName: Map<string, BoundColumn>;
  private readonly readers = new Map<BoundColumn, (text: string) => Cell>();
  /** The key columns that people supply. */
  readonly key: BoundColumn[];

  constructor(private readonly log: BoundLog) {
    this.byName = new Map(log.binding.columns.map((column) => [column.config.name.toLowerCase(), column]));
    this.key = log.suppliedKey;
  }

  find(name: string): BoundColumn | undefined {
    return this.byName.get(name.toLowerCase());
  }

  column(name: string): BoundColumn {
    const column = this.find(name);
    if (column) return column;
    throw badCall(`there is no column ${quoted(name)}`);
  }

  cell(column: BoundColumn, input: Json): Cell {
    if (!this.readers.has(column)) this.readers.set(column, cellReader(column, { habits: false }));
    return this.readers.get(column)?.(cellText(input, column.config.name) ?? "") as Cell;
  }

  keyTexts(key: Row): Texts {
    return Object.fromEntries(
      this.key.map((column) => [column.config.name, shownText(column, key[this.log.key.indexOf(column)])]),
    );
  }

  valueTexts(values: Row | undefined, columns = this.log.values): Texts {
    return Object.fromEntries(
      columns.map((column) => [column.config.name, shownText(column, this.log.valueIn(values, column))]),
    );
  }
}

export function gridOrigin({ by, at }: Origin): GridOrigin {
  return { by, at: at === undefined ? undefined : instantText(at) };
}
