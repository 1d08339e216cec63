import type { GridFacts, Texts } from "../../common/grid-protocol";

/** Finds the lock on a key that no record has yet. */
export class Locks {
  private readonly groups = new Map<string, { columns: string[]; messages: Map<string, string> }>();

  constructor(locks: GridFacts["locks"]) {
    for (const { match, message } of locks) {
      const columns = Object.keys(match);
      const group = this.groups.get(columns.join()) ?? { columns, messages: new Map() };
      this.groups.set(columns.join(), group);
      group.messages.set(partOf(match, columns), message);
    }
  }

  get any(): boolean {
    return this.groups.size > 0;
  }

  on(key: Texts): string | undefined {
    for (const { columns, messages } of this.groups.values()) {
      const message = messages.get(partOf(key, columns));
      if (message !== undefined) return message;
    }
    return undefined;
  }
}

function partOf(key: Texts, columns: string[]): string {
  return JSON.stringify(columns.map((name) => key[name] ?? null));
}
