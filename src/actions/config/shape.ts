import * as v from "valibot";
import { closest, quoted, suggestion } from "../../common/wording";

// The shape of hub.yaml. hub.schema.json is generated from it, descriptions included.

function about<T extends v.GenericSchema>(description: string, schema: T) {
  return v.pipe(schema, v.description<v.InferOutput<T>, string>(description));
}

function optional<T extends v.GenericSchema>(description: string, schema: T) {
  return v.optional(about(description, schema));
}

function keys<T extends v.ObjectEntries>(what: string, entries: T) {
  return v.strictObject(entries, (issue) => {
    const key = String(issue.path?.[0]?.key ?? "");
    // Inside { }, a comma ends a value, and the rest is read as a key with none.
    if (issue.expected === "never" && issue.path?.[0]?.value === null && !closest(key, Object.keys(entries))) {
      return `${quoted(key)} is not a key of ${what}. Inside { }, put a value that holds a comma in quotes.`;
    }
    if (issue.expected === "never")
      return `${quoted(key)} is not a key of ${what}. ${suggestion(key, Object.keys(entries))}`;
    if (issue.path) return `The key ${key} is missing from ${what}. Add it.`;
    return `Write ${what} as keys and values, such as "${Object.keys(entries)[0]}: …". Check the indentation.`;
  });
}

function oneOf<const T extends readonly string[]>(choices: T) {
  return v.picklist(choices, ({ input }) =>
    typeof input === "string"
      ? `${quoted(input)} is not allowed here. ${suggestion(input, choices)}`
      : suggestion("", choices),
  );
}

/** Chooses by the input, so that the error is the chosen shape's own. Editors get both shapes. */
function either<A extends v.GenericSchema, B extends v.GenericSchema>(
  isFirst: (input: unknown) => boolean,
  a: A,
  b: B,
) {
  const both = v.union([a, b]);
  return v.lazy((input): A | B | typeof both => (input === undefined ? both : isFirst(input) ? a : b));
}

function oneOrMore<T extends v.GenericSchema>(item: T) {
  return either(Array.isArray, v.array(item), item);
}

function named<T extends v.GenericSchema>(example: string, item: T) {
  return v.record(v.string(), item, `Write names and values, such as "${example}".`);
}

const isMap = (input: unknown): boolean => typeof input === "object" && input !== null;

// Numbers and booleans arrive here as the text that was written; an editor sees them unconverted.
const text = v.pipe(
  v.union([v.string(), v.number(), v.boolean()], ({ input }) =>
    input === null
      ? "This needs a value. Add one, or remove the line."
      : "Write one value here, in quotes if it has [ ] or { }.",
  ),
  v.transform(String),
);
const flag = v.boolean("Write true or false.");
const anyValue = v.pipe(
  v.unknown(),
  v.transform((input) => input as string | null),
);

const optionList = v.array(either(isMap, keys("an option", { value: text, label: v.optional(text) }), text));
const optionTable = keys("options", {
  table: about("The table or view that holds the options.", text),
  value: about("The column that holds the stored value.", text),
  label: optional("The column that holds the text shown.", text),
  match: optional(
    "Filters: column, then form.<field>, user.<attribute>, param.<name> or cell.",
    named("region: form.region", text),
  ),
});

const column = keys("a column", {
  from: optional(
    "form, user.<attribute>, param.<name>, cell, field.<view.field>, now, row_count, plan.id, plan.title, plan.url or write_id.",
    text,
  ),
  value: optional("A constant.", anyValue),
  type: optional("The BigQuery type, used to create the column.", text),
  label: optional("The form field's label.", text),
  description: optional("Shown under the form field.", text),
  required: optional("Refuse a blank value.", flag),
  default: optional("Shown in the form, and stored for a blank value.", anyValue),
  input: optional("The kind of form field.", oneOf(["text", "string", "textarea", "select"])),
  options: optional(
    "The values allowed: a list, or a table that holds them.",
    either(Array.isArray, optionList, optionTable),
  ),
  min: optional("The least value allowed.", text),
  max: optional("The greatest value allowed.", text),
  pattern: optional("A regular expression that the whole value must match.", text),
});

const partition = keys("partition_by", { column: text, unit: v.optional(oneOf(["hour", "day", "month", "year"])) });

const action = keys("an action", {
  name: about("Identifies the action in Looker.", text),
  label: optional("The name that people see.", text),
  description: optional("Shown in Looker's list of actions.", text),
  table: about("dataset.table or project.dataset.table.", text),
  path: optional("The route prefix. Default: actions/<name>.", text),
  triggers: optional(
    "Where Looker offers the action. Default: query.",
    oneOrMore(oneOf(["query", "cell", "dashboard", "lookml"])),
  ),
  tags: optional("Offer the action only on fields with one of these tags.", oneOrMore(text)),
  rows: optional("once: one row a send. each: one row per result row.", oneOf(["once", "each"])),
  write: optional("upsert and delete need a key.", oneOf(["append", "upsert", "delete"])),
  key: optional("The columns that identify a record.", oneOrMore(text)),
  delivery: optional("exactly_once: the hub's own retries add no row.", oneOf(["at_least_once", "exactly_once"])),
  allow: optional(
    "User attributes and their allowed values; * is a wildcard.",
    named("email: '*@example.com'", oneOrMore(text)),
  ),
  trust_webhook_token: optional("Let Looker's webhook token in on a lookml trigger.", flag),
  at_row_limit: optional("What to do with a result that may have been cut short.", oneOf(["refuse", "accept"])),
  schema: optional("grow: a send creates the table and adds columns.", oneOf(["fixed", "grow"])),
  extra_fields: optional("What to do with query fields that have no column.", oneOf(["refuse", "ignore"])),
  rejects: optional("A table for bad rows, so that the good ones land.", text),
  partition_by: optional(
    "A DATE, DATETIME or TIMESTAMP column, used when the table is created.",
    either(isMap, partition, text),
  ),
  cluster_by: optional("Up to four columns, used when the table is created.", oneOrMore(text)),
  iceberg: optional("Create the table as an Iceberg table.", keys("iceberg", { connection: text, storage_uri: text })),
  columns: optional(
    "Each column's source, or a map of its settings.",
    named("note: form", v.nullable(either(isMap, column, text))),
  ),
});

export const hubShape = keys("the file", {
  label: optional("The hub's name in Looker.", text),
  looker_url: optional("The only origins that results are downloaded from.", oneOrMore(text)),
  time_zone: optional("The zone of times that come with none. Default: UTC.", text),
  locale: optional("Settles 1,234 and 03/04/2031 in typed input.", text),
  download_silence_seconds: optional("How long Looker may send nothing during a download. Default: 300.", text),
  max_bytes_billed: optional("The most that one of the hub's queries may read, such as 10 GB. Default: no cap.", text),
  private_listing: optional("Ask for the token before listing the actions.", flag),
  actions: about("The writebacks.", v.array(action, 'Write a list, with "- name: …" at the start of each action.')),
});

export type WrittenHub = v.InferOutput<typeof hubShape>;
export type WrittenAction = v.InferOutput<typeof action>;
export type WrittenColumn = v.InferOutput<typeof column>;
