import type { GridProposal } from "../../common/grid-protocol";
import type { Lines } from "./lines";
import type { GridSchema } from "./schema";

export interface ProposedCell {
  proposal: GridProposal;
  text: string | null;
  held: string | null;
  remove?: boolean;
}

/** The cells of the proposals that await approval, by line and then by field. */
export type PendingCells = Map<string, Map<string, ProposedCell>>;

/** Where two proposals set one cell, one that can be approved wins, then the user's own, and then the later. */
export function pendingCells(schema: GridSchema, lines: Lines, proposals: GridProposal[]): PendingCells {
  const pending: PendingCells = new Map();
  const rank = ({ outOfDate, own }: GridProposal): number => (outOfDate ? 0 : 2) + (own ? 1 : 0);
  for (const proposal of [...proposals].sort((one, other) => rank(one) - rank(other))) {
    for (const { key, set, held, remove } of proposal.edits) {
      const line = lines.idFor(key);
      const cells = pending.get(line) ?? new Map<string, ProposedCell>();
      pending.set(line, cells);
      for (const column of schema.values.filter(({ name }) => remove || Object.hasOwn(set, name))) {
        const text = remove ? null : (set[column.name] ?? null);
        cells.set(schema.field(column, schema.acrossOf(key)).id, {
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
