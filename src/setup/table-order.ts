import type { TableAddress } from "../bigquery/table-ref";
import type { ActionConfig } from "../config/model";
import { sourcesOf } from "./effective";

type TableGroup = [TableAddress, ActionConfig[]];

/** A view can be made only after what it reads, and `records` may name another action's table or one of its views. */
export function sourcesFirst(groups: TableGroup[]): TableGroup[] {
  const [seen, ordered] = [new Set<TableGroup>(), [] as TableGroup[]];
  const visit = (group: TableGroup): void => {
    if (seen.has(group)) return;
    seen.add(group);
    for (const { dataset, table } of sourcesOf(group[1])) {
      const names = [table, table.replace(/_(current|effective)$/, "")];
      groups.filter(([other]) => other.dataset === dataset && names.includes(other.table)).forEach(visit);
    }
    ordered.push(group);
  };
  groups.forEach(visit);
  return ordered;
}
