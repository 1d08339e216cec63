import type { Schema } from "../../bigquery/schema";
import { findNamed } from "../../bigquery/schema";
import { quoteTable, type TableRef, tableName } from "../../bigquery/table-ref";
import { Binding } from "../../columns/binding";
import { hasCurrentView, isKey } from "../../config/declaration";
import { actionsSharingTable } from "../../config/edits";
import { endpointsOf } from "../../config/endpoints";
import type { ActionConfig, HubConfig } from "../../config/model";
import { followersOf } from "../../config/source-columns";
import { orderFieldsIn } from "../../config/table-design";
import { keyLackedBy } from "../../diagnostics/source-fit";
import { decisionsOf } from "../../records/stores/log/decisions-view";
import { effectiveOf } from "../../records/stores/log/effective-view";
import { LogTable } from "../../records/stores/log/table";
import { computedColumnsOf } from "../../records/stores/log/view-columns";
import { viewOf, viewsFor } from "../../records/stores/log/views";
import { ActionBlock, type LookmlOptions } from "./action-block";
import { Additions } from "./additions";
import { exploreOf } from "./explore";
import { decisionsView, logView, logViewKeyOf } from "./log-view";
import { currentView, effectiveView } from "./record-views";
import { attributeName, type LookmlEntry, Names, render } from "./text";
import { View } from "./view";

export type { LookmlOptions };

/** A table, and the actions that write to it. */
export interface LookmlTable {
  actions: ActionConfig[];
  schema: Schema;
  /** The project of a table that names none, if it is known. */
  project?: string;
  /** These are the columns of `records`, if the table is a log and they are known. */
  sourceSchema?: Schema;
}

const ALLOWLIST_WARNING =
  "Warning: an empty allowlist admits every URL. Its first entry shuts out all other data actions, so list their URLs too.";

interface KeyedView {
  view: View;
  source: TableRef;
  key: string[];
  /** These comments stand in place of the hints at access filters. */
  hints?: string[];
  /** Only the effective view has this. */
  explore?: LookmlEntry[];
}

function viewsOfLog(log: LogTable, fields: Schema, sourceSchema: Schema | undefined, names: Names): KeyedView[] {
  const first = log.sharingActions[0] as ActionConfig;
  const isEffective = sourceSchema !== undefined && keyLackedBy(sourceSchema, first).length === 0;
  const kinds = viewsFor(log.sharingActions);
  const views = kinds.map((kind): KeyedView => {
    const source = viewOf(first, kind);
    const name = names.for(source.table);
    const computed = isEffective ? [] : computedColumnsOf(log.sharingActions);
    const view = kind === "current" ? currentView(name, log, fields, computed) : logView(name, fields, kind);
    return { view, source, key: logViewKeyOf(first.key, kind) };
  });
  if (kinds.includes("pending")) {
    const source = decisionsOf(first.table);
    const isFiltered = log.sharingActions.some(({ accessFilter }) => accessFilter.length > 0);
    const hints = isFiltered ? ["This view shows everyone's proposals, and has no key for an access_filter."] : [];
    views.push({ view: decisionsView(names.for(source.table)), source, key: ["_edit_id"], hints });
  }
  if (isEffective) {
    const source = effectiveOf(first.table);
    const view = effectiveView(names.for(source.table), log, sourceSchema);
    views.push({ view, source, key: first.key, explore: exploreOf(view, log) });
  }
  return views;
}

/** Returns a table's LookML views. The view of the current records comes first. */
function viewsOf(hub: HubConfig, { actions, schema, sourceSchema }: LookmlTable, names: Names): KeyedView[] {
  const first = actions[0] as ActionConfig;
  const hidden = orderFieldsIn(first, schema);
  const fields = schema.filter((field) => !hidden.includes(field));
  if (first.mode.keepsEditLog)
    return viewsOfLog(
      new LogTable(actionsSharingTable(hub.actions, first), schema, hub.timeZone),
      fields,
      sourceSchema,
      names,
    );
  const viewed = actions.find(hasCurrentView);
  const source = viewed ? viewOf(viewed, "current") : first.table;
  const key = (viewed ?? actions.find(({ mode }) => mode.changesInPlace))?.key ?? [];
  return [{ view: new View(names.for(source.table), fields), source, key }];
}

