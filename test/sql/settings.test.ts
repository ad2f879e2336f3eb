import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { F, SparkSession } from "sparkts";
import { afterAll, afterEach, describe, expect, test } from "vitest";
import { isHarmless } from "../../dist/plan/sql/setting-keys.js";
import { SPARK_DEFAULTS } from "../../dist/plan/sql/spark-defaults.js";
import { context, errorOf, noticesOf, session } from "../support/contexts.js";

const spark = session();
const folder = mkdtempSync(join(tmpdir(), "sparkts-settings-"));
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => void spark.sql("reset"));

const partsOf = (path) => readdirSync(path).filter((name) => name.startsWith("part-"));
const OBEYED = {
  "session.timeZone"() {
    spark.conf.set("spark.sql.session.timeZone", "Asia/Tokyo");
    expect(spark.sql("select hour(timestamp_seconds(0)) h").first().h).toBe(9);
  },
  "jsonGenerator.ignoreNullFields"() {
    const row = spark.sql("select 1 a, cast(null as int) b");
    const json = row.select(
      F.to_json(F.struct("*")).as("all"),
      F.to_json(F.struct("*"), { ignoreNullFields: "true" }).as("some"),
    );
    spark.conf.set("spark.sql.jsonGenerator.ignoreNullFields", "False");
    expect(json.first()).toEqual({ all: '{"a":1,"b":null}', some: '{"a":1}' });
    const path = join(folder, "json");
    row.write.json(path);
    expect(readFileSync(join(path, partsOf(path)[0]), "utf8")).toBe('{"a":1,"b":null}\n');
  },
  "parquet.compression.codec"() {
    spark.sql("set spark.sql.parquet.compression.codec=ZSTD");
    spark.range(1).write.parquet(join(folder, "zstd"));
    expect(partsOf(join(folder, "zstd"))[0]).toMatch(/\.zstd\.parquet$/);
  },
  columnNameOfCorruptRecord() {
    spark.conf.set("spark.sql.columnNameOfCorruptRecord", "bad");
    writeFileSync(join(folder, "bad.json"), "{oops\n");
    expect(spark.read.schema("a int, bad string").json(join(folder, "bad.json")).first()).toEqual({
      a: null,
      bad: "{oops",
    });
    expect(spark.sql("select from_json('{oops', 'a int, bad string').bad").first()).toSatisfy(
      (row) => Object.values(row)[0] === "{oops",
    );
  },
  cteRecursionLevelLimit() {
    const counting =
      "with recursive t(n) as (select 1 union all select n + 1 from t where n < 150) select max(n) n from t";
    expect(errorOf(() => spark.sql(counting).collect()).message).toContain("RECURSION_LEVEL_LIMIT_EXCEEDED");
    spark.conf.set("spark.sql.cteRecursionLevelLimit", 200);
    expect(spark.sql(counting).first().n).toBe(150);
  },
  pivotMaxValues() {
    spark.conf.set("spark.sql.pivotMaxValues", 2);
    expect(errorOf(() => spark.range(3).groupBy().pivot("id").count()).message).toContain("over 2 values");
  },
};

test.each(Object.keys(OBEYED))("spark.sql.%s is obeyed", (name) => OBEYED[name]());

test("each of Spark's keys takes its default, and another value only if it is obeyed or harmless", () => {
  const accepted = [];
  for (const [name, usual] of Object.entries(SPARK_DEFAULTS)) {
    const key = `spark.sql.${name}`;
    if (usual !== null) spark.conf.set(key, usual);
    if (name in OBEYED || isHarmless(key)) continue;
    try {
      noticesOf(() => spark.conf.set(key, "another"));
      accepted.push(name);
    } catch (error) {
      expect(error.message).toContain(key);
    }
  }
  expect(accepted).toEqual(["files.maxRecordsPerFile"]);
});

describe.each([
  ["conf.set", (key, value) => spark.conf.set(key, value)],
  ["SET", (key, value) => spark.sql(`SET ${key}=${value}`)],
  [
    "the builder",
    (key, value) => SparkSession.builder().sparkContext(spark.sparkContext).config(key, value).getOrCreate(),
  ],
  ["a SparkConf", (key, value) => context({ [key]: value }).session.range(1)],
])("through %s", (_, set) => {
  test.each([
    ["spark.sql.caseSensitive", "true", "It is always false"],
    ["spark.sql.files.ignoreCorruptFiles", "true", "It is always false"],
    ["spark.sql.sources.partitionOverwriteMode", "dynamic", "overwrite its own folder"],
    ["spark.sql.jsonGenerator.ignoreNullFields", "maybe", "must be true or false"],
    ["spark.sql.session.timezone", "UTC", "spark.sql.session.timeZone"],
    ["spark.sql.shuffle.partition", "4", "spark.sql.shuffle.partitions"],
  ])("%s=%s is refused", (key, value, advice) => {
    expect(errorOf(() => set(key, value)).message).toContain(advice);
  });

  test("tuning is accepted", () => {
    for (const name of ["shuffle.partitions", "adaptive.coalescePartitions.minPartitionNum"])
      expect(noticesOf(() => set(`spark.sql.${name}`, "4"))).toBe("");
  });
});

test("a setting that has no effect now says so", () => {
  expect(noticesOf(() => spark.conf.set("spark.executor.memory", "2g"))).toContain("fixed when the context starts");
  expect(noticesOf(() => context({ "spark.sql.files.maxRecordsPerFile": 5 }))).toContain("repartition");
  expect(errorOf(() => spark.conf.set("sparkts.sql.memory", "2g")).message).toContain("fixed when the context starts");
});
