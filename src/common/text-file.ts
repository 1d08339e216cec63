import { isAscii, isUtf8 } from "node:buffer";

/** Decodes a file as editors save it: UTF-8 or UTF-16, with or without a BOM, with any line endings. */
export function decodeTextFile(bytes: Uint8Array): string | undefined {
  const [first, second] = bytes;
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  try {
    const decoder = new TextDecoder(littleEndian ? "utf-16le" : bigEndian ? "utf-16be" : "utf-8", { fatal: true });
    const text = decoder.decode(bytes);
    return text.includes("\0") ? undefined : text.replace(/\r\n?/g, "\n");
  } catch {
    return undefined;
  }
}

/** Matches a byte that Windows-1252 leaves undefined, or more accented letters in a row than its languages have. */
const OTHER_ENCODING = /[\0\x81\x8d\x8f\x90\x9d]|[\u0080-\uffff]{5}/;

/** Also reads Windows-1252, in which Excel saves plain CSV. Gives the line where the bytes are none of these. */
export function decodeSpreadsheetFile(bytes: Buffer): string | { unreadableLine: number } {
  const unicode = decodeTextFile(bytes);
  if (unicode !== undefined) return unicode;
  const lines = bytes
    .toString("latin1")
    .split(/\r\n?|\n/)
    .map((line) => Buffer.from(line, "latin1"));
  // Unless it streams, the decoder of some versions of Node reads Latin-1, which has no euro sign.
  const western = lines.map((line) => new TextDecoder("windows-1252").decode(line, { stream: true }));
  const partlyUtf8 = lines.some((line) => isUtf8(line) && !isAscii(line));
  const unreadable = partlyUtf8
    ? lines.findIndex((line) => !isUtf8(line) || line.includes(0))
    : western.findIndex((line) => OTHER_ENCODING.test(line));
  return unreadable < 0 ? western.join("\n") : { unreadableLine: unreadable + 1 };
}
