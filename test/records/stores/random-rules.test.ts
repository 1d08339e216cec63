import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { openGrid } from "../../support/grid";
import { startBigQuery } from "../../support/hub";
import { dice, seeds } from "../../support/record-model";
import { ANA, BEN, startRecords } from "../../support/records";

// Random histories for `new_id`, `unique` and `follows`, on two instances whose clocks disagree. A model says how each
// request must end. HISTORY_SEEDS=100 tries more.

const STEPS = 70;

type Cells = Record<string, string | null>;

async function startInstances(t: TestContext, seed: number, actions: object[]) {
  const bigquery = await startBigQuery(t, { "ml.forecast": "sku:STRING predicted:FLOAT64" });
  const first = await startRecords(t, actions, { bigquery });
  const hubs = [first, await startRecords(t, actions, { bigquery })];
  hubs[1]?.clock.jump(-7300);
  const chances = dice(seed);
  const story: string[] = [];
  const repeats: (() => Promise<void>)[] = [];
  const anyHub = () => chances.pick(hubs);
  const count = () => bigquery.count(first.tableId);
  return {
    ...chances,
    first,
    anyHub,
    /** Asserts that a request writes this many rows, or is refused and writes none. */
    async expect(rows: number | "refused", what: unknown, request: (hub: typeof first, id: string) => Promise<any>) {
      const [before, id] = [await count(), `w${story.length}`];
      const reply = await request(anyHub(), id);
      story.push(`${JSON.stringify(what)}: ${JSON.stringify(reply)}`);
      const isRefused = reply.success === false || reply.problems !== undefined;
      assert.deepEqual([isRefused, (await count()) - before], rows === "refused" ? [true, 0] : [false, rows]);
      if (rows !== "refused" && rows > 0)
        repeats.push(async () => {
          const now = await count();
          assert.deepEqual([await request(anyHub(), id), await count()], [reply, now]);
        });
      return reply;
    },
    async play(steps: (() => Promise<unknown> | undefined)[], check: () => Promise<void>) {
      try {
        for (let step = 1; step <= STEPS; step++) {
          for (const { clock } of hubs) clock.advance(1000);
          await chances.pick([...steps, () => chances.pick(repeats)?.()])();
          if (step % 10 === 0) await check();
        }
        assert.ok(repeats.length >= 5, "the history is not empty");
      } catch (error) {
        t.diagnostic(story.join("\n"));
        throw error;
      }
    },
  };
}

const COLUMNS = ["title", "floor", "desk"];
const UNIQUE = [["title"], ["floor", "desk"]];
const BLANK: Cells = { title: null, floor: null, desk: null };
const register = { table: "ops.risks", write: "edit", key: "id", unique: UNIQUE };
const columns = { id: "new_id", title: "form", floor: "form", desk: "form" };
const REGISTER = [
  { name: "risks", ...register, also: ["grid", "paste", "undo"], columns },
  { name: "checked", ...register, also: ["grid"], approval: {}, columns },
];

/** With no `id`, it adds a record. With no `set`, it removes one. */
interface Intent {
  id?: string;
  set?: Cells;
}

class Register {
  readonly records = new Map<string, Cells>();
  readonly ids: string[] = [];

  changesOf(intents: Intent[]): Intent[] {
    const differs = ({ id, set }: Intent) =>
      Object.entries(set ?? {}).some(([name, value]) => value !== (this.records.get(id ?? "") ?? BLANK)[name]);
    return intents.filter((intent) => !intent.set || differs(intent));
  }

  /** Returns how many rows the save must write. */
  verdictOn(intents: Intent[]): number | "refused" {
    if (intents.some(({ id, set }) => id && !(set ? this.ids.includes(id) : this.records.has(id)))) return "refused";
    const changes = this.changesOf(intents);
    const after = [...this.applied(new Map(this.records), changes, [..."123"]).values()];
    const isShared = (names: string[]) => {
      const whole = after.filter((cells) => names.every((name) => cells[name] !== null));
      return new Set(whole.map((cells) => names.map((name) => cells[name]).join())).size < whole.length;
    };
    return UNIQUE.some(isShared) ? "refused" : changes.length;
  }

  applied(records: Map<string, Cells>, changes: Intent[], made: string[]): Map<string, Cells> {
    for (const { id = made.shift() as string, set } of changes) {
      if (set) records.set(id, { ...BLANK, ...records.get(id), ...set });
      else records.delete(id);
    }
    return records;
  }

