/** Splits the value of an attribute that is named in `list_attributes`. */
export function itemsOf(list: string): string[] {
  return list
    .split(",")
    .map((item) => item.trim())
    .filter(Boolean);
}

/** Returns a hint to append to a refusal, if the attribute looks like a list. It starts with a space, or is empty. */
export function listHint(attribute: string, value: string): string {
  return value.includes(",") ? ` If your ${attribute} is a list, the admin must name it in list_attributes.` : "";
}
