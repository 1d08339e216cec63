import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { apply, startApplied, startHub } from "../../support/hub";
import { pushed } from "../../support/looker";
import {
  type Cells,
  type Change,
  COLUMNS,
  type Decision,
  dice,
  EARLIER,
  EMPTY,
  type ModelSave,
  microsOf,
  RecordModel,
  SHARERS,
  seeds,
  USERS,
} from "../../support/record-model";

// Random requests to three instances whose clocks disagree. The model says how each must end. HISTORY_SEEDS=100 tries more.

const STEPS = 80;
const KEYS = ["a", "b", "c"];
const SKEWS = [0, -7_300, 4_100];
const OWN_COLUMNS: Record<string, string[]> = { all: COLUMNS, checked: COLUMNS, part: ["y", "z"] };

type Hub = Awaited<ReturnType<typeof startHub>>;
interface Request {
  route: string;
  by: string;
  body: object;
}

/** A change that someone means to make. `shown` is the record as they saw it, which is undefined if there was none. */
interface Intent extends Change {
  restores?: boolean;
  /** Its form showed a new record, and its key is typed. */
  adds?: boolean;
  seen?: { shown: Cells | undefined };
}

function isStale({ set, remove, restores, adds, seen }: Intent, now: Cells | undefined): boolean {
  if (restores || adds) return now !== undefined;
  if (!now && (remove || seen?.shown)) return true;
  if (!seen) return false;
  const moved = (column: string) => (now ?? EMPTY)[column] !== (seen.shown ?? EMPTY)[column];
  return remove
    ? COLUMNS.some(moved)
    : Object.keys(set).some((column) => moved(column) && (now ?? EMPTY)[column] !== set[column]);
}

class History {
  readonly model = new RecordModel();
  readonly story: string[] = [];
  private readonly dice: ReturnType<typeof dice>;
  /** What each proposal meant. */
  private readonly intents = new Map<ModelSave, Intent[]>();
  private readonly openForms: (() => Promise<void>)[] = [];
  private readonly repeats: (() => Promise<void>)[] = [];
  private logged = 0;

  private constructor(
    seed: number,
    readonly earlier: Hub,
    private readonly hubs: Hub[],
  ) {
    this.dice = dice(seed);
  }

  static async start(t: TestContext, seed: number): Promise<History> {
    const earlier = await startApplied(t, EARLIER);
    const [config, { bigquery }] = [{ actions: SHARERS }, earlier];
    assert.deepEqual((await apply(bigquery, config)).blockers, []);
    const hubs: Hub[] = [];
    for (const skew of SKEWS) {
      hubs.push(await startHub(t, { config, bigquery }));
      hubs.at(-1)?.clock.jump(skew);
    }
    return new History(seed, earlier, hubs);
  }

  async step(): Promise<void> {
    for (const { clock } of [this.earlier, ...this.hubs]) clock.advance(1000);
    const { pick } = this.dice;
    const [by, action] = [pick(USERS), pick(["all", "part", "checked", "checked"])];
    const open = () => this.openForm(action, by);
    const submit = () => this.openForms.shift()?.() ?? this.paste(action, by);
    const undo = () => this.undo();
    const review = () => this.review(by);
    await pick<() => Promise<void> | undefined>([
      ...[open, open, open, submit, submit, submit, submit, undo, undo, undo, review, review, review],
      () => this.openRemoval(action === "part" ? "all" : action, by),
      () => pick(this.repeats)?.(),
      () => (this.dice.chance(0.5) ? this.load(by) : this.appendWhole(by)),
    ])();
  }

  private async formOf(route: string, by: string, id: string): Promise<Record<string, string>> {
    const fields = await this.dice.pick(this.hubs).form({ email: by }, { id }, route);
    this.story.push(`${by} opens ${route} for ${id}`);
    return Object.fromEntries(fields.map((field: any) => [field.name, field.default ?? ""]));
  }

