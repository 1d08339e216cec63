import { findNamed, type Schema } from "../bigquery/schema";
import { tableName } from "../bigquery/table-ref";
import { typeName } from "../bigquery/type-names";
import type { Finding } from "../common/finding";
import { listed, suggestion } from "../common/wording";
import type { ActionConfig } from "../config/model";
import { followersOf } from "../config/source-columns";
import { canFollow } from "../records/source-sql";
import { csvHeading, operandMisfits } from "./operands";

/** Returns the key columns that the table of `records` lacks. */
export function keyLackedBy(source: Schema, { key }: ActionConfig): string[] {
  return key.filter((name) => !findNamed(source, name));
}

/** Checks an action's `follows` and `compute` against its own table and that of `records`. */
export function sourceMisfits(action: ActionConfig, own: Schema, source: Schema): Finding[] {
  const followers = followersOf(action);
  if (!action.records || followers.length === 0) return operandMisfits(action, source);
  const table = tableName(action.records.table);
  const names = source.map(({ name }) => name);
  const lacked = keyLackedBy(source, action);
  const findings: Finding[] = [];
  if (lacked.length > 0)
    findings.push({
      problem: `${table} lacks ${listed(lacked)}, and follows needs the whole key in records.`,
      fix: "Name a table or view that has every key column, under the same names.",
    });
  for (const { name, follows } of followers) {
    const [field, followed] = [findNamed(own, name), findNamed(source, follows)];
    if (!followed)
      findings.push({
        problem: `${name} follows ${follows}, which ${table} does not have.`,
        fix: suggestion(follows, names),
      });
    else if (field && !canFollow(field, followed))
      findings.push({
        problem: `${name} is ${typeName(field)}, so it cannot follow ${follows} of ${table}, which is ${typeName(followed)}.`,
        fix: canFollow(followed, followed)
          ? `Give ${name} the type ${typeName(followed)}, or follow another column.`
          : "Follow a column of text, numbers, dates, times, booleans or bytes.",
        ...(canFollow(field, field) && csvHeading(table, followed, field.type)),
      });
  }
  return findings.length > 0 ? findings : operandMisfits(action, source);
}
