import assert from "node:assert/strict";
import { test } from "node:test";
import { listValue } from "@duckdb/node-api";
import { fullId } from "../../../../src/local/bigquery/storage/catalog";
import { fromText } from "../../../../src/local/bigquery/values/literals";
import { apply, startBigQuery } from "../../../support/hub";
import {
  type Change,
  COLUMNS,
  type Decision,
  dice,
  EARLIER,
  EMPTY,
  type ModelSave,
  RecordModel,
  SHARERS,
  seeds,
  USERS,
} from "../../../support/record-model";

// Logs as instances that race would leave them. HISTORY_SEEDS=100 tries more.

const START = Date.parse("2031-03-04T09:05:00Z");
const HISTORIES = 20;
const SAVES = 9;
type LogRow = Record<string, string | number | string[] | null | undefined>;

const timeText = (micros: number) => new Date(micros / 1000).toISOString();

/** One save of a history, and the rows that it leaves. */
function randomSave({ chance, pick, some, cells, random }: ReturnType<typeof dice>, history: number, number: number) {
  const keys = ["a", "b", "A"].map((name) => `${name}${history}`);
  // So few moments that stamps often tie.
  const moment = () => (START + pick([0, 1, 2, 3, 4, 5])) * 1000;
  const kind = pick(["edit", "edit", "edit", "proposal", "proposal", "load", "earlier"]);
  const id = `${Math.floor(random() * 1000)}-${history}-${number}`;
  const by = pick(USERS);
  const first = moment();
  const arrivals = [first, ...(chance(0.3) ? [pick([first, moment()])] : [])];

  if (kind === "earlier") {
    const [key, set] = [pick(keys), { ...EMPTY, ...cells(COLUMNS, 0) }];
    // With no id, only its time tells a row from the others.
    const save: ModelSave = chance(0.5)
      ? { id, action: null, by, arrivals, changes: [{ key, set }] }
      : { id: null, action: null, by, arrivals: [(START + number - 2) * 1000], changes: [{ key, set }] };
    return {
      save,
      rows: save.arrivals.map((at): LogRow => ({ id: key, ...set, at: timeText(at), who: by, write_id: save.id })),
    };
  }

  const changes =
    kind === "load"
      ? [...some(keys), ...some(keys)].map((key): Change => ({ key, set: cells(["x", "z"], 0) }))
      : some(keys).map(
          (key): Change => (chance(0.25) ? { key, remove: true, set: {} } : { key, set: cells(COLUMNS, 0.3) }),
        );
  const decisions = Array.from({ length: pick([0, 1, 1, 2, 2, 3]) }, (): Decision => {
    const state = pick(["approved", "approved", "declined", "withdrawn"] as const);
    return { state, by: state === "withdrawn" ? by : pick(USERS), at: Math.max(first + 1000, moment()) };
  });
  const action = { edit: "all", proposal: "checked", load: "load" }[kind] as string;
  const save: ModelSave = { id, action, by, arrivals, changes, decisions: kind === "proposal" ? decisions : undefined };
  const rowsAt = (at: number, _state?: string, _decided_by?: string) =>
    changes.map(
      ({ key, remove, set }, index): LogRow => ({
        id: key,
        ...set,
        _op: remove ? "remove" : "set",
        _set: Object.keys(set),
        _edit_id: id,
        _action: action,
        _edited_at: timeText(at),
        _edited_by: by,
        _row_number: index + 1,
        _state,
        _decided_by,
      }),
    );
  const rows = [
    ...arrivals.map((at) => rowsAt(at, save.decisions && "proposed")),
    ...(save.decisions ?? []).map((decision) => rowsAt(decision.at, decision.state, decision.by)),
  ];
  return { save, rows: rows.flat() };
}

test("the views of random logs, with repeats, tied stamps and rival decisions, agree with the model", async (t) => {
  const bigquery = await startBigQuery(t);
  for (const config of [EARLIER, { actions: SHARERS }]) assert.deepEqual((await apply(bigquery, config)).blockers, []);
  const { fields } = await bigquery.read("sales.edits");
  const stored = (row: LogRow) =>
    fields.map((field) => {
      const value = row[field.name] ?? null;
      return [
        field.name,
        Array.isArray(value) ? listValue(value) : value === null ? null : fromText(field, String(value)),
      ] as const;
    });

  for (const seed of seeds("HISTORY_SEEDS", 1)) {
    await t.test(`seed ${seed}`, async () => {
      const chooser = dice(seed);
      const made = Array.from({ length: HISTORIES * SAVES }, (_, at) =>
        randomSave(chooser, Math.floor(at / SAVES), at % SAVES),
      );
      const model = new RecordModel();
      model.saves.push(...made.map(({ save }) => save));
      const shuffled = made
        .flatMap(({ rows }) => rows.map((row) => ({ place: chooser.random(), values: new Map(stored(row)) })))
        .sort((one, other) => one.place - other.place);
      await bigquery.streams.rows.replaceAll(fullId("sales.edits"), shuffled);
      assert.ok(Object.values(model.views).every((rows) => rows.length > 0));
      await model.assertViewsOnBothEngines(bigquery);
    });
  }
});