  /** Returns the ids that a reply tells, each of which must be new. */
  madeBy(reply: any, changes: Intent[]): string[] {
    const made: string[] = JSON.stringify(reply).match(/\w{4}-\w{4}-\w{4}/g) ?? [];
    assert.equal(made.length, changes.filter(({ id }) => !id).length);
    this.ids.push(...made);
    assert.equal(new Set(this.ids).size, this.ids.length);
    return made;
  }
}

for (const seed of seeds("HISTORY_SEEDS", 1)) {
  test(`a register's replies, ids and view agree with the model (seed ${seed})`, async (t) => {
    const { first, pick, chance, cells, expect, play } = await startInstances(t, seed, REGISTER);
    const model = new Register();
    const saves: { edit: string; left: string; ids: string[]; inverse: Intent[] }[] = [];
    const proposals: { edit: string; intent: Intent }[] = [];
    const stateOf = (ids: string[]) => JSON.stringify(ids.map((id) => model.records.get(id)));
    const lastSave = async () => (await first.rows()).at(-1)._edit_id as string;
    const anyId = () => (chance(0.3) ? undefined : chance(0.05) ? "unknown" : pick(model.ids.slice(-5)));
    const someIntents = (nulls: number): Intent[] =>
      [...new Set([anyId(), anyId()])].map((id) => ({ id, set: cells(COLUMNS, nulls) }));

    const save = async (intents: Intent[], request: Parameters<typeof expect>[2]) => {
      const [verdict, changes, before] = [model.verdictOn(intents), model.changesOf(intents), new Map(model.records)];
      const reply = await expect(verdict, intents, request);
      if (verdict === "refused" || verdict === 0) return;
      const made = model.madeBy(reply, changes);
      const ids = [...changes.flatMap(({ id }) => id ?? []), ...made];
      model.applied(model.records, changes, made);
      const inverse = ids.map((id) => ({ id, set: before.get(id) }));
      saves.push({ edit: await lastSave(), left: stateOf(ids), ids, inverse });
    };
    const inGrid = (intents: Intent[], action = "risks"): Parameters<typeof expect>[2] => {
      const edits = intents.map(({ id, set }) => ({ key: { id }, set, remove: !set }));
      return async (hub, id) => (await openGrid(hub, ANA, action)).call("save", { id, edits });
    };
    const edit = (intents: Intent[]) => save(intents, inGrid(intents));
    const paste = () => {
      const intents = someIntents(0);
      const lines = intents.map(({ id, set }) => [id, ...COLUMNS.map((name) => set?.[name])].join("\t"));
      const rows = [["id", ...COLUMNS].join("\t"), ...lines].join("\n");
      return save(intents, (hub, id) => hub.send(ANA, { rows }, "risks-paste", { "x-looker-webhook-id": id }));
    };
    const swap = () => {
      const [one, other] = [pick([...model.records]), pick([...model.records])];
      if (!one || one[0] === other[0]) return undefined;
      return edit([
        { id: one[0], set: other[1] },
        { id: other[0], set: one[1] },
      ]);
    };
    const undo = () => {
      const last = pick(saves.slice(-4).filter(({ ids, left }) => stateOf(ids) === left));
      const isBlank = ({ set }: Intent) => set && Object.values(set).every((value) => value === null);
      // The model knows a record by its values, so it cannot tell that a blank one has come back.
      if (!last || last.inverse.some(isBlank)) return undefined;
      const form = { edit: last.edit };
      return save(last.inverse, (hub, id) => hub.send(ANA, form, "risks-undo", { "x-looker-webhook-id": id }));
    };
    const propose = async () => {
      const intents = [{ set: cells(COLUMNS, 0) }];
      const reply = await expect(model.verdictOn(intents), intents, inGrid(intents, "checked"));
      if (reply.made) proposals.push({ edit: await lastSave(), intent: { ...intents[0], id: reply.made[0].key.id } });
    };
    const approve = async () => {
      const { edit: id, intent } = proposals.shift() ?? {};
      if (!intent) return;
      const verdict = model.verdictOn([{ set: intent.set }]);
      await expect(verdict, intent, (hub) => hub.send(BEN, { edit: id, decision: "approve" }, "checked-review"));
      if (verdict === "refused") return;
      model.applied(model.records, [intent], []);
      model.ids.push(intent.id as string);
    };
    const remove = () => (model.ids.length > 0 ? edit([{ id: pick(model.ids.slice(-5)) }]) : undefined);
    const set = () => edit(someIntents(0.2));

    await play([set, set, set, paste, swap, remove, undo, undo, propose, approve], async () => {
      const expected = [...model.records].map(([id, record]) => [id, ...COLUMNS.map((name) => record[name])]);
      assert.deepEqual(await first.view("current", `id ${COLUMNS.join(" ")}`), expected.sort());
    });
  });
}

