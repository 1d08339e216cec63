import type { GridProposal } from "../../common/grid-protocol";
import type { Lines } from "./lines";
import type { Shape } from "./shape";

export interface Proposed {
  proposal: GridProposal;
  text: string | null;
  held: string | null;
  remove?: boolean;
}

/** By line, then by field. */
export type Pending = Map<string, Map<string, Proposed>>;

/** Where two proposals set one cell, the later one shows. */
export function pendingCells(shape: Shape, lines: Lines, proposals: GridProposal[]): Pending {
  const pending: Pending = new Map();
  for (const proposal of proposals) {
    for (const { key, set, held, remove } of proposal.edits) {
      const line = lines.idFor(key);
      const cells = pending.get(line) ?? new Map<string, Proposed>();
      pending.set(line, cells);
      for (const column of shape.values.filter(({ name }) => remove || Object.hasOwn(set, name))) {
        const text = remove ? null : (set[column.name] ?? null);
        cells.set(shape.field(column, shape.acrossOf(key)).id, {
          proposal,
          text,
          held: held[column.name] ?? null,
          remove,
        });
      }
    }
  }
  return pending;
}
