import { SAVE_FIELD } from "../../actions/edits/describe";
import { findNamed, type Schema } from "../../bigquery/schema";
import { machineText } from "../../bigquery/values";
import { attempt, ValueError } from "../../bigquery/values/codec";
import { columnsFor } from "../../columns/table-fit";
import { listed, quoted } from "../../common/wording";
import { ColumnRules, type ZoneAndLocale } from "../../config/column-rules";
import { formFieldName } from "../../config/declaration";
import { SNAPSHOT_FIELD } from "../../config/edits";
import type { ActionEndpoint } from "../../config/endpoints";
import type { ActionConfig, ColumnConfig } from "../../config/model";
import type { ExecuteReply, FormField } from "../../looker/replies";
import { holdsWords, unexpected, unknownName } from "./failure";
import { enteredText, type WrittenValues } from "./written-values";

export interface StepTarget {
  action: ActionConfig;
  endpoint: ActionEndpoint;
  schema: Schema;
  zoneAndLocale: ZoneAndLocale;
  /** User attributes, params and the clicked cell. */
  data: Record<string, string>;
  call<T>(route: "form" | "execute", body: object): Promise<T>;
}

export interface HubAnswer {
  success: boolean;
  message: string;
}

/** One user's form, opened and filled in as it is in Looker. */
export class SimulatedDialog {
  /** Why the form did not open. */
  refusal: string | undefined;
  private fields: FormField[] = [];
  private readonly entries = new Map<string, string>();

  constructor(readonly target: StepTarget) {}

  /** An action that only LookML starts has its form there. */
  get hasForm(): boolean {
    return this.target.endpoint.triggers.some((trigger) => trigger !== "lookml");
  }

  /** Asks for the form, and again for the entries that reshape it, such as a record's key. */
  async open(written: WrittenValues): Promise<void> {
    const { data, call } = this.target;
    this.keep(written);
    const shaping = new Map<string, string>();
    for (let size = -1; this.hasForm && size < shaping.size; ) {
      size = shaping.size;
      const reply = await call<FormField[] | { error: string }>("form", {
        data,
        form_params: Object.fromEntries(shaping),
      });
      this.fields = Array.isArray(reply) ? reply : [];
      this.refusal = Array.isArray(reply) ? undefined : reply.error;
      for (const { name, interactive } of this.fields)
        if (interactive && this.entries.has(name) && !this.listsSaves) shaping.set(name, this.entries.get(name) ?? "");
    }
    this.requireFields(written, "form");
  }

  enter(written: WrittenValues): void {
    this.requireFields(written, "form");
    this.keep(written);
  }

  /** Sends what was entered, and what the other fields were showing. */
  async submit(envelope: object): Promise<HubAnswer> {
    const { data, call } = this.target;
    const shown = this.fields
      .filter(({ type }) => type !== "oauth_link")
      .map(({ name, default: text }) => [name, text ?? ""]);
    const values = { ...Object.fromEntries(shown), ...Object.fromEntries(this.entries) };
    const list = this.listsSaves ? this.fields.find(({ name }) => name === SAVE_FIELD) : undefined;
    if (list?.options?.length === 0) return { success: false, message: list.description ?? "" };
    if (list) values[SAVE_FIELD] = this.chosenIn(list);
    const { looker } = await call<ExecuteReply>("execute", { ...envelope, data, form_params: values });
    if (looker.success && this.refusal !== undefined) throw unexpected([], "a form", `a refusal: ${this.refusal}`);
    const message = looker.message ?? "";
    const beside = Object.values(looker.validation_errors ?? {}).filter((text) => !message.includes(text));
    return { success: looker.success, message: [message, ...beside].join("\n") };
  }

  requireShown(wanted: WrittenValues): void {
    this.requireFields(wanted, "shows");
    for (const [name, written] of wanted) {
      const field = this.fields.find((one) => one.name === name);
      const [text, shown] = [enteredText(written), field?.default ?? ""];
      if (field && this.canonical(name, text, false) === this.canonical(name, shown, !field.options)) continue;
      throw unexpected(["shows", name], `${name} shows ${quoted(text)}`, field ? quoted(shown) : "no such field");
    }
  }

  requireOffered(wanted: ReadonlyMap<string, string[]>): void {
    this.requireFields(wanted, "offers");
    for (const [name, values] of wanted) {
      const offered = this.fields.find((one) => one.name === name)?.options?.flatMap((option) => option.name || []);
      const asSet = (texts: string[]): string =>
        JSON.stringify(texts.map((text) => this.canonical(name, text, false)).sort());
      if (offered && asSet(offered) === asSet(values)) continue;
      const inWords = (texts: string[]): string => listed(texts, "and", 50) || "nothing";
      throw unexpected(["offers", name], `${name} offers ${inWords(values)}`, offered ? inWords(offered) : "no select");
    }
  }

  private keep(written: WrittenValues): void {
    for (const [name, value] of written) this.entries.set(name, enteredText(value));
  }

  private get listsSaves(): boolean {
    return this.target.endpoint.operation === "undo" || this.target.endpoint.operation === "review";
  }

  /** The latest entry, or the one that holds the words that were entered. */
  private chosenIn({ options = [] }: FormField): string {
    const words = this.entries.get(SAVE_FIELD) ?? "latest";
    const latest = this.target.endpoint.operation === "undo" ? options.slice(0, 1) : options.slice(-1);
    const [chosen, rival] = words === "latest" ? latest : options.filter(({ label }) => holdsWords(label, words));
    if (chosen && !rival) return chosen.name;
    throw unexpected(
      ["form", SAVE_FIELD],
      `one entry with ${quoted(words)}`,
      options.map(({ label }) => label).join("\n"),
    );
  }

  private get columns(): ColumnConfig[] {
    const { action, endpoint, schema } = this.target;
    const isOwnForm = endpoint.operation === undefined || endpoint.operation === "remove";
    return isOwnForm ? columnsFor(action, schema).filter(({ source }) => source.kind === "form") : [];
  }

  /** A misspelt field must not be what has a step refused. */
  private requireFields(written: WrittenValues, key: string): void {
    const { name: action, operation } = this.target.endpoint;
    const declared = this.columns.map(({ name }) => formFieldName(name));
    const known = [...new Set([...declared, ...this.fields.map(({ name }) => name)])].filter(
      (name) => name !== SNAPSHOT_FIELD,
    );
    // Only the form itself tells the fields of the other operations, and its refusal comes before any field is read.
    if (this.refusal !== undefined && operation !== undefined && operation !== "remove") return;
    const unknown = [...written.keys()].find((name) => !known.includes(name));
    if (unknown !== undefined) throw unknownName([key, unknown], `The form of ${action} has no field`, unknown, known);
  }

  /** Two texts that store the same value come out the same. */
  private canonical(name: string, text: string, typed: boolean): string {
    const { schema, zoneAndLocale } = this.target;
    const column = this.columns.find((one) => formFieldName(one.name) === name);
    const field = column && findNamed(schema, column.name);
    if (!column || !field || text === "") return text;
    const { codec, machine, spelling } = new ColumnRules(column, field, zoneAndLocale);
    const value = attempt(() => codec.reader(typed ? spelling : machine)(text));
    return value instanceof ValueError ? text : machineText(codec, value);
  }
}
