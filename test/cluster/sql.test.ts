import { join } from "node:path";
import { col, F } from "sparkts";
import { expect, test } from "vitest";
import { errorOf, session } from "../support/contexts.js";
import { folderWith } from "../support/files.js";

const spark = session();
const embedded = session({}, "local[1]");

const EVERY_TYPE = `select 1Y y, 9223372036854775807L big, float(0.1) f, double('-inf') d, 12345678901234567890.12BD dec,
  'a"\\\\\\n😀' s, x'00ff' bytes, date'1500-01-01' day, timestamp'1969-12-31 23:59:59.999999' ts, true yes, int(null) none,
  array(1, null) list, map('k', array(1.5D)) lookup, named_struct('a', named_struct('c', date'2024-02-29')) nested`;

test("values of every type arrive as they do embedded, also in callbacks and UDFs", () => {
  const [expected] = embedded.sql(EVERY_TYPE).collect();
  const rows = spark.sql(EVERY_TYPE);
  expect(rows.collect()).toEqual([expected]);
  expect(
    spark
      .createDataFrame(
        rows.rdd.map((row) => row),
        rows.schema,
      )
      .collect(),
  ).toEqual([expected]);
  const same = rows.schema.fields.map(({ name, dataType }) => F.udf((value) => value, dataType)(col(name)).as(name));
  expect(rows.select(...same).collect()).toEqual([expected]);
});

test("SQL is Spark's own, with its catalog and functions, and needs no Node there", () => {
  const bare = session({ "sparkts.executor.node": "/absent/node" });
  const table = `kept_${process.pid}`;
  bare.createDataFrame([{ n: 1 }, { n: 2 }]).write.saveAsTable(table);
  bare.range(3, 4).write.insertInto(table);
  expect(spark.sql(`select sum(n) total, java_method('java.lang.Math', 'abs', -7) own from ${table}`).first()).toEqual({
    total: 6,
    own: "7",
  });
  bare.sql(`drop table ${table}`);
  expect(errorOf(() => spark.table(table).count()).message).toContain("TABLE_OR_VIEW_NOT_FOUND");
});

test("a registered function runs in SQL, and its error has the arguments", () => {
  spark.udf.register("inverse", (n) => (n === 0 ? null.value : 1 / n), "double");
  expect(spark.sql("select sum(inverse(id)) x from range(1, 3)").first().x).toBe(1.5);
  expect(errorOf(() => spark.sql("select inverse(id) from range(1)").collect()).message).toMatch(
    /Cannot read prop[^]*\[ ?0 ?\]/,
  );
});

test("a column of a Dataset still names it after a callback has filtered it", () => {
  const numbers = spark.range(4);
  expect(
    numbers
      .filter((row) => row.id > 1)
      .select(numbers.col("id"))
      .collect(),
  ).toEqual([{ id: 2 }, { id: 3 }]);
});

test("what one engine writes, the other reads", () => {
  const folder = folderWith();
  const query = "select id, id % 2 part, concat('é,\"', id) text from range(4)";
  spark.sql(query).write.partitionBy("part").parquet(join(folder, "parquet"));
  embedded.sql(query).write.option("header", true).csv(join(folder, "csv"));
  const expected = embedded.sql(query).collect();
  expect(embedded.read.parquet(join(folder, "parquet")).orderBy("id").collect()).toEqual(expected);
  expect(
    spark.read.options({ header: true, inferSchema: true }).csv(join(folder, "csv")).orderBy("id").collect(),
  ).toEqual(expected);
});

test("what a cluster can't do is refused by name", () => {
  const calls = spark.sparkContext.longAccumulator();
  const counting = F.udf((n) => (calls.add(1), n), "bigint");
  expect(
    errorOf(() =>
      spark
        .range(1)
        .select(counting(col("id")))
        .collect(),
    ).message,
  ).toContain("can't use an accumulator");
  expect(errorOf(() => spark.sparkContext.range(0, 1).saveAsObjectFile("hdfs://127.0.0.1:1/x")).message).toContain(
    "saveAsObjectFile needs a file: path",
  );
});

test("1,000 terms joined by or reach the server, and what is too deep for it is refused", () => {
  const terms = Array.from({ length: 1000 }, (_, i) => col("id").equalTo(i * 2));
  const numbers = spark.range(10);
  expect(numbers.where(terms.reduce((all, next) => all.or(next))).count()).toBe(5);
  const sum = terms.reduce((all) => all.plus(1), col("id"));
  expect(errorOf(() => numbers.select(sum)).message).toMatch(/QUERY_TOO_COMPLEX.*500 deep/);
});
