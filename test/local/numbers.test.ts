import assert from "node:assert/strict";
import { test } from "node:test";
import type { Field } from "../../src/bigquery/schema";
import { LocalBigQuery } from "../../src/local/bigquery";
import { followedSql, keptSourceSql } from "../../src/records/source-sql";
import { judge } from "../support/zetasql";

const field = (type: string, limits = {}) => ({ name: "units", type, mode: "NULLABLE", ...limits }) as Field;
const followed = (text: string, from: string, own: Field) =>
  followedSql(own, field(from), `CAST('${text}' AS ${from})`);
const MONEY = { precision: 5, scale: 2 };

const CASES: [sql: string, expected: string | null][] = [
  [followed("2.5", "FLOAT64", field("INT64")), "3"],
  [followed("-2.5", "NUMERIC", field("INT64")), "-3"],
  [followed("1e19", "FLOAT64", field("INT64")), null],
  [followed("nan", "FLOAT64", field("NUMERIC")), null],
  [followed("1234567890.12", "FLOAT64", field("NUMERIC")), "1234567890.119999886"],
  [followed("0.0009765625", "FLOAT64", field("NUMERIC")), "0.000976563"],
  [followed("0.1", "FLOAT64", field("BIGNUMERIC")), "0.10000000000000000555111512312578270212"],
  [followed("-0.125", "NUMERIC", field("NUMERIC", MONEY)), "-0.13"],
  [followed("999.994", "NUMERIC", field("NUMERIC", MONEY)), "999.99"],
  [followed("999.995", "NUMERIC", field("NUMERIC", MONEY)), null],
  [followed("100.005", "BIGNUMERIC", field("BIGNUMERIC", MONEY)), "100.01"],
  [followed("0.5", "NUMERIC", field("NUMERIC", { precision: 2, scale: 2 })), "0.5"],
  [followed("0.1", "NUMERIC", field("FLOAT64")), "0.1"],
  ["SAFE_DIVIDE(NUMERIC '2', NUMERIC '-3')", "-0.666666667"],
  ["SAFE_DIVIDE(NUMERIC '2', NUMERIC '0')", null],
  ["SAFE_MULTIPLY(NUMERIC '1e28', NUMERIC '10')", null],
  ["SAFE_ADD(NUMERIC '1', CAST(NULL AS NUMERIC))", null],
  [keptSourceSql(`'{"sources":{"units":"7"}}'`, field("INT64")), "=7"],
  [keptSourceSql(`'{"sources":{"units":null}}'`, field("INT64")), ""],
  [keptSourceSql(`'{"sources":{"old_units":null}}'`, field("INT64")), null],
];

test("the local BigQuery reads a source's numbers as BigQuery does", async (t) => {
  const bigquery = await LocalBigQuery.start();
  t.after(() => bigquery.close());
  const sql = `SELECT ${CASES.map(([one], at) => `CAST(${one} AS STRING) AS case_${at}`).join(", ")}`;
  assert.deepEqual(
    Object.values((await bigquery.query(sql)).rows[0] ?? {}),
    CASES.map(([, expected]) => expected),
  );
  await judge(bigquery, sql);
});
