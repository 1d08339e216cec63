import type { Table } from "../bigquery/write/table";
import { Refusal } from "../common/refusal";
import type { Services } from "./services";

/** Runs `work` once no other save of these records is under way on this instance. */
export function withRecordLock<T>(
  { services, table, deadline }: { services: Services; table: Table; deadline: number },
  records: string[],
  work: () => Promise<T>,
): Promise<T> {
  const late = (): Refusal => new Refusal("busy", "Many others are saving the same record. Try again in a moment.");
  return services.mutexOf(table).taking(records, deadline, late, work);
}
