import type { BigQuery } from "../bigquery";
import type { Table } from "../bigquery/write/table";
import type { OptionLookup } from "../columns/options";
import type { Clock } from "../common/clock";
import type { KeyedMutex } from "../common/keyed-mutex";
import type { HubConfig } from "../config/model";

/** What all requests of a hub share, to read and save records. */
export interface RecordServices {
  hub: HubConfig;
  bigquery: BigQuery;
  clock: Clock;
  options: OptionLookup;
  /** Returns the queues in which this instance's saves of a table's records wait for each other. */
  mutexOf(table: Table): KeyedMutex;
}
