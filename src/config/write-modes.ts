import type { WrittenAction } from "./shape";

/** What a value of `write` can do. Code asks for an ability, and not for the mode's name. */
export interface WriteMode {
  /** A row sets some cells of a record, and views work out the records from the rows. */
  keepsEditLog: boolean;
  /** A send adds whole rows, and leaves the table's other rows as they are. */
  appendsWholeRows: boolean;
  /** BigQuery applies the rows as changes to a table with a primary key. */
  changesInPlace: boolean;
  /** A row takes the place of the stored one, and so blanks any column that it lacks. */
  overwritesWholeRow: boolean;
  /** A row holds a key alone, and deletes the stored row that has it. */
  deletesByKey: boolean;
  /** A send goes to a staging table first, and one MERGE moves it from there. */
  stagesRows: boolean;
  needsKey: boolean;
}

const NO_ABILITY: WriteMode = {
  keepsEditLog: false,
  appendsWholeRows: false,
  changesInPlace: false,
  overwritesWholeRow: false,
  deletesByKey: false,
  stagesRows: false,
  needsKey: false,
};

export const WRITE_MODES: Record<WrittenAction["write"], WriteMode> = {
  append: { ...NO_ABILITY, appendsWholeRows: true },
  edit: { ...NO_ABILITY, keepsEditLog: true, needsKey: true },
  upsert: { ...NO_ABILITY, changesInPlace: true, overwritesWholeRow: true, needsKey: true },
  delete: { ...NO_ABILITY, changesInPlace: true, deletesByKey: true, needsKey: true },
  replace: { ...NO_ABILITY, stagesRows: true },
};
