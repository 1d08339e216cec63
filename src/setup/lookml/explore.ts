import { findNamed } from "../../bigquery/schema";
import { listed } from "../../common/wording";
import { isKey, labelFor } from "../../config/declaration";
import type { ActionConfig } from "../../config/model";
import type { LogTable } from "../../records/stores/log/table";
import { attributeName, type LookmlEntry, literal } from "./text";
import type { View } from "./view";

function joinHint(view: View, { key }: LogTable): LookmlEntry[] {
  const on = key
    .map(({ field }) => view.dimensionOf(field))
    .map((name) => `\${your_view.${name}} = \${${view.name}.${name}}`);
  return [
    ["#", "To use these values in an Explore of your own, join the view there:"],
    ["#", `join: ${view.name} { relationship: many_to_one sql_on: ${on.join(" AND ")} ;; }`],
  ];
}

/** Returns the Explore of an effective view. It is left out if it would show records that the hub's filters hide. */
export function exploreOf(view: View, log: LogTable): LookmlEntry[] {
  const first = log.sharingActions[0] as ActionConfig;
  const all = log.sharingActions.flatMap(({ accessFilter }) => accessFilter);
  const filters = [...new Map(all.map((one) => [JSON.stringify(one).toLowerCase(), one])).values()].map(
    ({ column, attribute }) => {
      // A filter is on the key or on a column of the source, and never on a value of the same name.
      const isOwnValue = !isKey(first, column) && findNamed(log.values, column);
      return { column, attribute, field: isOwnValue ? undefined : findNamed(view.schema, column) };
    },
  );
  const lacking = filters.filter(({ field }) => !field).map(({ column }) => column);
  if (lacking.length > 0) {
    const why = `${view.name} has no Explore, since its access_filter needs ${listed(lacking)}. Add that under show, and run apply and lookml.`;
    return [["#", why], ...joinHint(view, log)];
  }
  const body = filters.flatMap(({ field, attribute }): LookmlEntry[] =>
    field
      ? [
          [
            "access_filter",
            "",
            [
              ["field", `${view.name}.${view.dimensionOf(field)}`],
              ["user_attribute", attributeName(attribute)],
            ],
          ],
        ]
      : [],
  );
  return [
    ...joinHint(view, log),
    [
      "explore",
      view.name,
      [
        ["label", literal(labelFor(first.table.table))],
        ["description", literal("Every record, with the values that count.")],
        ...body,
      ],
    ],
  ];
}
