import type { BigQuery } from "../bigquery";
import type { Table } from "../bigquery/write/table";
import { OptionLookup } from "../columns/options";
import { KeyedMutex } from "../common/keyed-mutex";
import type { HubConfig } from "../config/model";
import type { DownloadRules } from "../looker/results/download";
import type { Send } from "../looker/send";
import type { RecordServices } from "../records/services";
import { Deliveries } from "./deliveries";
import { ResultSlots } from "./result-slots";

/** Looker is promised an answer to a form in 25 seconds. */
export const FORM_MS = 22_000;
/** Cloud Run ends a request after an hour at most. */
const SEND_MS = 55 * 60_000;

/** What all actions of a hub share. */
export interface Services extends RecordServices {
  deliveries: Deliveries;
  resultSlots: ResultSlots;
}

export function servicesFor(hub: HubConfig, bigquery: BigQuery): Services {
  const { clock } = bigquery;
  const mutexes = new Map<Table, KeyedMutex>();
  return {
    hub,
    bigquery,
    clock,
    options: new OptionLookup(bigquery, hub),
    deliveries: new Deliveries(clock),
    resultSlots: new ResultSlots(bigquery.budget),
    mutexOf(table) {
      const mutex = mutexes.get(table) ?? new KeyedMutex(clock);
      mutexes.set(table, mutex);
      return mutex;
    },
  };
}

export function downloadRules(send: Send, { hub, clock }: RecordServices): DownloadRules {
  return {
    origins: hub.lookerOrigins,
    silenceMs: hub.downloadSilenceMs,
    deadline: send.arrivedAt + SEND_MS,
    clock,
    roomFor: send.share?.gauge(),
  };
}
