import { test } from "node:test";
import { startHub, succeeded } from "../../support/hub";

// Each of these texts would keep a careless regular expression busy for minutes, or for ever.

test("a long run of invisible characters in a number or a range is refused", async (t) => {
  const span = { name: "span", type: "RANGE", rangeElementType: { type: "DATE" } };
  const hub = await startHub(t, { table: ["amount:NUMERIC", span] });
  await hub.refused(await hub.submit({ amount: `1${"\ufeff".repeat(100)}x` }), /Amount: /);
  await hub.refused(await hub.submit({ amount: "1\ufeff \u200b 2" }), /more than one cell/);
  await hub.refused(await hub.submit({ span: `[${" ".repeat(1_000_000)}x, UNBOUNDED)` }), /Span: /);
  succeeded(await hub.submit({ amount: "1 200", span: "[ 2031-03-01 , unbounded )" }));
});