const SKUS = ["A", "B"];
const FORECAST = {
  name: "forecast",
  table: "plan.overrides",
  write: "edit",
  key: "sku",
  also: ["grid", "paste"],
  records: { table: "ml.forecast" },
  columns: { sku: "form", units: { type: "INT64", follows: "predicted" } },
};

for (const seed of seeds("HISTORY_SEEDS", 1)) {
  test(`cells that follow a moving source agree with the model (seed ${seed})`, async (t) => {
    const { first, anyHub, pick, chance, expect, play } = await startInstances(t, seed, [FORECAST]);
    const sources: Cells = {};
    const overrides = new Map<string, { units: string; source: string | null | undefined }>();
    const shownEarlier: (() => Promise<void>)[] = [];
    const anyUnits = () => pick(["1", "2", "3", "4"]);
    const overrideOf = (sku: string) => overrides.get(sku)?.units ?? null;

    const move = () => {
      for (const sku of SKUS) sources[sku] = anyUnits();
      const lines = SKUS.map((sku) => `${sku},${Number(sources[sku]) - 0.25}`);
      return first.bigquery.loadCsv("ml.forecast", ["sku,predicted:FLOAT64", ...lines].join("\n"));
    };
    /** `seen` is the override that was shown. It is null for a cell that showed its source. */
    const save = async (
      sku: string,
      units: string | null,
      seen: string | null,
      request: Parameters<typeof expect>[2],
    ) => {
      const held = overrideOf(sku);
      const verdict = units === held || units === (held ?? sources[sku]) ? 0 : held === seen ? 1 : "refused";
      await expect(verdict, { sku, units, seen, held, sources }, request);
      if (verdict !== 1) return;
      if (units === null) overrides.delete(sku);
      else overrides.set(sku, { units, source: sources[sku] });
    };
    const show = async () => {
      const [sku, units] = [pick(SKUS), chance(0.3) ? null : anyUnits()];
      const [seen, { values }] = [overrideOf(sku), await anyHub().open(ANA, { sku })];
      assert.equal(values.units, seen ?? sources[sku]);
      if (units === values.units) return;
      const edits = [{ key: { sku }, set: { units }, seen: { units: values.units }, following: seen ? [] : ["units"] }];
      const request = pick<Parameters<typeof expect>[2]>([
        (hub, id) => hub.send(ANA, { ...values, units: units ?? "" }, "forecast", { "x-looker-webhook-id": id }),
        async (hub, id) => (await openGrid(hub, ANA)).call("save", { id, edits }),
      ]);
      shownEarlier.push(() => save(sku, units, seen, request));
    };
    const paste = () => {
      const [sku, units] = [pick(SKUS), anyUnits()];
      const form = { rows: `sku,units\n${sku},${units}` };
      return save(sku, units, overrideOf(sku), (hub, id) =>
        hub.send(BEN, form, "forecast-paste", { "x-looker-webhook-id": id }),
      );
    };
    const submit = () => shownEarlier.shift()?.();

    await move();
    await play([show, show, show, submit, submit, submit, paste, move], async () => {
      const expected = SKUS.map((sku) => {
        const override = overrides.get(sku);
        const hasMoved = override !== undefined && override.source !== sources[sku];
        return [sku, override?.units ?? sources[sku], sources[sku], override !== undefined, hasMoved];
      });
      const { rows } = await (await openGrid(anyHub(), ANA)).call("rows");
      const inGrid = rows.map((row: any) => [
        row.key.sku,
        row.values.units,
        row.sources.units,
        !!row.overridden,
        !!row.sourceChanged,
      ]);
      assert.deepEqual(inGrid, expected);
      const inView = await first.view("effective", "sku units units_source units_overridden units_source_changed");
      assert.deepEqual(inView.map(String), expected.map(String));
    });
  });
}
