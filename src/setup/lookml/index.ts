import type { Schema } from "../../bigquery/schema";
import { findNamed } from "../../bigquery/schema";
import { quoteTable, type TableRef, tableName } from "../../bigquery/table-ref";
import { Binding } from "../../columns/binding";
import { hasCurrentView, isKey } from "../../config/declaration";
import { actionsSharingTable } from "../../config/edits";
import { endpointsOf } from "../../config/endpoints";
import type { ActionConfig, HubConfig } from "../../config/model";
import { orderFieldsIn } from "../../config/table-design";
import { viewOf, viewsFor } from "../../records/stores/log/views";
import { ActionBlock, type LookmlOptions } from "./action-block";
import { Additions } from "./additions";
import { logView, logViewKeyOf } from "./log-view";
import { attributeName, type LookmlEntry, Names, render } from "./text";
import { View } from "./view";

export type { LookmlOptions };

/** A table, and the actions that write to it. */
export interface LookmlTable {
  actions: ActionConfig[];
  schema: Schema;
  /** The project of a table that names none, if it is known. */
  project?: string;
}

const ALLOWLIST_WARNING =
  "Warning: an empty allowlist admits every URL. Its first entry shuts out all other data actions, so list their URLs too.";

interface KeyedView {
  view: View;
  source: TableRef;
  key: string[];
}

/** Returns a table's LookML views. The view of the current records comes first. */
function viewsOf(hub: HubConfig, { actions, schema }: LookmlTable, names: Names): KeyedView[] {
  const first = actions[0] as ActionConfig;
  const hidden = orderFieldsIn(first, schema);
  const fields = schema.filter((field) => !hidden.includes(field));
  if (first.mode.keepsEditLog) {
    return viewsFor(actionsSharingTable(hub.actions, first)).map((kind) => {
      const source = viewOf(first, kind);
      return { view: logView(names.for(source.table), fields, kind), source, key: logViewKeyOf(first.key, kind) };
    });
  }
  const viewed = actions.find(hasCurrentView);
  const source = viewed ? viewOf(viewed, "current") : first.table;
  const key = (viewed ?? actions.find(({ mode }) => mode.changesInPlace))?.key ?? [];
  return [{ view: new View(names.for(source.table), fields), source, key }];
}

/** The hub's access filter guards only what goes through the hub. An Explore needs its own. */
function accessHints(actions: ActionConfig[], view: View): string[] {
  const filters = actions.flatMap((action) =>
    action.accessFilter.map(({ column, attribute }) => {
      const records = isKey(action, column) ? undefined : action.records;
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

function setupNotes(actions: ActionConfig[], { tokenAttribute }: LookmlOptions): string[] {
  if (!actions.some(({ triggers }) => triggers.includes("lookml")))
    return [`For an action block here, add lookml to the triggers of ${actions[0]?.name}.`];
  return [
    `Needs the hidden user attribute ${tokenAttribute}, holding a hub token, and the hub's URL in the URL Allowlist for Data Actions.`,
    ALLOWLIST_WARNING,
  ];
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
    for (const action of actions) {
      for (const endpoint of endpointsOf(action).filter(({ triggers }) => triggers.includes("lookml")))
        new ActionBlock(endpoint, new Binding(action, schema, hub), present, options, refinement).add();
    }
    return [
      ...comments(setupNotes(actions, options)),
      ...views.flatMap(({ view, source, key }) => [
        ...comments(accessHints(actions, view)),
        view.entry(quoteTable({ ...source, project: source.project ?? project }), key),
      ]),
    ];
  });
  const added = refinement?.entries() ?? [];
  if (added.length > 0) entries.push(["view", `+${refinement?.view}`, added]);
  return render(entries).replace(/^\}\n#/gm, "}\n\n#");
}
