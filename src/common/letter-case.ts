/** In lower case, but for a look-alike such as the Kelvin sign, which toLowerCase would turn into k. */
export function folded(text: string): string {
  return text.replace(/\p{Lu}/gu, (upper) =>
    upper.toLowerCase().toUpperCase() === upper ? upper.toLowerCase() : upper,
  );
}
