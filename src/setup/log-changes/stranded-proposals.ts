import { quoteIdentifier, quoteText } from "../../bigquery/table-ref";
import { counted } from "../../common/wording";
import { appliedBy, LAST_APPLIED } from "./last-applied";
import { type Misfit, nameOf, queryLog, type Remedy, type RowCheck, type StoredLog, sqlNameOf } from "./stored-log";

/** Returns the FROM and WHERE of the rows of proposals that nobody has decided. */
function pendingSql(log: StoredLog): string {
  return [
    `FROM ${sqlNameOf(log)} AS log_row`,
    "WHERE _state = 'proposed' AND _edit_id NOT IN (",
    `  SELECT _edit_id FROM ${sqlNameOf(log)} AS decision WHERE _state != 'proposed' AND _edit_id IS NOT NULL`,
    ")",
  ].join("\n");
}

/** A decision repeats its proposal's rows. */
function withdrawalSql(log: StoredLog, action: string): string {
  const decided = new Map([
    ["_state", "'withdrawn'"],
    ["_edited_at", "GREATEST(CURRENT_TIMESTAMP(), _edited_at)"],
    ["_decided_by", "'an admin'"],
    ["_note", "'No action could review it any more.'"],
    ["_proposal", "CAST(NULL AS STRING)"],
  ]);
  const names = log.schema.map(({ name }) => name);
  return [
    `INSERT INTO ${sqlNameOf(log)} (${names.map(quoteIdentifier).join(", ")})`,
    `SELECT ${names.map((name) => decided.get(name) ?? `log_row.${quoteIdentifier(name)}`).join(", ")}`,
    `${pendingSql(log)} AND _action = ${quoteText(action)}`,
  ].join("\n");
}

function remedyFor(log: StoredLog, action: string, successors: string[]): Remedy {
  const [successor] = successors;
  if (successor === undefined || log.actions.some(({ name }) => name === action))
    return {
      fix: `Keep ${action} with its approval until they are decided, or withdraw them with this SQL.`,
      sql: [withdrawalSql(log, action)],
    };
  return {
    fix: `Keep the name ${action}: label is what people see. Or, if it is now ${successor}, hand its saves over with this SQL, and again once you have deployed.`,
    sql: [`UPDATE ${sqlNameOf(log)} SET _action = ${quoteText(successor)} WHERE _action = ${quoteText(action)}`],
  };
}

/** Looks for pending proposals that no action can review, since each belongs to the name under which it was made. */
export function proposalCheck(log: StoredLog): RowCheck {
  const before = LAST_APPLIED.read(log.schema)?.approvals ?? [];
  const { approvals } = appliedBy(log.actions);
  const gone = before.filter((name) => !approvals.includes(name));
  const run = async (): Promise<Misfit[]> => {
    const sql = `SELECT _action, COUNT(DISTINCT _edit_id) AS proposals\n${pendingSql(log)} AND _action IS NOT NULL\nGROUP BY 1 ORDER BY 1`;
    const stranded = (await queryLog(log, sql)).filter(([action]) => !approvals.includes(action as string));
    return stranded.map(([name, count]) => {
      const action = name as string;
      const isNew = gone.includes(action);
      return {
        problem: `${nameOf(log)} has ${counted(Number(count), "pending proposal")} of ${action}, and hub.yaml has no such action with approval, so nobody could review them.`,
        ...remedyFor(log, action, isNew ? approvals.filter((other) => !before.includes(other)) : approvals),
        isNew,
      };
    });
  };
  return { seeks: "proposals that no action can review", isDue: gone.length > 0, run };
}