/** The hub's access filter guards only what goes through the hub. An Explore needs its own. */
function accessHints(actions: ActionConfig[], view: View): string[] {
  const filters = actions.flatMap((action) =>
    action.accessFilter.map(({ column, attribute }) => {
      const isShown =
        view.unsavedSql !== undefined && !findNamed(action.columns, column) && findNamed(view.schema, column);
      const records = isKey(action, column) || isShown ? undefined : action.records;
      const own = records ? undefined : findNamed(view.schema, column);
      const field = own
        ? `${view.name}.${view.dimensionOf(own)}`
        : `${records ? new Names().for(records.table.table) : view.name}.${new Names().for(column)}`;
      const joined = records ? ` # with ${tableName(records.table)} joined` : "";
      return `access_filter: { field: ${field} user_attribute: ${attributeName(attribute)} }${joined}`;
    }),
  );
  return filters.length > 0
    ? ["This view shows everyone's records. Give each Explore of it:", ...new Set(filters)]
    : [];
}

/** Returns the views from which an action's form is filled. Only the effective one has a source's values. */
function homesOf(action: ActionConfig, present: View, effective: View | undefined, { on }: LookmlOptions): View[] {
  if (!effective) return [present];
  if (followersOf(action).length > 0) return [effective];
  const followed = action.columns.some(({ name }) => findNamed(effective.schema, `${name}_overridden`));
  // An action that does not follow a source must not be shown another's source as if it were stored.
  return on || followed ? [present] : [present, effective];
}

function setupNotes(actions: ActionConfig[], { tokenAttribute }: LookmlOptions): string[] {
  if (!actions.some(({ triggers }) => triggers.includes("lookml")))
    return [`For an action block here, add lookml to the triggers of ${actions[0]?.name}.`];
  return [
    `Needs the hidden user attribute ${tokenAttribute}, holding a hub token, and the hub's URL in the URL Allowlist for Data Actions.`,
    ALLOWLIST_WARNING,
  ];
}

function savingNote({ table }: ActionConfig): string {
  const file = `${new Names().for(table.table)}.view.lkml`;
  return `Save this as ${file} at the top of your LookML project, and add to your model: include: "/${file}"`;
}

export function lookmlFor(hub: HubConfig, tables: LookmlTable[], options: LookmlOptions): string {
  const viewNames = new Names();
  const refinement = options.on && new Additions(options.on.view);
  const comments = (lines: string[]): LookmlEntry[] => lines.map((line) => ["#", line]);
  const entries = tables.flatMap((table): LookmlEntry[] => {
    const { actions, schema, project } = table;
    if (actions.length === 0) return [];
    const views = viewsOf(hub, table, viewNames);
    const present = (views[0] as KeyedView).view;
    const effective = views.find(({ explore }) => explore)?.view;
    for (const action of actions) {
      for (const home of homesOf(action, present, effective, options)) {
        for (const endpoint of endpointsOf(action).filter(({ triggers }) => triggers.includes("lookml")))
          new ActionBlock(endpoint, new Binding(action, schema, hub), home, options, refinement).add();
      }
    }
    return [
      ...comments(setupNotes(actions, options)),
      ...views.flatMap(({ view, source, key, hints, explore = [] }) => [
        ...comments(hints ?? accessHints(actions, view)),
        view.entry(quoteTable({ ...source, project: source.project ?? project }), key),
        ...explore,
      ]),
    ];
  });
  const added = refinement?.entries() ?? [];
  if (added.length > 0) entries.push(["view", `+${refinement?.view}`, added]);
  const [first] = tables.flatMap(({ actions }) => actions);
  if (first) entries.unshift(["#", savingNote(first)]);
  return render(entries).replace(/^\}\n#/gm, "}\n\n#");
}
