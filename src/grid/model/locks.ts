import type { GridColumn, GridFacts, Texts } from "../../common/grid-protocol";
import { keyId } from "./key-identity";

/** The locks that match the same columns, by the id of the values that they match. */
interface LockGroup {
  columns: Pick<GridColumn, "name" | "anyCase">[];
  messages: Map<string, string>;
}

/** Finds the lock on a key that no record has yet. */
export class Locks {
  private readonly groups = new Map<string, LockGroup>();

  constructor(locks: GridFacts["locks"], allColumns: GridColumn[]) {
    for (const { match, message } of locks) {
      const names = Object.keys(match);
      const columns = names.map((name) => allColumns.find((column) => column.name === name) ?? { name });
      const group = this.groups.get(names.join()) ?? { columns, messages: new Map() };
      this.groups.set(names.join(), group);
      group.messages.set(keyId(columns, match), message);
    }
  }

  get isEmpty(): boolean {
    return this.groups.size === 0;
  }

  /** Returns the message of the first lock that holds this key. */
  messageFor(key: Texts): string | undefined {
    for (const { columns, messages } of this.groups.values()) {
      const message = messages.get(keyId(columns, key));
      if (message !== undefined) return message;
    }
    return undefined;
  }
}
