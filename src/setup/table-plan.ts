import type { BigQuery } from "../bigquery";
import { isFailure, namingTable } from "../bigquery/errors";
import { fieldsOf, primaryKeyOf, type TableAdmin, type TableResource } from "../bigquery/rest/table-admin";
import { type Field, fieldToRest, findNamed } from "../bigquery/schema";
import { type TableAddress, type TableRef, tableName } from "../bigquery/table-ref";
import { keyText, RECORDED_KEY } from "../columns/log-key";
import { columnMisfits, primaryKeyMisfits } from "../columns/table-fit";
import type { Finding } from "../common/finding";
import { listed, sentence } from "../common/wording";
import { hasCurrentView, writtenColumns } from "../config/declaration";
import type { ActionConfig, HubConfig } from "../config/model";
import { needsEffective } from "../config/source-columns";
import { STAGING_LABEL, stagingFields, stagingMisfits, stagingOf, stagingResource } from "../config/staging";
import { LOG_FIELDS, REJECT_FIELDS, tableResource, withFields } from "../config/table-design";
import { sourceMisfits } from "../diagnostics/source-fit";
import { LogTable } from "../records/stores/log/table";
import { currentColumns } from "../records/stores/log/view-columns";
import { viewOf } from "../records/stores/log/views";
import { isOurs } from "../records/view-labels";
import { type Companion, companionsOf, takenNameWarning } from "./companions";
import { type DatasetLocation, type LocationChoices, newDatasetLocation } from "./dataset-location";
import { cannotBeMade, type EffectivePlan, type KnownTables, liveTables, planEffective } from "./effective";
import { typeMisfits } from "./findings";
import { findLogChanges } from "./log-changes";
import { keyMemo, type Memos, memosFor, memoWarnings, withMemos, writeMemos } from "./log-changes/memos";
import { isLog, isMoving, logBlockers, moveNote } from "./log-move";
import { columnList, delegationFor, traitsOf } from "./plan-wording";
import { Seeding, seedsOf } from "./seeds";
import { CALL_MS, type Step } from "./steps";
import { sourcesFirst } from "./table-order";
import { keyTypeMisfits, layoutMisfits } from "./type-misfits";
import type { PlannedView } from "./views";
import { viewAddress, viewsOf } from "./views";
import { wantedFields } from "./wanted-fields";

export interface PlanChoices extends LocationChoices {
  /** The folder that holds the CSV files of lookup tables, if they are to be loaded. */
  seedFolder?: string;
}

/** What `apply` would do. It never drops or retypes anything. */
export class TablePlan {
  readonly steps: Step[] = [];
  /** These findings keep a table from being made as declared. */
  readonly blockers: Finding[] = [];
  /** These findings are about the records of a log, and stop nothing. */
  readonly warnings: Finding[] = [];
  readonly notes: Finding[] = [];
  private readonly datasets = new Set<string>();
  /** While the plan is made, this holds the tables that its first steps will have loaded. */
  private readonly seeded = new Map<string, TableResource>();
  /** This holds the columns that the plan's tables and views will have, since `records` may name one. */
  private readonly planned = new Map<string, readonly Field[]>();
  private readonly newDatasets = new Set<string>();
  private place: DatasetLocation | undefined;

  private constructor(
    private readonly bigquery: BigQuery,
    private readonly admin: TableAdmin,
    private readonly where: LocationChoices,
    private readonly config: HubConfig,
  ) {}

  static async of(config: HubConfig, bigquery: BigQuery, where: PlanChoices = {}): Promise<TablePlan> {
    const { actions } = config;
    const plan = new TablePlan(bigquery, await bigquery.admin(), where, config);
    if (where.seedFolder !== undefined) await plan.addSeeds(where.seedFolder);
    for (const [address, sharing] of sourcesFirst(await plan.group(actions, ({ table }) => table)))
      await plan.addTable(address, sharing);
    for (const [address, [first]] of await plan.group(actions, ({ rejects }) => rejects)) {
      await plan.ensureColumns(address, tableName(first?.rejects ?? address), [], REJECT_FIELDS);
    }
    plan.seeded.clear();
    return plan;
  }

