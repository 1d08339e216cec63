import type { Parameters } from "../../bigquery/rest/parameters";
import type { Row } from "../../bigquery/rows/row-layout";
import type { Table } from "../../bigquery/write/table";
import type { RecordId } from "../../columns/identity";
import type { Send } from "../../looker/send";
import type { LoggedSave, ProposedEdit } from "../logged-save";
import type { Change, StoredRecord } from "../model";
import type { RecordColumns } from "../record-columns";
import type { RecordServices } from "../services";

/** What a store needs of a request. */
export interface StoreRequest {
  readonly services: RecordServices;
  readonly table: Table;
  readonly send: Send;
  readonly email: string;
  readonly deadline: number;
}

export interface ClaimsProbe {
  /** Returns a SELECT of one text for each claim, named `claim`. */
  sql(parameters: Parameters): string;
  found(text: string): void;
}

/** Only the edit log can answer these. The other stores keep no saves, and have one origin for a whole row. */
export interface ReadOptions {
  /** Gives each record of this save its `save`. */
  saveId?: string;
  /** Reads the claims in the same statement. A release beside an older read of the records would hide a rival's edit. */
  probe?: ClaimsProbe;
  /** Gives each record the `ownProposals` of the user with this address. */
  proposalsBy?: string;
  /** Reads the values of `RecordColumns.others` too. */
  withOthers?: boolean;
  /** Gives each record its `origins`. */
  origins?: boolean;
  /** Leaves out `origin` and `waitingOn`, which are much of the reply for many records. */
  brief?: boolean;
  /** Reads the records as they were before this save took its place. */
  before?: { at: number; saveId: string };
}

export type StoredRecords = Map<RecordId, StoredRecord>;

/** What all the rows of one save have in common. */
export interface SaveFacts {
  id: string;
  /** The save's place in the order of its records' edits, in epoch microseconds. */
  at: number;
  /** Why its author proposes it. */
  reason?: string;
  amendment?: Amendment;
}

/** How a save takes the place of its author's pending proposals. */
export interface Amendment {
  replaced: LoggedSave[];
  /** Their records that the save itself does not give. They go into the new proposal as they are. */
  carried: ProposedEdit[];
}

/** Where an action keeps its records: an edit log, the latest rows of a keyed append, or an upserted table. */
export interface RecordStore {
  readonly columns: RecordColumns;
  /** A save writes every column again, so it has no cell to leave alone, and any rival's change makes it stale. */
  readonly writesWholeRecord: boolean;
  /** A stored record can still be edited once its key is no longer among the options. */
  readonly keepsRetiredKeys: boolean;
  readonly mayRemove: boolean;

  /** Returns the records with these keys, and perhaps others. A key that the store has never held has none. */
  read(request: StoreRequest, keys: readonly Row[], options: ReadOptions): Promise<StoredRecords>;

  /** Stores the changes, whole or not at all. Fails as `RowAppend.attemptAll` does. */
  commit(request: StoreRequest, changes: Change[], save: SaveFacts): Promise<void>;
}
