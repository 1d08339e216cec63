import type { Row } from "../../../bigquery/rows/row-layout";
import type { Change } from "../../model";
import type { ReadOptions, RecordStore, SaveFacts, StoredRecords, StoreRequest } from "../store";
import type { BoundLog } from "./bound-log";
import { readRecords } from "./reads";
import { appendChanges } from "./writes";

/** The store of `write: edit`. A row holds the cells that one edit sets, and no row is ever changed. */
export class EditLog implements RecordStore {
  readonly writesWholeRecord = false;
  readonly keepsRetiredKeys = true;
  readonly mayRemove: boolean;

  constructor(readonly columns: BoundLog) {
    this.mayRemove = columns.mayRemove;
  }

  read({ services, deadline }: StoreRequest, keys: readonly Row[], options: ReadOptions): Promise<StoredRecords> {
    return readRecords(services.bigquery, this.columns, keys, deadline, options);
  }

  commit(request: StoreRequest, changes: Change[], save: SaveFacts): Promise<void> {
    return appendChanges(request, this.columns, changes, save);
  }
}
