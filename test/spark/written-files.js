// Checks that Spark reads the files that sparkts writes as the rows that went in.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SparkSession } from "sparkts";
import { WRITTEN } from "../sql/written-rows.js";
import { answerOf, difference, realSpark } from "./answers.js";

const folder = mkdtempSync(join(tmpdir(), "written-"));
const spark = realSpark();
const session = SparkSession.builder().config("spark.sql.session.timeZone", "UTC").getOrCreate();
const results = {};
for (const [name, { format, query, options, partitionBy = [] }] of Object.entries(WRITTEN)) {
  const [frame, path] = [session.sql(query), join(folder, name)];
  frame.write.format(format).options(options).partitionBy(partitionBy).save(path);
  const settings = Object.entries({ path, ...options }).map(([key, value]) => `${key} '${value}'`);
  const schema = format === "parquet" ? "" : `(${frame.schema.toDDL().replaceAll(" NOT NULL", "")})`;
  await spark.ask(`create or replace temp view written ${schema} using ${format} options (${settings.join(", ")})`);
  const sparks = await spark.ask("select * from written");
  results[name] =
    sparks.error ??
    difference(
      "",
      answerOf(() => frame),
      sparks,
    ) ??
    "equal";
}
spark.stop();
rmSync(folder, { recursive: true });
console.table(results);
process.exitCode = Object.values(results).every((verdict) => verdict === "equal") ? 0 : 1;
