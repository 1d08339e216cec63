const MAX_REMEMBERED = 1000;

/** Caches `compute` for inputs that repeat, as the keys and stamps of many records do. Its results are shared. */
export function memoize<In, Out>(compute: (input: In) => Out): (input: In) => Out {
  const known = new Map<In, Out>();
  return (input) => {
    const found = known.get(input);
    if (found !== undefined) return found;
    if (known.size === MAX_REMEMBERED) known.clear();
    const result = compute(input);
    known.set(input, result);
    return result;
  };
}
