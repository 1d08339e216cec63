/** A JSON number, kept as its digits: JSON.parse would round it to a double. */
export class JsonNumber {
  constructor(readonly text: string) {}
}

/** Objects are Maps, so that keys such as `__proto__` are ordinary. */
export type JsonObject = Map<string, Json>;
export type Json = null | boolean | string | JsonNumber | Json[] | JsonObject;

const MAX_JSON_DEPTH = 100;

export class JsonError extends Error {
  constructor(
    message: string,
    /** More text could still make it valid. */
    readonly incomplete = false,
  ) {
    super(message);
  }
}

export const NUMBER_PATTERN = "-?(?:0|[1-9][0-9]*)(?:\\.[0-9]+)?(?:[eE][+-]?[0-9]+)?";
const NUMBER = new RegExp(`^${NUMBER_PATTERN}$`);
const NUMBER_CHARACTERS = /[-+.eE0-9]*/y;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const ENDS_EARLY = new JsonError("it ends too early", true);

interface ReaderOptions {
  /** The text is only the start of a document, so a number at its end may go on. */
  partial?: boolean;
  uniqueKeys?: boolean;
}

/** Reads JSON values one at a time from a text. */
export class JsonReader {
  position = 0;

  constructor(
    readonly text: string,
    private readonly options: ReaderOptions = {},
  ) {}

  /** Skips white space and returns the next character, or "" at the end. */
  peek(): string {
    let code = this.text.charCodeAt(this.position);
    while (code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09) {
      code = this.text.charCodeAt(++this.position);
    }
    return this.text.charAt(this.position);
  }

  /** Steps over `character` if it comes next. */
  takeIf(character: string): boolean {
    const next = this.peek();
    if (next === "") throw ENDS_EARLY;
    if (next === character) this.position++;
    return next === character;
  }

  take(character: string): void {
    if (!this.takeIf(character)) throw this.unexpected();
  }

  unexpected(): JsonError {
    if (this.position >= this.text.length) return ENDS_EARLY;
    return new JsonError(`unexpected ${JSON.stringify(this.text.charAt(this.position))}`);
  }

  value(depth = 0): Json {
    if (depth > MAX_JSON_DEPTH) throw new JsonError(`it is nested more than ${MAX_JSON_DEPTH} levels deep`);
    switch (this.peek()) {
      case '"':
        return this.string();
      case "{":
        return this.members(() => this.value(depth + 1));
      case "[":
        return this.array(depth);
      case "t":
        return this.word("true", true);
      case "f":
        return this.word("false", false);
      case "n":
        return this.word("null", null);
      default:
        return this.number();
    }
  }

  string(): string {
    this.take('"');
    const { text, position: start } = this;
    let escaped = false;
    for (let at = start; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) {
        this.position = at + 1;
        return escaped ? decodeEscapes(text.slice(start - 1, at + 1)) : text.slice(start, at);
      }
      if (code < 0x20) throw new JsonError("a string holds a raw line break or control character");
      if (code === BACKSLASH) {
        escaped = true;
        at++;
      }
    }
    throw ENDS_EARLY;
  }

  /** Reads an object, leaving each value to `readValue`. */
  members(readValue: (key: string) => Json): JsonObject {
    const object: JsonObject = new Map();
    this.take("{");
    if (this.takeIf("}")) return object;
    do {
      const key = this.string();
      if (this.options.uniqueKeys && object.has(key)) throw new JsonError(`the key "${key}" appears twice`);
      this.take(":");
      object.set(key, readValue(key));
    } while (this.takeIf(","));
    this.take("}");
    return object;
  }

  /** Checks the next value and returns its text, without ever holding all of a long list. */
  rawValue(depth = 0): string {
    const first = this.peek();
    const start = this.position;
    if (first === "{" && depth === 0) this.members(() => this.rawValue(1));
    else if (!this.takeIf("[")) this.value(depth);
    else if (!this.takeIf("]")) {
      do this.value(depth + 1);
      while (this.takeIf(","));
      this.take("]");
    }
    return this.text.slice(start, this.position);
  }

  private array(depth: number): Json[] {
    const array: Json[] = [];
    this.position++;
    if (this.takeIf("]")) return array;
    do array.push(this.value(depth + 1));
    while (this.takeIf(","));
    this.take("]");
    return array;
  }

  private word(word: string, value: Json): Json {
    for (const character of word) {
      if (this.text.charAt(this.position) !== character) throw this.unexpected();
      this.position++;
    }
    return value;
  }

  private number(): JsonNumber {
    NUMBER_CHARACTERS.lastIndex = this.position;
    NUMBER_CHARACTERS.test(this.text);
    const end = NUMBER_CHARACTERS.lastIndex;
    if (end === this.text.length && this.options.partial) throw ENDS_EARLY;
    const text = this.text.slice(this.position, end);
    if (!NUMBER.test(text)) throw this.unexpected();
    this.position = end;
    return new JsonNumber(text);
  }
}

function decodeEscapes(literal: string): string {
  try {
    return JSON.parse(literal) as string;
  } catch {
    throw new JsonError("a string holds an invalid escape");
  }
}

export function parseJson(text: string, options?: { uniqueKeys: boolean }): Json {
  const reader = new JsonReader(text, options);
  const value = reader.value();
  if (reader.peek() !== "") throw reader.unexpected();
  return value;
}

export function stringifyJson(value: Json): string {
  if (value instanceof JsonNumber) return value.text;
  if (Array.isArray(value)) return `[${value.map(stringifyJson).join(",")}]`;
  if (!(value instanceof Map)) return JSON.stringify(value);
  return `{${[...value].map(([key, item]) => `${JSON.stringify(key)}:${stringifyJson(item)}`).join(",")}}`;
}

/** Returns a string as it is, and anything else as its JSON. */
export function textOf(value: Json): string {
  return typeof value === "string" ? value : stringifyJson(value);
}

/** What lies at `path` inside nested objects, or null. */
export function dig(value: Json | undefined, ...path: string[]): Json {
  let found = value;
  for (const key of path) found = found instanceof Map ? found.get(key) : undefined;
  return found ?? null;
}

/** The text at `path`, unless it is missing or empty. */
export function textAt(value: Json | undefined, ...path: string[]): string | undefined {
  const found = dig(value, ...path);
  return found === null || found === "" ? undefined : textOf(found);
}

export function listAt(value: Json | undefined, ...path: string[]): Json[] {
  const found = dig(value, ...path);
  return Array.isArray(found) ? found : [];
}

export function isBlank(value: Json | undefined): boolean {
  return value === undefined || value === null || (typeof value === "string" && value.trim() === "");
}