  private get deadline(): number {
    return this.bigquery.clock.now() + CALL_MS;
  }

  private async group(
    actions: ActionConfig[],
    refOf: (action: ActionConfig) => TableRef | undefined,
  ): Promise<[TableAddress, ActionConfig[]][]> {
    const groups = new Map<string, [TableAddress, ActionConfig[]]>();
    for (const action of actions) {
      const ref = refOf(action);
      if (!ref) continue;
      const address = await this.bigquery.address(ref, this.deadline).catch(namingTable(tableName(ref), ""));
      const name = tableName(address);
      const earlier = groups.get(name)?.[1] ?? [];
      groups.set(name, [address, [...earlier, action]]);
    }
    return [...groups.values()];
  }

  private step(name: string, permission: string, says: string, run: () => Promise<unknown>): void {
    this.steps.push({ says, run: () => run().catch(namingTable(name, permission)) });
  }

  private async find(address: TableAddress, name: string): Promise<TableResource | undefined> {
    return (
      this.seeded.get(tableName(address)) ??
      this.admin.find(address, this.deadline).catch(namingTable(name, "bigquery.tables.get"))
    );
  }

  private async addSeeds(folder: string): Promise<void> {
    const seeds = await seedsOf(this.config, this.bigquery, folder);
    if (seeds.length === 0)
      this.notes.push({
        problem: "No table of options, lock or records has a file, so there is nothing to seed.",
        fix: "Put <dataset.table>.csv beside hub.yaml.",
      });
    for (const seed of seeds) {
      const { steps, notes, blockers, creates } = new Seeding(seed, this.config, this.bigquery).plan();
      if (creates) {
        await this.addDataset(seed.address, tableName(seed.ref));
        this.seeded.set(tableName(seed.address), creates);
      }
      this.steps.push(...steps);
      this.notes.push(...notes);
      this.blockers.push(...blockers);
    }
  }

  private async addTable(address: TableAddress, actions: ActionConfig[]): Promise<void> {
    const name = tableName(actions[0]?.table ?? address);
    const existing = await this.find(address, name);
    const edits = actions.some(({ mode }) => mode.keepsEditLog);
    const current = edits ? await this.find(viewAddress(address, "current"), `${name}_current`) : undefined;
    const blockers = existing ? logBlockers(actions, existing, current) : [];
    this.blockers.push(...blockers);
    if (blockers.length > 0) return;
    if (existing && !(await this.keepsRecords(address, name, actions, existing))) return;
    const live = fieldsOf(existing ?? {});
    const wanted = wantedFields(actions, live);
    const unfollowed = await this.sourceBlockers(actions, withFields(live, wanted));
    this.blockers.push(...unfollowed);
    if (unfollowed.length > 0) return;
    const memos = memosFor(actions, withFields(live, wanted));
    this.warnings.push(...memoWarnings(actions, withFields(live, wanted)));
    const blocked = this.blockers.length;
    const fields = await this.ensureColumns(address, name, actions, withMemos(wanted, memos));
    if (fields) this.planned.set(tableName(address), fields);
    if (isLog(live) && this.blockers.length === blocked) this.addMemos(address, name, memos);
    for (const action of actions) this.notes.push(...typeMisfits(action, fields ?? []));
    const replacing = actions.find(({ mode }) => mode.stagesRows);
    if (replacing && fields) await this.addStaging(replacing, address, fields);
    const viewed = actions.find((action) => hasCurrentView(action) || action.mode.keepsEditLog);
    if (!viewed) return;
    const unfit = keyTypeMisfits(viewed, fields ?? []);
    this.blockers.push(...unfit);
    if (unfit.length > 0) return;
    if (fields && viewed.key.every((key) => findNamed(fields, key))) {
      if (isMoving(viewed, current)) this.notes.push(moveNote(viewed));
      const effective = edits ? await this.planEffective(address, actions, fields) : undefined;
      if (!edits) this.planned.set(tableName(viewAddress(address, "current")), fields);
      for (const view of viewsOf(actions, address, fields, this.config.timeZone, current, effective?.inCurrent ?? []))
        await this.addView(viewed, address, view);
      if (effective?.companion) await this.addCompanion(address, effective.companion);
      for (const companion of companionsOf(actions)) await this.addCompanion(address, companion);
      return;
    }
    this.notes.push({
      problem: `${name} has no key columns yet, so it has no current view.`,
      fix: "Run apply again after the first send.",
    });
  }

