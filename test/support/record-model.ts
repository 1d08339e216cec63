import assert from "node:assert/strict";
import type { LocalBigQuery } from "../../src/local/bigquery";
import { seededRandom } from "./clock";
import { judge } from "./zetasql";

// What a table of edits should hold, in plain code. It shares nothing with the hub's own.

export const COLUMNS = ["x", "y", "z"];
export type Cells = Record<string, string | null>;
export const EMPTY: Cells = { x: null, y: null, z: null };

export interface Change {
  key: string;
  remove?: boolean;
  set: Cells;
}

export interface Decision {
  state: "approved" | "declined" | "withdrawn";
  by: string;
  at: number;
}

export interface ModelSave {
  /** A row that an append action wrote may have none. */
  id: string | null;
  action: string | null;
  by: string;
  /** The stamp of each delivery, in microseconds. */
  arrivals: number[];
  changes: Change[];
  /** Only a proposal has them. */
  decisions?: Decision[];
}

const ascending = (one: unknown[], other: unknown[]): number => {
  const at = one.findIndex((item, index) => item !== other[index]);
  return at < 0 ? 0 : (one[at] as number) < (other[at] as number) ? -1 : 1;
};

export const microsOf = (text: string): number =>
  Date.parse(text.replace(/\.\d+/, "")) * 1000 + Number((/\.(\d+)/.exec(text)?.[1] ?? "").padEnd(6, "0"));

/** Equal stamps have no right order. Any will do if every record and every query gets the same, so ties go by name. */
export class RecordModel {
  readonly saves: ModelSave[] = [];

  decisionOn({ decisions = [] }: ModelSave): Decision | undefined {
    const rank = ({ at, state, by }: Decision) => [at, state, by];
    return decisions.toSorted((one, other) => ascending(rank(one), rank(other)))[0];
  }

  /** Plays the applied saves in their order, up to `end`. */
  replay(end?: ModelSave) {
    const applied = this.saves.flatMap((save) => {
      const decision = this.decisionOn(save);
      if (!save.decisions) return [{ save, at: Math.min(...save.arrivals), approver: null as string | null }];
      return decision?.state === "approved" ? [{ save, at: decision.at, approver: decision.by }] : [];
    });
    applied.sort((one, other) => ascending([one.at, one.save.id ?? ""], [other.at, other.save.id ?? ""]));
    const records = new Map<string, { cells: Cells; at: number; by: string; made: { at: number; by: string } }>();
    const history: ReturnType<typeof rowOf>[] = [];
    for (const { save, at, approver } of applied) {
      if (save === end) break;
      for (const change of new Map(save.changes.map((one) => [one.key, one])).values()) {
        const cells = change.remove ? EMPTY : { ...EMPTY, ...records.get(change.key)?.cells, ...change.set };
        if (change.remove) records.delete(change.key);
        else
          records.set(change.key, {
            cells,
            at,
            by: save.by,
            made: records.get(change.key)?.made ?? { at, by: save.by },
          });
        history.push({ ...rowOf(save, change, cells, at), _approved_by: approver });
      }
    }
    return { records, history };
  }

  /** Undefined if there is no such record. */
  cellsOf(key: string, before?: ModelSave): Cells | undefined {
    return this.replay(before).records.get(key)?.cells;
  }

  get views(): Record<string, object[]> {
    const { records, history } = this.replay();
    return {
      current: [...records].map(([id, { cells, at, by, made }]) => ({
        id,
        ...cells,
        _edited_at: at,
        _edited_by: by,
        _created_at: made.at,
        _created_by: made.by,
      })),
      history,
      pending: this.saves
        .filter(({ decisions }) => decisions?.length === 0)
        .flatMap((save) =>
          save.changes.map((change) => ({
            ...rowOf(save, change, { ...EMPTY, ...change.set }, Math.min(...save.arrivals)),
            _action: save.action,
          })),
        ),
    };
  }

  /** Asserts that the local BigQuery's views of `sales.edits` hold what the model does. */
  async assertViews(bigquery: LocalBigQuery): Promise<void> {
    const lines = (rows: object[]) => rows.map((row) => JSON.stringify(row, Object.keys(row).sort())).sort();
    for (const [name, expected] of Object.entries(this.views)) {
      // The model leaves out the columns that only stamp a row.
      const rows = (await bigquery.rows(`sales.edits_${name}`)).map(({ at, who, write_id, ...row }: any) => ({
        ...row,
        z: row.z === null ? null : String(row.z),
        _edited_at: microsOf(row._edited_at),
        _created_at: row._created_at && microsOf(row._created_at),
        _set: row._set?.filter((column: string) => COLUMNS.includes(column)).sort(),
      }));
      assert.deepEqual(lines(rows), lines(expected));
    }
  }

  /** The same, and that ZetaSQL gives the views the same rows. */
  async assertViewsOnBothEngines(bigquery: LocalBigQuery): Promise<void> {
    await this.assertViews(bigquery);
    for (const name of Object.keys(this.views)) await judge(bigquery, `SELECT * FROM \`sales.edits_${name}\``);
  }
}

function rowOf({ id, by }: ModelSave, { key, remove, set }: Change, cells: Cells, at: number): Record<string, unknown> {
  const _op = remove ? "remove" : "set";
  return { id: key, ...cells, _op, _set: Object.keys(set).sort(), _edit_id: id, _edited_at: at, _edited_by: by };
}

/** Seeded choices. */
export function dice(seed: number) {
  // The generator's first values follow its seed closely, so the seed is spread first.
  const random = seededRandom(Math.imul(seed + 1, 0x9e3779b1) >>> 0);
  const chance = (odds: number) => random() < odds;
  const pick = <T>(items: readonly T[]): T => items[Math.floor(random() * items.length)] as T;
  const some = <T>(items: readonly T[]): T[] => {
    const chosen = items.filter(() => chance(0.5));
    return chosen.length > 0 ? chosen : [pick(items)];
  };
  /** Few values, so that they often meet. */
  const cells = (columns: string[], nulls: number): Cells =>
    Object.fromEntries(some(columns).map((column) => [column, chance(nulls) ? null : pick(["0", "1", "2"])]));
  return { random, chance, pick, some, cells };
}

/** The first few seeds, or as many as an environment variable says. */
export function seeds(variable: string, usual: number): number[] {
  return Array.from({ length: Number(process.env[variable] ?? usual) }, (_, seed) => seed);
}

const VALUES = { x: "form", y: "form", z: { type: "INT64" } };
const shared = { table: "sales.edits", write: "edit", key: "id" };
const STAMPS = { at: "now", who: "user.email", write_id: "write_id" };
const field = (name: string, type = "STRING") => ({ type, from: `field.${name}` });

/** What the table was made for, and what an instance that has not yet stopped still runs. */
export const EARLIER = {
  actions: [{ name: "earlier", table: "sales.edits", key: "id", columns: { id: "form", ...VALUES, ...STAMPS } }],
};

export const SHARERS = [
  { name: "all", ...shared, also: ["paste", "remove", "undo"], columns: { id: "form", ...VALUES, ...STAMPS } },
  { name: "part", ...shared, also: ["paste", "undo"], columns: { id: "form", y: VALUES.y, z: VALUES.z } },
  { name: "checked", ...shared, also: ["paste", "remove", "undo"], approval: {}, columns: { id: "form", ...VALUES } },
  { name: "load", ...shared, rows: "each", columns: { id: field("id"), x: field("x"), z: field("z", "INT64") } },
];

export const USERS = ["ana@example.com", "ben@example.com", "cleo@example.com"];
