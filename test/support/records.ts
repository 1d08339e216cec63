import assert from "node:assert/strict";
import type { TestContext } from "node:test";
import { apply, startBigQuery, startHub } from "./hub";

export const ANA = { email: "ana@example.com", finance_role: "editor", cost_centers: "CC10,CC20", regions: "East" };
export const BEN = { email: "ben@example.com", finance_role: "editor, approver", cost_centers: "%", regions: "%" };
export const CLEO = { email: "cleo@example.com", finance_role: "approver", cost_centers: "CC1%", regions: "West" };

export const BUDGET = {
  name: "budget",
  table: "finance.budget",
  write: "edit",
  key: ["cost_center", "month"],
  also: ["remove", "undo"],
  allow: { finance_role: ["editor"] },
  access_filter: { cost_center: "user.cost_centers" },
  lock: { table: "finance.closed_months", match: { month: "month" }, message: "That month is closed." },
  columns: {
    cost_center: { options: { table: "finance.cost_centers", value: "code", label: "name" } },
    month: { type: "DATE", period: "month" },
    amount: { type: "NUMERIC(14, 2)", min: 0 },
    note: "form",
  },
};

export const TRIAGE = {
  name: "triage",
  table: "finance.order_notes",
  write: "edit",
  key: ["order_id"],
  triggers: ["cell"],
  tags: ["order_id"],
  also: ["remove", "undo"],
  records: { table: "finance.orders", show: ["customer", "region"] },
  access_filter: { region: "user.regions" },
  columns: {
    order_id: { type: "INT64", from: "cell" },
    status: { options: ["Open", "Fraud", "Cleared"], default: "Open" },
    comment: { input: "textarea" },
  },
};

const LOOKUPS = {
  "finance.cost_centers": "code,name\nCC10,Sales\nCC20,Support\nCC30,Research\n",
  "finance.closed_months": "month:DATE\n2031-01-01\n",
  "finance.orders": "order_id,customer,region\n1,Acme,East\n2,Globex,East\n3,Initech,West\n",
};

export const configOf = (actions: object | object[], top: object = {}) => ({
  list_attributes: ["finance_role"],
  ...top,
  actions: [actions].flat(),
});

type Setup = Parameters<typeof startHub>[1];

/** A hub of these actions, with its tables made and the lookups above. Give `bigquery` for a second instance. */
export async function startRecords(t: TestContext, actions: object | object[], setup: Setup = {}) {
  const config = configOf(actions, setup.top);
  const bigquery = setup.bigquery ?? (await startBigQuery(t));
  if (!setup.bigquery) for (const [id, csv] of Object.entries(LOOKUPS)) await bigquery.loadCsv(id, csv);
  const hub = await startHub(t, { ...setup, config, bigquery });
  assert.deepEqual((await apply(bigquery, config)).blockers, []);
  const send = (data: object, form: object, action = hub.actionName, headers = {}) =>
    hub.execute({ type: "cell", data, form_params: form }, headers, action);
  const log = () => hub.rows();
  return {
    ...hub,
    send,
    open: (data: object, first: object = {}, action = hub.actionName) =>
      Dialog.open(hub.form, send, data, first, action),
    /** These columns of a view's rows, sorted. */
    view: async (name: string, columns: string) =>
      (await hub.rows(`${hub.tableId}_${name}`))
        .map((row) => columns.split(" ").map((column) => row[column]))
        .sort((one, other) => (JSON.stringify(one) < JSON.stringify(other) ? -1 : 1)),
    /** Asserts that a request is refused in these words, and that the log stays as it is. */
    async refuses(request: () => Promise<any>, words: RegExp) {
      const before = await log();
      const reply = await request();
      assert.equal(reply.success, false, JSON.stringify(reply));
      assert.match(reply.message, words);
      assert.deepEqual(await log(), before);
      return reply;
    },
    queries: () => bigquery.restCalls.filter(({ path }) => path.endsWith("/queries")).length,
  };
}

/** Which fields take their new default when the form is asked for again. Looker's own way is unconfirmed. */
export type Redraw = "all" | "none" | "selects";

/** A form in Looker's dialog. */
export class Dialog {
  fields: any[] = [];
  values: Record<string, string> = {};

  private constructor(
    private readonly ask: (form: object) => Promise<any>,
    private readonly send: (form: object) => Promise<any>,
  ) {}

  /** `first` is what the form is first asked with. */
  static async open(form: any, send: any, data: object, first: object, action: string): Promise<Dialog> {
    const dialog = new Dialog(
      (values) => form(data, values, action),
      (values) => send(data, values, action),
    );
    return dialog.choose(first);
  }

  field(name: string): any {
    return this.fields.find((field) => field.name === name);
  }

  options(name: string): string[] {
    return this.field(name).options.map(({ label }: any) => label);
  }

  /** Changes interactive fields. */
  async choose(chosen: object, redraw: Redraw = "all"): Promise<Dialog> {
    Object.assign(this.values, chosen);
    this.fields = await this.ask(this.values);
    assert.ok(Array.isArray(this.fields), JSON.stringify(this.fields));
    for (const { name, options, default: initial = "" } of this.fields) {
      const isGone = options?.every((option: any) => option.name !== this.values[name]);
      if (redraw === "all" || !(name in this.values) || (redraw === "selects" && isGone)) this.values[name] = initial;
    }
    return this;
  }

  submit(typed: object = {}): Promise<any> {
    return this.send({ ...this.values, ...typed });
  }
}
