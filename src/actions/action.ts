import type { Schema } from "../bigquery/schema";
import type { Check } from "../columns/checks";
import { formComesFromSchema, userAttributes, writtenColumns } from "../config/declaration";
import type { ActionConfig } from "../config/model";
import type { ListedAction } from "../looker/listing";
import type { FormField } from "../looker/replies";
import type { Send } from "../looker/send";
import { requireAllowed } from "./allow";
import { writeOneRow } from "./once";
import type { Outcome } from "./outcome";
import { FORM_MS, type Services } from "./services";
import { ActionTable } from "./table";

/** One action of the hub. What only some requests need is loaded when the first of them comes. */
export class Action {
  readonly actionTable: ActionTable;

  constructor(
    readonly config: ActionConfig,
    private readonly services: Services,
    private readonly check: Check | undefined,
  ) {
    this.actionTable = new ActionTable(config, services);
  }

  /** Undefined if only LookML calls it. */
  listed(baseUrl: string): ListedAction | undefined {
    const { name, label, description, path, triggers, tags, rows } = this.config;
    const types = triggers.filter((trigger) => trigger !== "lookml");
    if (types.length === 0) return undefined;
    const url = `${baseUrl}/${path}`;
    return {
      name,
      label,
      description,
      url,
      types,
      tags,
      userAttributes: userAttributes(this.config),
      streams: rows === "each",
    };
  }

  /** Starts reading the schema, so that a cold instance fetches it beside the secret. */
  async warmUp(): Promise<void> {
    if (this.config.rows === "each") return;
    const deadline = this.services.clock.now() + FORM_MS;
    const table = await this.actionTable.open(deadline);
    if (!table.cachedSchema()) await table.readSchema(deadline);
  }

  /** A `trial` is open to no user in particular, so it shows nothing from any table's rows. */
  async form(send: Send, { trial = false } = {}): Promise<FormField[]> {
    const { config, actionTable } = this;
    if (!trial) requireAllowed(config.allow, send, this.services.hub.listAttributes);
    if (!formComesFromSchema(config) && !writtenColumns(config).some(({ source }) => source.kind === "form")) return [];
    const deadline = send.arrivedAt + FORM_MS;
    const { buildForm, trialForm } = await import("./form");
    const binding = actionTable.schema.bind(await this.formSchema(deadline));
    return trial ? trialForm(binding) : buildForm(binding, send, this.services, deadline);
  }

  execute(send: Send): Promise<Outcome> {
    requireAllowed(this.config.allow, send, this.services.hub.listAttributes);
    if (!send.webhookId) return this.write(send);
    const { deliveries } = this.services;
    const repeated = deliveries.has(send.writeId);
    const outcome = deliveries.get(send.writeId, () => this.write(send));
    return repeated ? outcome.then((first) => ({ ...first, repeated })) : outcome;
  }

  private async formSchema(deadline: number): Promise<Schema> {
    const { actionTable } = this;
    const table = await actionTable.open(deadline);
    const grower = actionTable.grower(table);
    return (grower ? undefined : actionTable.schema.recent(table)) ?? actionTable.schema.fresh(table, deadline, grower);
  }

  private write(send: Send): Promise<Outcome> {
    return this.config.rows === "once" ? writeOneRow(this.actionTable, send, this.check) : this.writeEach(send);
  }

  private writeEach(send: Send): Promise<Outcome> {
    return this.services.resultSlots.using(async () =>
      (await import("./each")).sendEachRow(this.actionTable, send, this.check),
    );
  }
}
