import type { Row } from "../../bigquery/rows/row-layout";
import type { Table } from "../../bigquery/write/table";
import type { Binding } from "../../columns/binding";
import type { Check } from "../../columns/check-types";
import { UserOptions } from "../../columns/options/user-options";
import { folded } from "../../common/letter-case";
import type { ActionConfig } from "../../config/model";
import type { Send } from "../../looker/send";
import { AccessPolicy } from "../../records/access/policy";
import { BoundLog } from "../../records/stores/log/bound-log";
import type { RecordsAsked, StoredRecord } from "../../records/stores/log/reads";
import { readRecords } from "../../records/stores/log/reads";
import type { LoggedSave, SavesAsked } from "../../records/stores/log/saves";
import { readSaves } from "../../records/stores/log/saves";
import type { Services } from "../services";
import { FORM_MS } from "../services";
import type { ActionTable } from "../table";

export interface EditorParts {
  binding: Binding;
  table: Table;
  send: Send;
  services: Services;
  check: Check | undefined;
  deadline: number;
}

/** One user's request to an action with `write: edit`: what they may see, and how to read it. */
export class RequestContext {
  readonly binding: Binding;
  readonly action: ActionConfig;
  readonly log: BoundLog;
  readonly access: AccessPolicy;
  readonly email: string;
  readonly send: Send;
  readonly services: Services;
  readonly deadline: number;

  constructor(readonly parts: EditorParts) {
    const { binding, send, services, deadline } = parts;
    this.binding = binding;
    this.action = binding.action;
    this.send = send;
    this.services = services;
    this.deadline = deadline;
    this.log = BoundLog.of(binding, services.hub.actions);
    this.email = send.userAttribute("email").trim();
    this.access = new AccessPolicy(this.action, binding.columns, send, services, deadline);
  }

  /** Runs `work` on the table's schema, and again if a change to the table may explain its failure. */
  static async using<T>(
    actionTable: ActionTable,
    send: Send,
    check: Check | undefined,
    work: (context: RequestContext) => Promise<T>,
    deadline = send.arrivedAt + FORM_MS,
  ): Promise<T> {
    const { services, schema } = actionTable;
    const table = await actionTable.open(deadline);
    return schema.retrying(table, deadline, send.times, (binding) =>
      work(new RequestContext({ binding, table, send, services, check, deadline })),
    );
  }

  isSelf(email: string | undefined): boolean {
    return email !== undefined && folded(email) === folded(this.email);
  }

  /** The options that `send` may choose. */
  userOptions(send = this.send): UserOptions {
    return new UserOptions(this.services.options, this.binding, send, this.deadline, this.access);
  }

  /** By `log.idOf`. The caller must ask the access policy before it shows anything of them. */
  records(keys: readonly Row[], asked?: RecordsAsked): Promise<Map<string, StoredRecord>> {
    return readRecords(this.services.bigquery, this.log, keys, this.deadline, asked);
  }

  saves(asked: SavesAsked): Promise<LoggedSave[]> {
    return readSaves(this.services.bigquery, this.log, this.access, asked, this.deadline);
  }
}
