import type { BigQuery } from "../bigquery";
import type { Table } from "../bigquery/write/table";
import { OptionLookup } from "../columns/options";
import type { Clock } from "../common/clock";
import { KeyedMutex } from "../common/keyed-mutex";
import type { HubConfig } from "../config/model";
import type { DownloadRules } from "../looker/results/download";
import type { Send } from "../looker/send";
import { Deliveries } from "./deliveries";
import { ResultSlots } from "./result-slots";

/** Looker is promised an answer to a form in 25 seconds. */
export const FORM_MS = 22_000;
/** Cloud Run ends a request after an hour at most. */
const SEND_MS = 55 * 60_000;

/** What all actions of a hub share. */
export interface Services {
  hub: HubConfig;
  bigquery: BigQuery;
  clock: Clock;
  options: OptionLookup;
  deliveries: Deliveries;
  resultSlots: ResultSlots;
  /** The queues of a table's records. */
  mutexOf(table: Table): KeyedMutex;
}

export function servicesFor(hub: HubConfig, bigquery: BigQuery): Services {
  const { clock } = bigquery;
  const turns = new Map<Table, KeyedMutex>();
  return {
    hub,
    bigquery,
    clock,
    options: new OptionLookup(bigquery, hub),
    deliveries: new Deliveries(clock),
    resultSlots: new ResultSlots(bigquery.budget),
    mutexOf: (table) => turns.get(table) ?? (turns.set(table, new KeyedMutex(clock)).get(table) as KeyedMutex),
  };
}

export function downloadRules(send: Send, { hub, clock }: Services): DownloadRules {
  return {
    origins: hub.lookerOrigins,
    silenceMs: hub.downloadSilenceMs,
    deadline: send.arrivedAt + SEND_MS,
    clock,
    roomFor: send.share?.gauge(),
  };
}
