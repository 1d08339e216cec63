import type { GridProposal, Texts } from "../../common/grid-protocol";
import type { Line, Lines } from "./lines";
import { type PendingCells, type ProposedCell, pendingCells } from "./pending";
import type { GridField, GridSchema } from "./schema";

/** The cells and records of the user's own pending proposals. A save that gives one of them amends its proposal. */
export class OwnProposals {
  private readonly cells: PendingCells;
  /** The records' keys, by line and then by their value of `across`. */
  private readonly keys = new Map<string, Map<string, Texts>>();

  constructor(schema: GridSchema, lines: Lines, proposals: GridProposal[]) {
    const own = proposals.filter((proposal) => proposal.own);
    this.cells = pendingCells(schema, lines, own);
    for (const { key } of own.flatMap(({ edits }) => edits)) {
      const id = schema.lineId(key);
      this.keys.set(id, (this.keys.get(id) ?? new Map<string, Texts>()).set(schema.acrossOf(key), key));
    }
  }

  cell(line: Line, field: GridField): ProposedCell | undefined {
    return this.cells.get(line.id)?.get(field.id);
  }

  /** Returns the key of the line's record at this value of `across`, if the user has proposed anything for it. */
  recordKey(line: Line, across: string): Texts | undefined {
    return this.keys.get(line.id)?.get(across);
  }
}
