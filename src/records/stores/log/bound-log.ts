import type { Binding } from "../../../columns/binding";
import { columnsFor } from "../../../columns/table-fit";
import { actionsSharingTable, columnsBeyond } from "../../../config/edits";
import type { ActionConfig } from "../../../config/model";
import { RecordColumns } from "../../record-columns";
import { type LogScope, LogSteps } from "./steps";
import { LogTable } from "./table";

const logs = new WeakMap<Binding, BoundLog>();

/** An action with `write: edit`, joined with one version of its table's schema. */
export class BoundLog extends RecordColumns {
  readonly table: LogTable;
  /** The action has every column of the table's actions, so a removal empties nothing that it cannot see. */
  readonly mayRemove: boolean;

  private constructor(binding: Binding, actions: readonly ActionConfig[]) {
    super(binding);
    const { action, schema, columns, timeZone } = binding;
    const sharingActions = actionsSharingTable(actions, action);
    const keyNames = this.key.map(({ field }) => field.name);
    this.table = new LogTable(sharingActions, schema, timeZone, keyNames);
    const own = columns.map(({ config }) => config);
    this.mayRemove = sharingActions.every((other) => columnsBeyond(own, columnsFor(other, schema)).length === 0);
  }

  /** `actions` are all of the hub's. */
  static of(binding: Binding, actions: readonly ActionConfig[]): BoundLog {
    if (!logs.has(binding)) logs.set(binding, new BoundLog(binding, actions));
    return logs.get(binding) as BoundLog;
  }

  /** Returns the steps of a query over the action's own columns, in the rows that pass `where`. */
  steps(where: LogScope["where"], more?: LogScope["more"]): LogSteps {
    const values = this.values.map(({ field }) => field);
    return new LogSteps(this.table, { table: this.binding.action.table, values, where, more });
  }
}
