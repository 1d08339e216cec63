import type { GridDeclined, GridProposal } from "../../common/grid-protocol";
import type { KeyValueStorage } from "../hosts/host";
import { sizeOf } from "../model/proposed-changes";
import type { ReturnedWork } from "../model/returned-work";

/** The hub lists only recent declines, so the browser may forget the oldest ids. */
const MOST_REMEMBERED = 500;

/** Holds the user's declined and withdrawn proposals until each is dismissed, which the browser remembers. */
export class ReturnedProposals {
  private readonly name: string;
  private readonly dismissed = new Set<string>();
  private declined: ReturnedWork[] = [];
  private withdrawn: ReturnedWork[] = [];

  constructor(
    private readonly storage: KeyValueStorage,
    grid: string,
    user: string,
  ) {
    this.name = `dismissed 1 ${user.toLowerCase()} ${grid}`;
  }

  /** What the user has just withdrawn comes first, and then the newest decline. */
  get waiting(): ReturnedWork[] {
    return [...this.withdrawn, ...this.declined].filter(({ id }) => !this.dismissed.has(id));
  }

  async setDeclined(declined: GridDeclined[]): Promise<void> {
    // Another tab may have dismissed some of them.
    if (declined.length > 0) for (const id of await this.read()) this.dismissed.add(id);
    this.declined = declined;
  }

  addWithdrawn(proposal: GridProposal): void {
    const { id, at, reason, edits } = proposal;
    if (edits.length === 0) return;
    this.withdrawn = [{ id, at, reason, edits, size: sizeOf(proposal), withdrawn: true }, ...this.withdrawn];
  }

  /** If the browser cannot store this, the notice comes again at the next visit. */
  async dismiss({ id, withdrawn }: ReturnedWork): Promise<void> {
    this.dismissed.add(id);
    if (withdrawn) return;
    const ids = new Set([...(await this.read()), ...this.dismissed]);
    await this.storage.set(this.name, JSON.stringify([...ids].slice(-MOST_REMEMBERED))).catch(() => {});
  }

  private async read(): Promise<string[]> {
    try {
      const ids: unknown = JSON.parse((await this.storage.get(this.name)) ?? "[]");
      return Array.isArray(ids) ? ids : [];
    } catch {
      return [];
    }
  }
}
