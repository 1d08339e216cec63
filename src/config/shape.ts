import * as v from "valibot";
import { listed } from "../common/wording";
import {
  about,
  anyValue,
  either,
  flag,
  isMap,
  keys,
  named,
  oneOf,
  oneOrMore,
  optional,
  text,
  withDefault,
} from "./reading/shape-parts";
import { SOURCE_CHOICES } from "./sources";

// Every key of hub.yaml, with its default. The configuration's types and hub.schema.json follow from this file.

const optionList = v.array(either(isMap, keys("an option", { value: text, label: v.optional(text) }), text));
const nameOrConstant = either(isMap, keys("a constant", { value: v.nullable(text) }), text);
const optionTable = keys("options", {
  table: about("The table or view that holds the options.", text),
  value: about("The column that holds the stored value.", text),
  label: optional("The column that holds the text shown, or a list of them.", oneOrMore(text)),
  match: optional(
    "Filters: column, then form.<field>, user.<attribute>, param.<name>, cell or { value: … }.",
    named("region: form.region", nameOrConstant),
  ),
});

const column = keys("a column", {
  from: optional(`${listed(SOURCE_CHOICES, "or", 20)}.`, text),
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
  period: optional(
    "For a DATE: any day of the period is stored as its first. A week starts on Monday.",
    oneOf(["week", "month", "quarter", "year"]),
  ),
  follows: optional("With write: edit, the column of records whose value a cell shows until someone sets it.", text),
  compute: optional(
    "With write: edit, makes a read-only column from number columns, numbers, + - * /, brackets and COALESCE.",
    text,
  ),
  percent: optional("Typed and shown as a percentage: 12.5% is stored as 0.125.", flag),
});

const partition = keys("partition_by", { column: text, unit: v.optional(oneOf(["hour", "day", "month", "year"])) });

const allow = named("email: '*@example.com'", oneOrMore(text));

const lock = keys("a lock", {
  table: about("A record is locked while this table or view has a row that matches it.", text),
  match: about(
    "A column of that table, then the record's column or { value: … }.",
    named("month: month", nameOrConstant),
  ),
  message: optional("What people read when a record is locked.", text),
});

const records = keys("records", {
  table: about("The table or view that holds the records, under the names of the key's columns.", text),
  show: withDefault("Its columns that the grid shows, read-only.", oneOrMore(text), []),
});

const notify = keys("notify", {
  webhook: about("The environment variable that holds the webhook's URL. deploy fills it from that secret.", text),
  events: optional(
    "Default: proposed and decided with approval, and else saved.",
    oneOrMore(oneOf(["proposed", "decided", "saved"])),
  ),
});

const action = keys("an action", {
  name: about("Identifies the action in Looker.", text),
  label: optional("The name that people see.", text),
  description: optional("Shown in Looker's list of actions.", text),
  table: about("dataset.table or project.dataset.table.", text),
  path: optional("The route prefix. Default: actions/<name>.", text),
  triggers: withDefault(
    "Where Looker offers the action.",
    oneOrMore(oneOf(["query", "cell", "dashboard", "lookml"])),
    "query",
  ),
  tags: withDefault("Offer the action only on fields with one of these tags.", oneOrMore(text), []),
  rows: withDefault("once: one row a send. each: one row per result row.", oneOf(["once", "each"]), "once"),
  write: withDefault(
    "edit, upsert and delete need a key.",
    oneOf(["append", "edit", "upsert", "delete", "replace"]),
    "append",
  ),
  key: withDefault("The columns that identify a record.", oneOrMore(text), []),
  unique: withDefault(
    "With write: edit, what no two records may share. Each item is a column, or a list of columns.",
    oneOrMore(oneOrMore(text)),
    [],
  ),
  delivery: withDefault(
    "exactly_once: the hub's own retries add no row.",
    oneOf(["at_least_once", "exactly_once"]),
    "at_least_once",
  ),
  also: withDefault(
    "With write: edit, more operations beside the form. Each is listed as <name>-<word>.",
    oneOrMore(oneOf(["paste", "grid", "remove", "undo"])),
    [],
  ),
  across: optional("A key column whose values run across the top of a paste and of the grid.", text),
  sort: withDefault("The grid's first order: columns, with - before one that descends.", oneOrMore(text), []),
  allow: optional("User attributes and their allowed values; * is a wildcard.", allow),
  access_filter: optional(
    "A column, then the user.<attribute> that holds the values which a user may read and write.",
    named("region: user.regions", text),
  ),
  lock: withDefault("Closes the records that match a row of another table.", oneOrMore(lock), []),
  records: optional("The records that exist. No other can be written.", records),
  approval: optional(
    "With write: edit, a save is a proposal until someone else approves it.",
    keys("approval", { allow: optional("Who may approve. Default: whoever passes the action's own allow.", allow) }),
  ),
  notify: optional("Posts a message to Slack or Google Chat after a save.", notify),
  trust_webhook_token: withDefault("Let Looker's webhook token in on a lookml trigger.", flag, false),
  at_row_limit: withDefault(
    "What to do with a result that may have been cut short.",
    oneOf(["refuse", "accept"]),
    "refuse",
  ),
  when_empty: optional(
    "With write: replace, what an empty result does to the stored rows. Default: keep.",
    oneOf(["keep", "clear", "refuse"]),
  ),
  schema: withDefault("grow: a send creates the table and adds columns.", oneOf(["fixed", "grow"]), "fixed"),
  extra_fields: withDefault("What to do with query fields that have no column.", oneOf(["refuse", "ignore"]), "refuse"),
  rejects: optional("A table for bad rows, so that the good ones land.", text),
  partition_by: optional(
    "A DATE, DATETIME or TIMESTAMP column, used when the table is created.",
    either(isMap, partition, text),
  ),
  cluster_by: withDefault("Up to four columns, used when the table is created.", oneOrMore(text), []),
  iceberg: optional("Create the table as an Iceberg table.", keys("iceberg", { connection: text, storage_uri: text })),
  columns: optional(
    "Each column's source, or a map of its settings.",
    named("note: form", v.nullable(either(isMap, column, text))),
  ),
});

