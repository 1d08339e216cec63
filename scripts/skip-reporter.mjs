/** A reporter for node:test that writes one line for each skipped test: its reason. */
export default async function* skipReasons(events) {
  for await (const { type, data } of events) {
    if (type === "test:pass" && typeof data.skip === "string") yield `${data.skip}\n`;
  }
}
