import { Reader } from "protobufjs/light";
import { sameName } from "../schema";
import type { RowBatch } from "./row-batch";

/** How many different values the `key` columns take in these rows. Equal values are encoded alike. */
export function distinctKeys(batches: readonly RowBatch[], key: readonly string[]): number {
  const seen = new Set<string>();
  for (const { layout, bytes } of batches) {
    const places = layout.fields.map((field) => key.findIndex((name) => sameName(name, field.name)));
    for (const reader = Reader.create(bytes); reader.pos < reader.len; ) {
      const parts = key.map(() => "");
      reader.uint32();
      for (const end = reader.uint32() + reader.pos; reader.pos < end; ) {
        const tag = reader.uint32();
        const start = reader.pos;
        reader.skipType(tag & 7);
        const place = places[(tag >>> 3) - 1] ?? -1;
        if (place >= 0) parts[place] = bytes.toString("base64", start, reader.pos);
      }
      seen.add(parts.join());
    }
  }
  return seen.size;
}
