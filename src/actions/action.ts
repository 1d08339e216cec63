import type { Schema } from "../bigquery/table";
import { RecentResults } from "../common/recent-results";
import { Refusal } from "../common/refusal";
import type { ListedAction } from "../looker/listing";
import type { FormField } from "../looker/replies";
import { requireAllowed } from "./allow";
import type { Check } from "./checks";
import type { ActionConfig } from "./config/model";
import { formComesFromSchema, userAttributes, writtenColumns } from "./declaration";
import { OneRow } from "./one-row";
import { FORM_MS, type Outcome, type Send, type Services } from "./send";
import { FRESH_MS, Target } from "./target";

/** Each holds a few megabytes of rows in flight. */
const MAX_SENDS = 16;

/** What bounds the work of all actions together. */
export class Workload {
  sends = 0;
  readonly deliveries: RecentResults<Outcome>;

  constructor({ clock }: Services) {
    this.deliveries = new RecentResults(clock, { keepMs: 5 * 60_000, maxEntries: 20_000 });
  }
}

/** One action of the hub. What only some requests need is loaded when the first of them comes. */
export class Action {
  readonly target: Target;
  private readonly oneRow: OneRow;

  constructor(
    readonly config: ActionConfig,
    private readonly services: Services,
    private readonly workload: Workload,
    private readonly check: Check | undefined,
  ) {
    this.target = new Target(config, services);
    this.oneRow = new OneRow(this.target, check);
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
    const table = await this.target.table(deadline);
    if (!table.cachedSchema()) await table.readSchema(deadline);
  }

  /** A `trial` is open to no user in particular, so it shows nothing from any table's rows. */
  async form(send: Send, { trial = false } = {}): Promise<FormField[]> {
    const { config, target } = this;
    if (!trial) requireAllowed(config, send);
    if (!formComesFromSchema(config) && !writtenColumns(config).some(({ source }) => source.kind === "form")) return [];
    const deadline = send.arrivedAt + FORM_MS;
    const { buildForm, trialForm } = await import("./form");
    const binding = target.bind(await this.formSchema(deadline));
    return trial ? trialForm(binding) : buildForm(binding, send, this.services, deadline);
  }

  execute(send: Send): Promise<Outcome> {
    requireAllowed(this.config, send);
    if (!send.webhookId) return this.write(send);
    const { deliveries } = this.workload;
    const repeated = deliveries.has(send.writeId);
    const outcome = deliveries.get(send.writeId, () => this.write(send));
    return repeated ? outcome.then((first) => ({ ...first, repeated })) : outcome;
  }

  private async formSchema(deadline: number): Promise<Schema> {
    const { config, target } = this;
    const table = await target.table(deadline);
    if (config.schema === "grow") {
      const { Grower } = await import("./each/grow");
      return new Grower(target, table).expectedSchema(deadline);
    }
    const cached = formComesFromSchema(config) ? undefined : table.cachedSchema(FRESH_MS);
    return cached && target.fits(cached) ? cached : table.readSchema(deadline);
  }

  private write(send: Send): Promise<Outcome> {
    return this.config.rows === "once" ? this.oneRow.write(send) : this.writeEach(send);
  }

  private async writeEach(send: Send): Promise<Outcome> {
    const { workload } = this;
    if (workload.sends >= MAX_SENDS)
      throw new Refusal("busy", "The hub is busy with other results. Try again in a few minutes.");
    workload.sends++;
    try {
      const { sendEachRow } = await import("./each");
      return await sendEachRow(this.target, send, this.check);
    } finally {
      workload.sends--;
    }
  }
}