  private get knownTables(): KnownTables {
    const live = liveTables(this.bigquery, this.deadline);
    return {
      find: async (table) => {
        const found = this.seeded.get(tableName(table)) ?? (await live.find(table));
        const columns = this.planned.get(tableName(table));
        // A view that someone else made keeps its own columns.
        return columns && (!found?.view || isOurs(found))
          ? { ...found, schema: { fields: columns.map(fieldToRest) } }
          : found;
      },
      locationOf: async (table) =>
        this.newDatasets.has(`${table.project}.${table.dataset}`) ? this.place?.location : live.locationOf(table),
    };
  }

  /** A column is never retyped, so none is made that cannot follow its source. */
  private async sourceBlockers(actions: ActionConfig[], fields: readonly Field[]): Promise<Finding[]> {
    const blockers: Finding[] = [];
    for (const action of actions) {
      const table = needsEffective([action]) && action.records?.table;
      if (!table) continue;
      const address = await this.bigquery.address(table, this.deadline);
      const source = await this.knownTables.find(address).catch(namingTable(tableName(table), "bigquery.tables.get"));
      if (source) blockers.push(...sourceMisfits(action, fields, fieldsOf(source)));
    }
    return blockers;
  }

  private async planEffective(
    address: TableAddress,
    actions: ActionConfig[],
    fields: readonly Field[],
  ): Promise<EffectivePlan> {
    const log = new LogTable(actions, fields, this.config.timeZone);
    const plan = await planEffective({
      log,
      address,
      hub: this.config,
      addressOf: (ref) => this.bigquery.address(ref, this.deadline),
      tables: this.knownTables,
    });
    const { columns } = currentColumns(log, plan.inCurrent);
    this.planned.set(
      tableName(viewAddress(address, "current")),
      columns.map(({ field }) => field),
    );
    this.blockers.push(...plan.misfits);
    if (plan.obstacle) (needsEffective(actions) ? this.blockers : this.warnings).push(plan.obstacle);
    this.warnings.push(...plan.warnings);
    return plan;
  }

  /** Returns false if hub.yaml would change what the views of a log show of its records. */
  private async keepsRecords(
    address: TableAddress,
    name: string,
    actions: ActionConfig[],
    table: TableResource,
  ): Promise<boolean> {
    const { bigquery, config } = this;
    const { blockers, warnings, adopted } = await findLogChanges({
      actions,
      table,
      timeZone: config.timeZone,
      bigquery,
    });
    this.blockers.push(...blockers);
    this.warnings.push(...warnings);
    if (adopted) this.addMemos(address, name, keyMemo(fieldsOf(table), adopted));
    return blockers.length === 0;
  }

  private addMemos(address: TableAddress, name: string, memos: Memos): void {
    if (memos.size === 0) return;
    const key = RECORDED_KEY.read(withMemos(LOG_FIELDS, memos));
    const says = key
      ? `record in ${name} that its key is ${keyText(key)}`
      : `record in ${name} its periods, and which actions have approval`;
    this.step(name, "bigquery.tables.update", says, () => writeMemos(this.admin, address, memos, this.deadline));
  }

