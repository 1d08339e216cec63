import type { Row } from "../bigquery/rows/row-layout";
import type { Table } from "../bigquery/write/table";
import type { Binding } from "../columns/binding";
import type { Check } from "../columns/check-types";
import { UserOptions } from "../columns/options/user-options";
import { folded } from "../common/letter-case";
import type { ActionConfig } from "../config/model";
import type { Send } from "../looker/send";
import { AccessPolicy } from "./access/policy";
import type { RecordTable } from "./access/record-table";
import { type Visibility, visibilityAfter, visibilityUnder } from "./access/visibility";
import type { LoggedSave } from "./logged-save";
import { OptionChecks } from "./option-checks";
import type { RecordColumns } from "./record-columns";
import type { RecordServices } from "./services";
import { storeOf } from "./stores";
import { BoundLog } from "./stores/log/bound-log";
import { readSaves, type SavesFilter, savesQuery } from "./stores/log/saves";
import type { ReadOptions, RecordStore, StoredRecords, StoreRequest } from "./stores/store";

/** One user's request to one action: who asks, by when, what they may see, and where the records are. */
export class RequestContext implements StoreRequest {
  readonly action: ActionConfig;
  private ownAccess: AccessPolicy | undefined;
  private ownOptions: UserOptions | undefined;
  private ownOptionChecks: OptionChecks | undefined;

  /**
   * `author` has the attributes and params that options and the action's own check read. It is `send`, unless the user
   * approves someone else's proposal. `confirmKey` rejects if the edit log was made for another key.
   */
  constructor(
    readonly services: RecordServices,
    readonly binding: Binding,
    readonly table: Table,
    readonly send: Send,
    readonly deadline: number,
    readonly check?: Check,
    readonly confirmKey?: () => Promise<void>,
    readonly author: Send = send,
  ) {
    this.action = binding.action;
  }

  /** Throws a Refusal if the user lacks an attribute that the access filter needs. */
  get access(): AccessPolicy {
    this.ownAccess ??= new AccessPolicy(this.action, this.binding.columns, this.send, this.services, this.deadline);
    return this.ownAccess;
  }

  /** The options that the author may choose. */
  get options(): UserOptions {
    this.ownOptions ??= new UserOptions(this.services.options, this.binding, this.author, this.deadline, this.access);
    return this.ownOptions;
  }

  /** Throws a Refusal if Looker sent none. */
  get email(): string {
    return this.send.userAttribute("email").trim();
  }

  /** Only an action that reads its records has a store. */
  get store(): RecordStore {
    return storeOf(this.binding, this.services.hub);
  }

  get columns(): RecordColumns {
    return this.store.columns;
  }

  /** Only an action with `write: edit` has a log. */
  get log(): BoundLog {
    return BoundLog.of(this.binding, this.services.hub.actions);
  }

  /** It keeps its answers, so that no step of a request asks about a value twice. */
  get optionChecks(): OptionChecks {
    this.ownOptionChecks ??= new OptionChecks(this.columns, this.options);
    return this.ownOptionChecks;
  }

  isSelf(email: string | undefined): boolean {
    return email !== undefined && folded(email) === folded(this.email);
  }

  withAuthor(author: Send): RequestContext {
    return new RequestContext(
      this.services,
      this.binding,
      this.table,
      this.send,
      this.deadline,
      this.check,
      this.confirmKey,
      author,
    );
  }

  /** The caller must ask `access` before it shows anything of these records. */
  readRecords(keys: readonly Row[], options: ReadOptions = {}): Promise<StoredRecords> {
    return keys.length === 0 ? Promise.resolve(new Map()) : this.store.read(this, keys, options);
  }

  /** Returns the action's saves, newest first. Those that are `sealed` are read even if the rules cannot be applied. */
  async readSaves(filter: SavesFilter): Promise<LoggedSave[]> {
    const { services, log, action, deadline } = this;
    const read = (visibility: Visibility): Promise<LoggedSave[]> =>
      readSaves(services.bigquery, log, savesQuery(log, visibility, this.email, filter), filter, deadline);
    try {
      const { access } = this;
      const readUnder = (records?: RecordTable): Promise<LoggedSave[]> => read(visibilityUnder(access, records));
      return await (action.records ? access.withRecords(readUnder) : readUnder());
    } catch (error) {
      const visibility = filter.sealed && action.approval && visibilityAfter(error);
      const saves = visibility ? await read(visibility) : [];
      if (saves.length === 0) throw error;
      return saves;
    }
  }
}
