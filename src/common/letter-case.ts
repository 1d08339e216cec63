/** Returns the text in lower case, but for a look-alike such as the Kelvin sign, which toLowerCase would turn into k. */
export function folded(text: string): string {
  return text.replace(/\p{Lu}/gu, (upper) =>
    upper.toLowerCase().toUpperCase() === upper ? upper.toLowerCase() : upper,
  );
}

/** Whether the text has a capital, such as the Kelvin sign, that would be another letter once it is in lower case. */
export function hasLookAlike(text: string): boolean {
  return (text.match(/\p{Lu}/gu) ?? []).some((upper) => {
    const lower = upper.toLowerCase();
    return lower !== upper && lower.length === upper.length && lower.toUpperCase() !== upper;
  });
}
