import { parseTableRef, type TableRef } from "../../bigquery/table-ref";
import { quoted } from "../../common/wording";
import type { ConfigPath, Mistake } from "../errors";

/** A place in the file. Mistakes are collected, so that one start shows them all. */
export class ConfigPlace {
  constructor(
    readonly mistakes: Mistake[] = [],
    private readonly path: ConfigPath = [],
  ) {}

  at(...steps: ConfigPath): ConfigPlace {
    return new ConfigPlace(this.mistakes, [...this.path, ...steps]);
  }

  report(message: string): void {
    this.mistakes.push({ path: this.path, message });
  }
}

export function tableAt(place: ConfigPlace, written: string): TableRef {
  const table = parseTableRef(written);
  if (!table) place.report(`${quoted(written)} is not a table. Write dataset.table or project.dataset.table.`);
  return table ?? { dataset: "", table: written };
}
