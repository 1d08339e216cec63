/** An entry is a parameter with its value already spelt, or a block, or a comment if its name is `#`. */
export type LookmlEntry =
  [name: string, value: string | undefined] | [name: string, label: string, body: LookmlEntry[]];

/** Quotes a string that has Liquid in it. */
export function template(text: string): string {
  return `"${text.replace(/[\\"]/g, "\\$&")}"`;
}

/** Quotes a string so that it stays plain text, even if it looks like Liquid. */
export function literal(text: string | undefined): string | undefined {
  return text === undefined
    ? undefined
    : template(text.replace(/\{(?=[{%])/g, "{{ '{' }}").replace(/@(?=\{)/g, "{{ '@' }}"));
}

export function render(entries: LookmlEntry[], indent = ""): string {
  return entries
    .flatMap(([name, value, body], index) => {
      if (value === undefined) return [];
      if (name === "#") return `${indent}# ${value.replace(/\s+/g, " ")}`;
      if (!body) return `${indent}${name}: ${value}`;
      const gap = value && index > 0 && entries[index - 1]?.[0] !== "#" ? "\n" : "";
      return `${gap}${indent}${name}: ${value ? `${value} ` : ""}{\n${render(body, `${indent}  `)}\n${indent}}`;
    })
    .join("\n");
}

/** Hands out LookML names, each once. */
export class Names {
  private readonly taken = new Set<string>();

  for(wanted: string): string {
    const base = wanted
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, "_")
      .replace(/^_|_$/g, "")
      .replace(/^(?=\d|$)/, "field_");
    let name = base;
    for (let number = 2; this.taken.has(name); number++) name = `${base}_${number}`;
    this.taken.add(name);
    return name;
  }
}

/** A user attribute's name, which LookML does not quote. */
export function attributeName(name: string): string {
  return name.replace(/\W/g, "_");
}