  private async openForm(action: string, by: string): Promise<void> {
    const [key, columns] = [this.dice.pick(KEYS), OWN_COLUMNS[action] as string[]];
    const [form, shown] = [await this.formOf(action, by, key), this.model.cellsOf(key)];
    for (const column of columns) assert.equal(form[column], shown?.[column] ?? "");
    const typed = Object.entries(this.dice.cells(columns, 0.35)).filter(
      ([column, value]) => value !== (shown ?? EMPTY)[column],
    );
    const form_params = { ...form, ...Object.fromEntries(typed.map(([column, value]) => [column, value ?? ""])) };
    this.openForms.push(() =>
      this.save(action, { route: action, by, body: { form_params } }, [
        { key, set: Object.fromEntries(typed), adds: !shown, seen: { shown } },
      ]),
    );
  }

  private async openRemoval(action: string, by: string): Promise<void> {
    const [key, route] = [this.dice.pick(KEYS), `${action}-remove`];
    const [form_params, shown] = [await this.formOf(route, by, key), this.model.cellsOf(key)];
    this.openForms.push(() =>
      this.save(action, { route, by, body: { form_params } }, [{ key, remove: true, set: {}, seen: { shown } }]),
    );
  }

  private paste(action: string, by: string): Promise<void> {
    const columns = OWN_COLUMNS[action] as string[];
    const intents = this.dice.some(KEYS).map((key) => ({ key, set: this.dice.cells(columns, 0) }));
    const lines = [
      ["id", ...columns],
      ...intents.map(({ key, set }) => [key, ...columns.map((column) => set[column] ?? "")]),
    ];
    const rows = lines.map((cells) => cells.join("\t")).join("\n");
    return this.save(action, { route: `${action}-paste`, by, body: { form_params: { rows } } }, intents);
  }

  /** One of the last few, since older saves are nearly always stale. */
  private recent(wanted: (save: ModelSave) => unknown): ModelSave | undefined {
    return this.dice.pick(this.model.saves.filter(wanted).slice(-3));
  }

  private async undo(): Promise<void> {
    const { model } = this;
    const save = this.recent(({ action }) => OWN_COLUMNS[action ?? ""]);
    if (!save) return;
    const action = save.action as string;
    const by = this.dice.chance(0.9) ? save.by : this.dice.pick(USERS);
    const request = { route: `${action}-undo`, by, body: { form_params: { edit: save.id } } };
    if (by !== save.by) return void (await this.send(request, "refused"));
    if (save.decisions && model.decisionOn(save)?.state !== "approved") return this.decide(save, request, "withdrawn");
    const intents = save.changes.map(({ key, remove, set }): Intent => {
      const before = model.cellsOf(key, save);
      const seen = { shown: { ...EMPTY, ...before, ...set } };
      if (remove) return { key, restores: true, set: before ?? EMPTY };
      if (!before && action !== "part") return { key, remove: true, set: {}, seen };
      return {
        key,
        seen,
        set: Object.fromEntries(Object.keys(set).map((column) => [column, before?.[column] ?? null])),
      };
    });
    return this.save(action, request, intents);
  }

  private async review(by: string): Promise<void> {
    const rival = this.dice.chance(0.2);
    const save = this.recent(({ decisions }) => decisions && (rival || decisions.length === 0));
    if (!save) return;
    const decision = this.dice.chance(0.8) ? "approve" : "decline";
    const request = { route: "checked-review", by, body: { form_params: { edit: save.id, decision } } };
    if (by === save.by) await this.send(request, "refused");
    else await this.decide(save, request, `${decision}d`);
  }

  private async decide(save: ModelSave, request: Request, state: Decision["state"]): Promise<void> {
    const first = this.model.decisionOn(save);
    if (first)
      return void (await this.send(request, first.state === state && first.by === request.by ? "idle" : "refused"));
    const stale =
      state === "approved" && this.intents.get(save)?.some((intent) => isStale(intent, this.model.cellsOf(intent.key)));
    const written = await this.send(request, stale ? "refused" : "written", save.changes);
    if (written) save.decisions?.push({ state, by: request.by, at: written.at });
  }

