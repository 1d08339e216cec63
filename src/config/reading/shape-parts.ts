import * as v from "valibot";
import { closest, quoted, suggestion } from "../../common/wording";
import { entriesIn } from "./yaml-source";

// These helpers describe the keys of hub.yaml.

export function about<T extends v.GenericSchema>(description: string, schema: T) {
  return v.pipe(schema, v.description<v.InferOutput<T>, string>(description));
}

export function optional<T extends v.GenericSchema>(description: string, schema: T) {
  return v.optional(about(description, schema));
}

export function withDefault<T extends v.GenericSchema>(description: string, schema: T, fallback: v.InferInput<T> & {}) {
  return v.optional(about(description, schema), fallback);
}

export function keys<T extends v.ObjectEntries>(what: string, entries: T) {
  return v.strictObject(entries, (issue) => {
    const key = String(issue.path?.[0]?.key ?? "");
    // Inside { }, a comma ends a value, and the rest is read as a key with none.
    if (issue.expected === "never" && issue.path?.[0]?.value === null && !closest(key, Object.keys(entries))) {
      return `${quoted(key)} is not a key of ${what}. Inside { }, put a value that holds a comma in quotes.`;
    }
    if (issue.expected === "never")
      return `${quoted(key)} is not a key of ${what}. ${suggestion(key, Object.keys(entries))}`;
    if (issue.path) return `The key ${key} is missing from ${what}. Add it.`;
    return `Write ${what} as keys and values, such as "${Object.keys(entries)[0]}: …". Check the indentation.`;
  });
}

export function oneOf<const T extends readonly string[]>(choices: T) {
  return v.picklist(choices, ({ input }) =>
    typeof input === "string"
      ? `${quoted(input)} is not allowed here. ${suggestion(input, choices)}`
      : suggestion("", choices),
  );
}

/** Chooses a shape by the input, so that the error is the chosen shape's own. Editors get both shapes. */
export function either<A extends v.GenericSchema, B extends v.GenericSchema>(
  isFirst: (input: unknown) => boolean,
  a: A,
  b: B,
) {
  const both = v.union([a, b]);
  return v.lazy((input): A | B | typeof both => (input === undefined ? both : isFirst(input) ? a : b));
}

/** Accepts one item or a list, and always gives a list. */
export function oneOrMore<T extends v.GenericSchema>(item: T) {
  const alone = v.pipe(
    item,
    v.transform((one: v.InferOutput<T>) => [one]),
  );
  return either(Array.isArray, v.array(item), alone);
}

/** An editor sees the file's YAML as it is, and the hub sees it as YamlSource gives it. */
function seenAs<T extends v.GenericSchema>(byEditor: v.GenericSchema, byHub: T) {
  return v.lazy((input): T => (input === undefined ? (byEditor as T) : byHub));
}

/** Describes a map whose keys are names that the user chooses. */
export function named<T extends v.GenericSchema>(example: string, item: T) {
  const entries = v.map(v.string(), item, `Write names and values, such as "${example}".`);
  return seenAs(v.record(v.string(), item), v.pipe(v.unknown(), v.transform(entriesIn), entries));
}

export const isMap = (input: unknown): boolean => typeof input === "object" && input !== null;

// Numbers and booleans arrive here as the text that was written; an editor sees them unconverted.
export const text = v.pipe(
  v.union([v.string(), v.number(), v.boolean()], ({ input }) =>
    input === null
      ? "This needs a value. Add one, or remove the line."
      : "Write one value here, in quotes if it has [ ] or { }.",
  ),
  v.transform(String),
);
export const flag = seenAs(
  v.boolean(),
  v.pipe(
    v.unknown(),
    v.transform((input) => (/^(true|false)$/i.test(String(input)) ? String(input).length === 4 : input)),
    v.boolean("Write true or false."),
  ),
);
export const anyValue = v.pipe(
  v.unknown(),
  v.transform((input) => input as string | null),
);
