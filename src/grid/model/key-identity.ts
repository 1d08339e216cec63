import type { GridColumn, Texts } from "../../common/grid-protocol";

type KeyColumn = Pick<GridColumn, "name" | "anyCase">;

/**
 * Returns a text that is equal for two keys if they name one record, as the hub's log decides it: a column that holds
 * a user's email compares in any letter case, and every other exactly. Browsers keep drafts under these ids.
 */
export function keyId(columns: readonly KeyColumn[], key: Texts): string {
  const parts = columns.map(({ name, anyCase }) => (anyCase ? key[name]?.toLowerCase() : key[name]) ?? null);
  return JSON.stringify(parts);
}

/** A line that the user added has an id of another form, since it had no key at first. */
export function isKeyId(id: string): boolean {
  return id.startsWith("[");
}

/** Returns `keyId` for one part of a key. */
export function keyPartId(column: KeyColumn, text: string | null): string {
  return keyId([column], { [column.name]: text });
}

/** Makes the function that tells whether a part of a key is among `texts`. */
export function isAmong(column: KeyColumn, texts: Iterable<string | null>): (text: string | null) => boolean {
  const ids = new Set(Array.from(texts, (text) => keyPartId(column, text)));
  return (text) => ids.has(keyPartId(column, text));
}
