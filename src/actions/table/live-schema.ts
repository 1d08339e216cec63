import { isFailure } from "../../bigquery/errors";
import type { Schema } from "../../bigquery/schema";
import type { Table } from "../../bigquery/write/table";
import { Binding } from "../../columns/binding";
import { InvalidValues } from "../../columns/invalid-values";
import { Refusal } from "../../common/refusal";
import type { TimeSplit } from "../../common/time-split";
import { formComesFromSchema } from "../../config/declaration";
import type { ActionConfig } from "../../config/model";
import type { Services } from "../services";
import type { TableGrower } from "./grow";

/** How old a schema may be before it is read again for a form, or to make sure of a refusal. */
export const FRESH_MS = 60_000;
const MAX_ATTEMPTS = 4;

/** Decides when an action's schema is read again. An action is bound to one version of it at a time. */
export class LiveSchema {
  private readonly bindings = new WeakMap<Schema, Binding>();

  constructor(
    private readonly action: ActionConfig,
    private readonly services: Services,
  ) {}

  /** Throws a Refusal if the action does not fit the schema. */
  bind(schema: Schema): Binding {
    let binding = this.bindings.get(schema);
    if (!binding) {
      binding = new Binding(this.action, schema, this.services.hub);
      this.bindings.set(schema, binding);
    }
    return binding;
  }

  /** The schema as it is now. With a `grower`, it has the declared columns that the table is yet to get. */
  fresh(table: Table, deadline: number, grower?: TableGrower): Promise<Schema> {
    return grower ? grower.expectedSchema(deadline) : table.readSchema(deadline);
  }

  /** A schema of the last minute that the action fits, if the form does not come from the schema itself. */
  recent(table: Table): Schema | undefined {
    const cached = formComesFromSchema(this.action) ? undefined : table.cachedSchema(FRESH_MS);
    return cached && this.bindings.has(cached) ? cached : undefined;
  }

  /** Runs `work` on the schema that is held, and again on a fresh one if a change to the table may explain its failure. */
  async retrying<T>(
    table: Table,
    deadline: number,
    times: TimeSplit,
    work: (binding: Binding) => Promise<T>,
  ): Promise<T> {
    // An upsert blanks any column that we have not heard of, and BigQuery would not object.
    const held = this.action.mode.overwritesWholeRow ? undefined : table.cachedSchema();
    let schema = held ?? (await times.during("queries", this.fresh(table, deadline)));
    for (let attempt = 1; ; attempt++) {
      if (schema !== held) table.vouchForSchema();
      try {
        return await work(this.bind(schema));
      } catch (error) {
        const mismatch = isFailure(error, "schema");
        const suspect = mismatch || (schema === held && suggestsStaleSchema(error, table));
        if (!suspect || attempt === MAX_ATTEMPTS) throw error;
        const fresh = await times.during("queries", this.fresh(table, deadline)).catch(() => undefined);
        if (!fresh || (fresh === schema && !mismatch)) throw error;
        // The Write API has yet to catch up with its own schema.
        if (fresh === schema) await this.services.clock.sleep(250 * attempt);
        schema = fresh;
      }
    }
  }
}

function suggestsStaleSchema(error: unknown, table: Table): boolean {
  if (error instanceof InvalidValues) return error.strays.length > 0 || !table.cachedSchema(FRESH_MS);
  return (error instanceof Refusal && error.code === "misconfigured") || isFailure(error, "schema", "refused", "rows");
}
