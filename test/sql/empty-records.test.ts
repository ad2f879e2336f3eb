import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { col, F, lit, Window } from "sparkts";
import { afterAll, describe, expect, test } from "vitest";
import { errorOf, noticesOf, session, sorted } from "../support/contexts.js";

const spark = session();
const folder = mkdtempSync(join(tmpdir(), "sparkts-empty-"));
afterAll(() => rmSync(folder, { recursive: true }));

const nothing = spark.range(5).where("id > 9");
const parse = ({ id }) => ({ x: id, day: "mon" });
const full = spark.createDataFrame([1, 2].map((id) => parse({ id })));
const names = spark.createDataFrame([[1, "one"]], "x bigint, name string");

test("a callback that gives no records has the columns that its source names, and a notice says so", () => {
  const empty = nothing.map((r) => ({ x: r.id }));
  expect(noticesOf(() => expect(empty.count()).toBe(0))).toContain("no records");
  expect(empty.dtypes).toEqual([["x", "void"]]);
  expect(errorOf(() => empty.select("y")).message).toContain("UNRESOLVED_COLUMN");
  expect(spark.sparkContext.emptyRDD().toDF("a", "b").columns).toEqual(["a", "b"]);
});

describe.each([
  ["known", nothing.map((r) => ({ x: r.id, day: "mon" }))],
  ["unknown", nothing.map((r) => parse(r))],
  ["never seen", spark.createDataFrame([])],
])("no records, whose columns are %s,", (kind, empty) => {
  const pathOf = (name) => join(folder, kind, name);

  test.each([
    ["are fetched", () => empty, []],
    ["are selected from", () => empty.select("day", col("x").plus(1), F.upper("day")).where("x > 1"), []],
    [
      "are reshaped",
      () =>
        empty
          .withColumn("y", F.rank().over(Window.orderBy("x")))
          .drop("day")
          .orderBy("y", "x"),
      [],
    ],
    [
      "are cleaned",
      () => empty.na.fill(0, ["x"]).na.drop(["day"]).na.fill({ x: 0 }).dropDuplicates("x").distinct(),
      [],
    ],
    [
      "are mapped",
      () =>
        empty
          .filter((r) => r.x > 1)
          .map((r) => ({ z: r.x }))
          .select("z"),
      [],
    ],
    ["are unnested", () => empty.select("day.name", F.explode("x")), []],
    ["are renamed", () => empty.toDF("a", "b").select("b"), []],
    ["are cached", () => (empty.cache().count(), empty.select("x")), []],
    ["are filled in", () => empty.na.fill(0).select(F.year("day")), []],
    ["are summed and filled in", () => empty.select(F.sum("x").as("sum")).na.fill(0), [{ sum: 0 }]],
    ["are grouped", () => empty.groupBy("day").agg(F.sum("x"), F.count("*")), []],
    ["are summed", () => empty.agg(F.count("x").as("n"), F.sum("x").as("sum")), [{ n: 0, sum: null }]],
    ["are joined", () => empty.join(names, "x").select("name", "day"), []],
    ["are joined to", () => names.join(empty, "x", "left").select("name", "day"), [{ name: "one", day: null }]],
    [
      "are filled in after a join",
      () => names.join(empty, "x", "left").na.fill("none", ["day"]).select("day"),
      [{ day: "none" }],
    ],
    [
      "are joined on a condition",
      () => names.join(empty, names.col("x").equalTo(empty.col("x")), "anti"),
      [{ x: 1, name: "one" }],
    ],
    ["are put before others", () => empty.union(full), full.collect()],
    ["are put after others", () => full.union(empty).unionByName(empty).except(empty), full.collect()],
    [
      "gain a column and join others",
      () =>
        empty
          .withColumn("n", lit(1))
          .union(full.withColumn("n", lit(1)))
          .select("x"),
      [{ x: 1 }, { x: 2 }],
    ],
    [
      "are queried",
      () => (empty.createOrReplaceTempView("e"), spark.sql("select count(e.x) n from e where day = 'mon'")),
      [{ n: 0 }],
    ],
  ])("%s", (_, make, rows) => {
    expect(sorted(make().collect())).toEqual(sorted(rows));
  });

  test("leave no trace in the rows of a join", () => {
    const [row] = names.join(empty, "x", "left").na.fill(0).collect();
    expect(Object.keys(row).filter((name) => name !== "day")).toEqual(["x", "name"]);
  });

  test("are saved, and read back", () => {
    empty.write.parquet(pathOf("parquet"));
    empty.write.option("header", true).csv(pathOf("csv"));
    empty.write.partitionBy("day").json(pathOf("json"));
    expect(spark.read.parquet(pathOf("parquet")).count()).toBe(0);
    expect(readdirSync(pathOf("csv"))).toContain("_SUCCESS");
    expect(readdirSync(pathOf("json"))).toContain("_SUCCESS");
  });

  test("don't change the types of the Parquet files that they are saved among", () => {
    empty.write.mode("append").parquet(pathOf("appended"));
    full.write.mode("append").parquet(pathOf("appended"));
    empty.write.parquet(pathOf("days/n=1"));
    full.write.parquet(pathOf("days/n=2"));
    for (const name of ["appended", "days"])
      expect(sorted(spark.read.parquet(pathOf(name)).select("x", "day").collect())).toEqual(full.collect());
  });
});
