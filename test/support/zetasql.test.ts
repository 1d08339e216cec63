import assert from "node:assert/strict";
import { test } from "node:test";
import { startBigQuery } from "./hub";
import { analyse, judge, NEEDS_ZETASQL } from "./zetasql";

// Other tests trust the judge when it is silent. These show that it can object.

test("the judge tells a column that is named like its table from the table's row", NEEDS_ZETASQL, async (t) => {
  const bigquery = await startBigQuery(t);
  await bigquery.loadCsv("geo.country", "country\nNO\n");
  await judge(bigquery, "SELECT c.`country` FROM `geo.country` AS c");
  await assert.rejects(judge(bigquery, "SELECT `country` FROM `geo.country`"), /ZetaSQL disagrees/);
});

test("the judge refuses a MERGE that inserts a value of the wrong type", NEEDS_ZETASQL, async (t) => {
  const bigquery = await startBigQuery(t, { "sales.days": "day:DATE" });
  const merge = (value: string) =>
    `MERGE \`sales.days\` AS t USING (SELECT ${value} AS x) AS s ON FALSE WHEN NOT MATCHED THEN INSERT (day) VALUES (s.x)`;
  await analyse(bigquery, merge("DATE '2031-03-04'"));
  await assert.rejects(analyse(bigquery, merge("1")));
});
