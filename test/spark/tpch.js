// Runs the 22 TPC-H queries on Spark and on sparkts, and compares the answers. The scale factor is the argument.
import { SparkSession } from "sparkts";
import { answerOf, difference, realSpark } from "./answers.js";
import { tpch } from "./tpch-data.js";

const { tables, statements } = tpch(process.argv[2] ?? "0.1");

const spark = realSpark();
const session = SparkSession.builder().config("spark.sql.session.timeZone", "UTC").getOrCreate();
const views = tables.map(([name, path]) => `create temp view ${name} using parquet options (path '${path}')`);
for (const view of views) {
  session.sql(view);
  await spark.ask(view);
}

const results = {};
for (const [number, query] of statements) {
  const start = performance.now();
  const ours = answerOf(() => session.sql(query));
  const middle = performance.now();
  const sparks = await spark.ask(query);
  if (sparks.columns?.length === 0 && !ours.error) continue;
  const verdict = sparks.error ?? ours.error ?? difference(query.trim(), ours, sparks) ?? "equal";
  results[`q${number}`] = {
    verdict,
    rows: sparks.rows?.length,
    "sparkts (ms)": Math.round(middle - start),
    "Spark (ms)": Math.round(performance.now() - middle),
  };
}
spark.stop();
console.table(results);
process.exitCode = Object.values(results).filter(({ verdict }) => verdict === "equal").length === 22 ? 0 : 1;
