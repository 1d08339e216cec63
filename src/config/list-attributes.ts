/** The values of an attribute that is named in `list_attributes`. */
export function itemsOf(list: string): string[] {
  return list
    .split(",")
    .map((item) => item.trim())
    .filter(Boolean);
}

/** For a refusal over an attribute that was read whole. It starts with a space, or is empty. */
export function listHint(attribute: string, value: string): string {
  return value.includes(",") ? ` If your ${attribute} is a list, the admin must name it in list_attributes.` : "";
}