  /** Plans to create the table or add its missing columns. Returns the columns that it will have, if it will exist. */
  private async ensureColumns(
    address: TableAddress,
    name: string,
    actions: ActionConfig[],
    wanted: readonly Field[],
  ): Promise<readonly Field[] | undefined> {
    const existing = await this.find(address, name);
    if (!existing) return (await this.create(address, name, actions, wanted)) ? wanted : undefined;
    const added = wanted.filter((field) => !findNamed(fieldsOf(existing), field.name));
    const unfit = this.misfitsOfNew(actions, added);
    this.blockers.push(...unfit);
    if (added.length > 0 && unfit.length === 0) {
      this.step(name, "bigquery.tables.update", `add to ${name}: ${columnList(added)}`, () =>
        this.admin.addColumns(address, added, this.deadline),
      );
    }
    const fields = withFields(fieldsOf(existing), unfit.length === 0 ? added : []);
    const keyed = actions.find(({ mode }) => mode.changesInPlace);
    if (keyed && primaryKeyOf(existing).length > 0) this.blockers.push(...primaryKeyMisfits(keyed, existing));
    else if (keyed && keyTypeMisfits(keyed, fields).length > 0) this.blockers.push(...keyTypeMisfits(keyed, fields));
    else if (keyed?.key.every((key) => findNamed(fields, key))) {
      this.step(name, "bigquery.tables.update", `set the primary key of ${name} to ${listed(keyed.key)}`, async () => {
        const current = (await this.find(address, name)) ?? existing;
        const tableConstraints = { ...current.tableConstraints, ...tableResource([keyed], fields).tableConstraints };
        await this.admin.patch(address, current, { tableConstraints }, this.deadline);
      });
    }
    return fields;
  }

  private async create(
    address: TableAddress,
    name: string,
    actions: ActionConfig[],
    fields: readonly Field[],
  ): Promise<boolean> {
    const grows = actions.some(({ schema }) => schema === "grow");
    const needed = actions.flatMap((action) => [
      ...action.key,
      ...action.clusterBy,
      ...(action.partitionBy ? [action.partitionBy.column] : []),
      ...(grows ? [] : action.columns.map((column) => column.name)),
    ]);
    const untyped = [...new Set(needed.filter((column) => !findNamed(fields, column)))];
    const unfit = [
      ...this.misfitsOfNew(actions, fields),
      ...actions.flatMap((action) => layoutMisfits(action, fields)),
    ];
    const ready = fields.length > 0 && untyped.length === 0 && unfit.length === 0;
    this.blockers.push(...unfit);
    if (ready || grows) await this.addDataset(address, name);
    if (ready) {
      const resource = tableResource(actions, fields);
      const says = `create the table ${name}: ${[columnList(fields), ...traitsOf(resource)].join("; ")}`;
      const permission = ["bigquery.tables.create", delegationFor(resource)].filter(Boolean).join(", and ");
      this.step(name, permission, says, () => this.admin.create(address, resource, this.deadline));
    } else if (!grows && unfit.length === 0) {
      this.blockers.push({
        problem: `${name} does not exist, and hub.yaml gives no type for ${untyped.length > 0 ? listed(untyped) : "any column"}.`,
        fix: `Declare the columns with their types, or create the table yourself; for dev, put its header in ${name}.csv.`,
      });
    }
    return ready;
  }

  /** A column is never retyped, so none is made that its own rules do not fit. */
  private misfitsOfNew(actions: ActionConfig[], fields: readonly Field[]): Finding[] {
    return actions.flatMap((action) =>
      columnMisfits(
        action,
        writtenColumns(action).filter(({ name }) => findNamed(fields, name)),
        fields,
        this.config,
      ),
    );
  }

