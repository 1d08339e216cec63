import type { Field } from "../../bigquery/schema";
import { type TableRef, tableName } from "../../bigquery/table-ref";
import { typeName } from "../../bigquery/type-names";
import { codecFor, machineText } from "../../bigquery/values";
import type { ComparedColumn } from "../../columns/identity";
import { storedAs } from "../../columns/lookup-tables";
import { misconfigured, Refusal } from "../../common/refusal";
import { listed } from "../../common/wording";
import { holdsExactNumbers, NumberFilter } from "./number-filter";
import { numberTerms } from "./number-terms";
import { StringFilter } from "./string-filter";
import { type Pattern, type StringTerm, stringTerms } from "./string-terms";
import type { ValueFilter } from "./value-filter";

export interface UserAttribute {
  name: string;
  value: string;
}

/** SQL and the hub spell these alike, so a filter means the same in both. */
const FILTERABLE = ["STRING", "INT64", "NUMERIC", "BIGNUMERIC", "DATE", "BOOL"];

/** A number filter takes the word in any letter case, and a string filter does not. */
const NULL_TERM = /(?:^|,)\s*null\s*(?:,|$)/i;

/** Whether some value of the column may be spelt so. */
function canSpell(field: Field, pattern: Pattern): boolean {
  const text = pattern.join("");
  if (field.type === "STRING") return true;
  if (pattern.length > 1) return (field.type === "BOOL" ? /^[truefals]*$/ : /^[\d.-]*$/).test(text);
  const value = storedAs(field, text, "UTC");
  return value !== undefined && machineText(codecFor(field), value) === text;
}

/**
 * Whether the terms are only values and wildcards, and admit something when read as text. Such a list is read as text
 * for a number column too, where Looker would read `-5` as a number, so that an upgrade changes no one's access.
 */
function isListOfValues(terms: StringTerm[], field: Field): boolean {
  if (terms.some(({ matchesNull }) => matchesNull)) return false;
  const filter = new StringFilter(terms, { field });
  const wanted = terms.flatMap(({ negated, pattern }) => (negated || !pattern ? [] : [pattern]));
  const admitsSome = (pattern: Pattern): boolean =>
    canSpell(field, pattern) && (pattern.length > 1 || filter.admits(pattern.join("")));
  return wanted.length === 0 || wanted.some(admitsSome);
}

/** Reads a Looker filter expression for this column. Returns undefined if it cannot. */
export function parseFilter(expression: string, column: ComparedColumn): ValueFilter | undefined {
  const { field } = column;
  const terms = stringTerms(expression);
  const numbers = holdsExactNumbers(field) ? numberTerms(expression) : undefined;
  const isList = terms !== undefined && isListOfValues(terms, field);
  if (numbers && (!isList || NULL_TERM.test(expression))) return new NumberFilter(numbers, field);
  const fits =
    isList || terms?.every(({ pattern, matchesNull }) => matchesNull || (pattern && canSpell(field, pattern)));
  return terms && fits ? new StringFilter(terms, column) : undefined;
}

function examplesFor(field: Field): string {
  if (holdsExactNumbers(field)) return "10,20 or [10, 20]";
  if (field.type === "DATE") return "2031-03-01 or 2031-%";
  return field.type === "BOOL" ? "true or false" : "CC10,CC20 or CC1%";
}

/** Reads an attribute as a filter on a column of `table`. Throws a Refusal if either does not allow that. */
export function filterOn(table: TableRef, column: ComparedColumn, { name, value }: UserAttribute): ValueFilter {
  const { field } = column;
  if (!FILTERABLE.includes(field.type) || field.mode === "REPEATED") {
    throw misconfigured(
      `access_filter names the column ${field.name} of ${tableName(table)}, which is ${typeName(field)}. It can test ${listed(FILTERABLE, "or")}.`,
    );
  }
  // An address is read whole, in any letter case.
  if (name === "email")
    return new StringFilter([{ negated: false, pattern: [value.trim()] }], { field, anyCase: true });
  const filter = parseFilter(value, column);
  if (filter) return filter;
  const message = `Your Looker user attribute ${name} could not be read as a filter on ${field.name}, so it admits no record. Ask a Looker admin to write it like ${examplesFor(field)}.`;
  throw new Refusal("not_allowed", message, { detail: `unreadable user attribute ${name}` });
}