const DEPLOY_FLAGS = {
  project: optional("The Google Cloud project.", text),
  region: optional("The service's region.", text),
  name: optional("The Cloud Run service. Default: looker-writeback.", text),
  location: optional("Where a new dataset goes, such as EU.", text),
  url: optional("The hub's public URL, if it is not the service's own.", text),
  max_instances: optional("Default: 20.", text),
  no_invoker_iam_check: optional("Let Looker in without granting allUsers.", flag),
  skip_setup: optional("Leave APIs, accounts, the secret, roles and project grants as they are.", flag),
  dry_run: optional("Show the plan, and change nothing.", flag),
};

/** A flag's name is a key too, as it is typed on the command line. */
const AS_TYPED = {
  "max-instances": DEPLOY_FLAGS.max_instances,
  "no-invoker-iam-check": DEPLOY_FLAGS.no_invoker_iam_check,
  "skip-setup": DEPLOY_FLAGS.skip_setup,
  "dry-run": DEPLOY_FLAGS.dry_run,
};

const environment = keys("an environment", {
  ...DEPLOY_FLAGS,
  ...AS_TYPED,
  looker_url: optional("In place of the file's own.", oneOrMore(text)),
  datasets: optional(
    "A dataset as the actions name it, then the dataset or project.dataset to use here.",
    named("finance: finance_dev", text),
  ),
});

/** Hides an action's inner schemas from the file's type. With them, it nests too deep for a user's compiler. */
const anAction: v.GenericSchema<unknown, WrittenAction> = action;

export const hubShape = keys("the file", {
  label: withDefault("The hub's name in Looker.", text, "BigQuery writeback"),
  looker_url: withDefault("The only origins that results are downloaded from.", oneOrMore(text), []),
  time_zone: optional("The zone of times that come with none. Default: UTC.", text),
  locale: optional("Settles 1,234 and 03/04/2031 in typed input.", text),
  download_silence_seconds: optional("How long Looker may send nothing during a download. Default: 300.", text),
  max_bytes_billed: optional("The most that one of the hub's queries may read, such as 10 GB. Default: no cap.", text),
  list_attributes: withDefault(
    "User attributes that allow and match read as lists, split at commas.",
    oneOrMore(text),
    [],
  ),
  private_listing: withDefault("Ask for the token before listing the actions.", flag, false),
  environments: optional(
    "By the name that --env and HUB_ENV take.",
    named("dev: { project: acme-dev }", v.nullable(environment)),
  ),
  actions: about("The writebacks.", v.array(anAction, 'Write a list, with "- name: …" at the start of each action.')),
});

export type WrittenHub = v.InferOutput<typeof hubShape>;
export type WrittenAction = v.InferOutput<typeof action>;
export type WrittenColumn = v.InferOutput<typeof column>;
export type WrittenEnvironment = v.InferOutput<typeof environment>;
