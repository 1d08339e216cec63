import type { Parameters } from "../../bigquery/rest/parameters";

/** Which values of one column a user attribute admits. */
export interface ValueFilter {
  /** `text` is the value in machine spelling. */
  admits(text: string | null): boolean;
  /** The same test in SQL, of an expression that has the column's type. It may give NULL in place of FALSE. */
  sql(value: string, parameters: Parameters): string;
}
