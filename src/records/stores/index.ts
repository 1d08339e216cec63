import type { Binding } from "../../columns/binding";
import type { HubConfig } from "../../config/model";
import { EditLog } from "./log";
import { BoundLog } from "./log/bound-log";
import type { RecordStore } from "./store";
import { LatestRows, UpsertedTable, type WholeRowStore } from "./whole-rows";

const stores = new WeakMap<Binding, RecordStore>();

export function wholeRowStoreOf(binding: Binding): WholeRowStore {
  return binding.action.mode.changesInPlace ? new UpsertedTable(binding) : new LatestRows(binding);
}

/** Chooses an action's store, once for each version of its table's schema. */
export function storeOf(binding: Binding, { actions }: HubConfig): RecordStore {
  let store = stores.get(binding);
  if (!store) {
    store = binding.action.mode.keepsEditLog ? new EditLog(BoundLog.of(binding, actions)) : wholeRowStoreOf(binding);
    stores.set(binding, store);
  }
  return store;
}
