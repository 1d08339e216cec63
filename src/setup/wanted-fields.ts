import { type Field, findNamed, type Schema } from "../bigquery/schema";
import type { ActionConfig } from "../config/model";
import { declaredFields, orderFieldsFor, withFields } from "../config/table-design";

/** The columns that these actions need in their table, in the order to add them. `live` are those that it has. */
export function wantedFields(actions: ActionConfig[], live: Schema): Field[] {
  // A type that is written down goes before one that is only implied.
  const declared = actions.flatMap(declaredFields);
  const written = (field: Field): Field => {
    const type = actions.map(({ columns }) => findNamed(columns, field.name)?.type).find(Boolean);
    return type ? { name: field.name, description: field.description, ...type } : field;
  };
  const ordering = actions.flatMap((action) => orderFieldsFor(action, live));
  // In a table that has rows, the place of _op tells which columns those rows knew.
  const wanted =
    live.length > 0
      ? [...ordering, ...declared]
      : [...declared.filter((field) => !ordering.includes(field)), ...ordering];
  return withFields([], wanted).map(written);
}