  private async save(action: string, request: Request, meant: Intent[]): Promise<void> {
    const { model } = this;
    const intents = meant.flatMap((intent) => {
      const now = model.cellsOf(intent.key) ?? EMPTY;
      const changed = Object.entries(intent.set).filter(([column, value]) => value !== now[column]);
      // To restore a record that is back as it was changes nothing.
      const counts =
        intent.remove || changed.length > 0 || (intent.restores && now === EMPTY) || (intent.adds && now !== EMPTY);
      return counts ? [{ ...intent, set: Object.fromEntries(changed) }] : [];
    });
    const stale = intents.some((intent) => isStale(intent, model.cellsOf(intent.key)));
    const written = await this.send(request, stale ? "refused" : intents.length > 0 ? "written" : "idle", intents);
    if (!written) return;
    const decisions = action === "checked" ? [] : undefined;
    const save = { id: written.id, action, by: request.by, arrivals: [written.at], changes: intents, decisions };
    model.saves.push(save);
    this.intents.set(
      save,
      intents.map((intent) => ({ ...intent, seen: { shown: model.cellsOf(intent.key) } })),
    );
  }

  private load(by: string): Promise<void> {
    const changes = [...this.dice.some(KEYS), this.dice.pick(KEYS)].map((key) => ({
      key,
      set: this.dice.cells(["x", "z"], 0),
    }));
    const rows = changes.map(({ key, set }) => ({ id: key, x: set.x ?? null, z: set.z ? Number(set.z) : null }));
    return this.stampByClock(this.dice.pick(this.hubs), { route: "load", by, body: pushed(rows) }, changes);
  }

  private appendWhole(by: string): Promise<void> {
    const [key, set] = [this.dice.pick(KEYS), this.dice.cells(COLUMNS, 0)];
    const request = { route: "earlier", by, body: { form_params: { id: key, ...set } } };
    return this.stampByClock(this.earlier, request, [{ key, set: { ...EMPTY, ...set } }]);
  }

  /** These read no records, so they can land before edits that are there already. */
  private async stampByClock(hub: Hub, request: Request, changes: Change[]): Promise<void> {
    const { reply, rows } = await this.deliver(hub, request, `w${this.story.length}`);
    assert.equal(reply.success, true, reply.message);
    const id = rows[0]._edit_id ?? rows[0].write_id;
    this.model.saves.push({ id, action: request.route, by: request.by, arrivals: [hub.clock.now() * 1000], changes });
  }

  /** Asserts how a request ends. The id and the stamp of what it writes are the hub's to choose. */
  private async send(request: Request, end: "refused" | "idle" | "written", changes: Change[] = []) {
    const webhookId = `w${this.story.length}`;
    const { reply, rows } = await this.deliver(this.dice.pick(this.hubs), request, webhookId);
    assert.deepEqual(
      [reply.success, rows.length],
      [end !== "refused", end === "written" ? changes.length : 0],
      `It should be ${end}.`,
    );
    if (end === "refused") assert.doesNotMatch(reply.message, /unexpected|admin/);
    if (end !== "written") return undefined;
    this.repeats.push(async () => {
      assert.deepEqual(await this.deliver(this.dice.pick(this.hubs), request, webhookId), { reply, rows: [] });
    });
    const at = microsOf(rows[0]._edited_at);
    for (const { id, _edited_at } of this.model.replay().history)
      if (changes.some(({ key }) => key === id))
        assert.ok(at > Number(_edited_at), "It is stamped after the record's last.");
    return { id: rows[0]._edit_id as string, at };
  }

  private async deliver(hub: Hub, { route, by, body }: Request, webhookId: string) {
    const reply = await hub.execute({ ...body, data: { email: by } }, { "x-looker-webhook-id": webhookId }, route);
    const rows = (await hub.rows()).slice(this.logged);
    this.logged += rows.length;
    const sent = JSON.stringify(body, (name, value) => (name === "_seen" ? undefined : value));
    this.story.push(`${by} ${route} ${sent}: ${reply.message} ${rows[0]?._edit_id ?? ""}`);
    return { reply, rows };
  }
}

for (const seed of seeds("HISTORY_SEEDS", 1)) {
  test(`every reply and every view of a random history agree with the model (seed ${seed})`, async (t) => {
    const history = await History.start(t, seed);
    const { model, story, earlier } = history;
    try {
      for (let step = 1; step <= STEPS; step++) {
        await history.step();
        if (step % 20 === 0) await model.assertViews(earlier.bigquery);
      }
      assert.ok(model.saves.length >= 5, "the history is not empty");
      await model.assertViewsOnBothEngines(earlier.bigquery);
    } catch (error) {
      t.diagnostic(story.join("\n"));
      throw error;
    }
  });
}
