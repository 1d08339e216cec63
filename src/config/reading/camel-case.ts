type CamelCase<Key> = Key extends `${infer Head}_${infer Rest}` ? `${Head}${Capitalize<CamelCase<Rest>>}` : Key;

export type CamelCased<T> = { [Key in keyof T as CamelCase<Key>]: T[Key] };

/** The keys of hub.yaml as code spells them: `at_row_limit` is `atRowLimit`. */
export function camelCased<T extends object>(written: T): CamelCased<T> {
  const entries = Object.entries(written).map(([key, value]) => [
    key.replace(/_(.)/g, (_, next: string) => next.toUpperCase()),
    value,
  ]);
  return Object.fromEntries(entries) as CamelCased<T>;
}
