// Times `read` of a clean CSV file and an aggregate against DuckDB called directly, and checks that the answers agree.
import assert from "node:assert";
import { orders, ROOT } from "./data.js";
import { describeRun, measure, median, RUNS, SHELL } from "./measure.js";

const QUERY =
  "select shop, sum(quantity) items, max(price) dearest, count(note) notes from orders group by 1 order by 1";
const timed = (code) =>
  `const began = performance.now(); ${code}
  console.log(JSON.stringify({ seconds: (performance.now() - began) / 1000, rows: rows.map((row) => row.join()) }));`;

const path = JSON.stringify(orders());
const SPARKTS = timed(`read(${path}).createTempView("orders");
  const rows = sql("${QUERY}").collect().map(Object.values);`);
const DUCKDB = timed(`const { DuckDBConnection } = await import("@duckdb/node-api");
  const connection = await DuckDBConnection.create();
  const query = "with orders as (from read_csv($1)) ${QUERY}";
  const rows = (await connection.runAndReadAll(query, [${path}])).getRows();`);

process.chdir(ROOT);
const pairs = [];
for (let run = 0; run < RUNS; run++) {
  const pair = [await measure([...SHELL, "-e", SPARKTS]), await measure(["--input-type=module", "-e", DUCKDB])];
  const [ours, theirs] = pair.map((result) => ({ ...result, open: JSON.parse(result.stdout) }));
  assert.deepStrictEqual(ours.open.rows, theirs.open.rows);
  pairs.push([ours, theirs]);
}
const compared = (secondsOf) => ({
  "sparkts (s)": +median(pairs.map(([ours]) => secondsOf(ours))).toFixed(1),
  "DuckDB (s)": +median(pairs.map(([, theirs]) => secondsOf(theirs))).toFixed(1),
  ratio: +median(pairs.map(([ours, theirs]) => secondsOf(ours) / secondsOf(theirs))).toFixed(2),
});
console.log(describeRun());
console.table({
  "launch to exit": compared(({ seconds }) => seconds),
  "shell open": compared(({ open }) => open.seconds),
});