  private async addDataset(address: TableAddress, table: string): Promise<void> {
    const id = `${address.project}.${address.dataset}`;
    if (this.datasets.has(id)) return;
    this.datasets.add(id);
    if (await this.admin.hasDataset(address, this.deadline).catch(namingTable(table, "bigquery.datasets.get"))) return;
    this.newDatasets.add(id);
    this.place ??= await newDatasetLocation(this.config, this.bigquery, this.where, this.deadline);
    const { location, reason } = this.place;
    const says = `create the dataset ${id} in ${location}${reason ? `, ${reason}` : ""}`;
    this.step(table, "bigquery.datasets.create", says, () =>
      this.admin.createDataset(address, location, this.deadline),
    );
  }

  private async addStaging(action: ActionConfig, table: TableAddress, own: readonly Field[]): Promise<void> {
    const address = stagingOf(table);
    const name = tableName(stagingOf(action.table));
    const fields = stagingFields(own);
    const existing = await this.find(address, name);
    if (!existing) {
      const says = `create the table ${name}: it holds each send until that replaces the old rows, and its partitions expire`;
      this.step(name, "bigquery.tables.create", says, () =>
        this.admin.create(address, stagingResource(fields), this.deadline),
      );
    } else if (existing.labels?.looker_writeback !== STAGING_LABEL) {
      this.blockers.push({
        problem: `${name} was not made by apply, and write: replace needs that name.`,
        fix: "Rename one of the two tables.",
      });
    } else {
      this.blockers.push(
        ...stagingMisfits(action.table, own, (await this.ensureColumns(address, name, [], fields)) ?? []),
      );
    }
  }

  private async addCompanion(log: TableAddress, companion: Companion): Promise<void> {
    const [address, name] = [{ ...log, table: companion.ref.table }, tableName(companion.ref)];
    const [wanted, existing] = [companion.resource(log), await this.find(address, name)];
    const taken = takenNameWarning(companion, wanted, existing, this.config);
    // BigQuery may refuse a view of someone else's table for a reason that no plan can foresee.
    const unlessOptional = (error: unknown): void => {
      if (!companion.fields || companion.isNeeded || !isFailure(error, "denied", "refused", "not_found")) throw error;
      this.warnings.push(cannotBeMade(companion.ref, sentence(error.message), "The hub works without it."));
    };
    if (!taken && companion.fields) this.planned.set(tableName(address), companion.fields);
    if (taken) {
      (companion.isNeeded ? this.blockers : this.notes).push(taken);
    } else if (!existing) {
      const says = `create the ${wanted.view ? "view" : "table"} ${name}: ${companion.holds}`;
      this.step(name, "bigquery.tables.create", says, () =>
        this.admin.create(address, wanted, this.deadline).catch(unlessOptional),
      );
    } else if (existing.view?.query !== wanted.view?.query) {
      this.step(name, "bigquery.tables.update", `update the view ${name}`, () =>
        this.admin.patch(address, existing, { view: wanted.view }, this.deadline).catch(unlessOptional),
      );
    }
  }

  private async addView(
    action: ActionConfig,
    table: TableAddress,
    { kind, holds, query, label }: PlannedView,
  ): Promise<void> {
    const name = tableName(viewOf(action, kind));
    const address = viewAddress(table, kind);
    const view = { query, useLegacySql: false };
    const labels = { looker_writeback: label };
    const existing = await this.find(address, name);
    if (!existing) {
      const says = `create the view ${name}: ${holds}`;
      this.step(name, "bigquery.tables.create", says, () =>
        this.admin.create(address, { view, labels }, this.deadline),
      );
    } else if (!isOurs(existing)) {
      this.notes.push({
        problem: `${name} was not made by apply, so it is left as it is.`,
        fix: "To have it generated, drop it and run apply.",
      });
    } else if (existing.view?.query !== view.query) {
      this.step(name, "bigquery.tables.update", `update the view ${name}`, () =>
        this.admin.patch(address, existing, { view, labels: { ...existing.labels, ...labels } }, this.deadline),
      );
    }
  }
}
