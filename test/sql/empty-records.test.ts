import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { col, F, lit, read, Window } from "sparkts";
import { afterAll, describe, expect, test } from "vitest";
import { errorOf, IS_CLUSTER, noticesOf, session, sorted } from "../support/contexts.js";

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

function fileOf(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

const FROM_FILES = new Map([
  ["a file's header", read(fileOf("header.csv", "x,day\n"))],
  ["those of an empty array", read(fileOf("array.json", "[]"))],
  ["those of an empty file", read(fileOf("zero.csv", ""))],
]);

describe.each([
  ...FROM_FILES,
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

  // A folder's first file is saved even with no rows, and Spark may take the schema from it.
  const misleadsSpark = IS_CLUSTER && FROM_FILES.has(kind);
  test.skipIf(misleadsSpark)("don't change the types of the Parquet files that they are saved among", () => {
    empty.write.mode("append").parquet(pathOf("appended"));
    full.write.mode("append").parquet(pathOf("appended"));
    empty.write.parquet(pathOf("days/n=1"));
    full.write.parquet(pathOf("days/n=2"));
    for (const name of ["appended", "days"])
      expect(sorted(spark.read.parquet(pathOf(name)).select("x", "day").collect())).toEqual(full.collect());
  });
});

describe("files with no rows", () => {
  test("have the columns that the next step names", () => {
    const path = join(folder, "saved-json");
    nothing.map((r) => ({ x: r.id })).write.json(path);
    expect(read(path).select("x").collect()).toEqual([]);
    const header = read(fileOf("kv.csv", "k,v\n"));
    expect(header.select(col("v").plus(col("v"))).collect()).toEqual([]);
    expect(errorOf(() => header.select("w").collect()).message).toContain("UNRESOLVED_COLUMN");
  });

  test("keep the types that were asked for", () => {
    const path = fileOf("typed.csv", "k,v\n");
    expect(Object.fromEntries(read(path, { schema: "v int" }).dtypes)).toEqual({ k: "void", v: "int" });
    expect(Object.fromEntries(read(path, { inferSchema: false }).dtypes)).toEqual({ k: "string", v: "string" });
  });

  test.skipIf(IS_CLUSTER)("keep the types that they had before they were emptied", () => {
    const frame = read(fileOf("emptied.csv", "k,v\na,b\n"), { header: true });
    expect(frame.count()).toBe(1);
    fileOf("emptied.csv", "k,v\n");
    expect(frame.collect()).toEqual([]);
  });

  test("can lend their schema to other files", () => {
    const { schema } = read(fileOf("template.csv", "k,v\n"));
    const path = fileOf("filled.csv", "k,v\na,1\n");
    for (const frame of [spark.read.schema(schema).option("header", true).csv(path), read(path, { schema })])
      expect(frame.collect()).toEqual([{ k: "a", v: "1" }]);
  });

  test("can lend their schema to an array of records", () => {
    const { schema } = read(fileOf("lender.csv", "k,v\n"));
    for (const record of [{ k: "a", v: null }, ["a", null]])
      expect(spark.createDataFrame([record], schema).collect()).toEqual([{ k: "a", v: null }]);
  });

  test("can be the first day of a Parquet folder", () => {
    const path = join(folder, "first-day");
    read(fileOf("first.csv", "k,v\n")).write.mode("append").parquet(path);
    expect(read(path).columns).toEqual(["k", "v"]);
  });
});

// On a cluster it is Spark that reads Parquet.
describe.skipIf(IS_CLUSTER)("Parquet with no values", () => {
  const day = read(fileOf("day.csv", "k,v\na,1\n"));

  test.each([
    ["no rows", "k,v\n", []],
    ["a blank column", "k,v\nb,\n", [{ k: "b", v: null }]],
  ])("doesn't clash with other files, when it has %s", (name, text, rows) => {
    const other = read(fileOf(`${name}.csv`, text), { header: true });
    const path = join(folder, name);
    for (const part of [other, day]) part.write.mode("append").parquet(join(path, "all"));
    other.write.parquet(join(path, "day1"));
    day.write.parquet(join(path, "day2"));
    for (const files of [join(path, "all"), join(path, "day*")])
      for (const frame of [read(files), spark.read.parquet(files), spark.read.schema(day.schema).parquet(files)])
        expect(frame.orderBy("k").collect()).toEqual([{ k: "a", v: 1 }, ...rows]);
  });

  const folderOf = (name, ...selects) => {
    selects.forEach((select, i) => spark.sql(`select ${select}`).write.parquet(join(folder, name, `part${i}`)));
    return join(folder, name, "part*");
  };

  test("doesn't clash inside arrays and structs", () => {
    const blank = "1 n, cast(array() as array<string>) a, named_struct('p', 1, 'q', string(null)) s";
    const files = folderOf("nested", blank, "2 n, array(5) a, named_struct('p', 2, 'q', 3) s");
    expect(read(files).orderBy("n").collect()).toEqual([
      { n: 1, a: [], s: { p: 1, q: null } },
      { n: 2, a: [5], s: { p: 2, q: 3 } },
    ]);
  });

  test("adds no column, when its own are unknown", () => {
    const files = folderOf("unnamed", "1 x");
    spark.createDataFrame([]).write.parquet(join(folder, "unnamed", "part9"));
    expect(read(files).collect()).toEqual([{ x: 1 }]);
  });

  test("keeps its type where no file has a value, and still widens others", () => {
    const files = folderOf("kept", "string(null) a, 1 b", "date(null) a, bigint(null) b");
    expect(Object.fromEntries(read(files).dtypes)).toEqual({ a: "string", b: "bigint" });
  });

  test("is not a column that has a value among its nulls", () => {
    const files = folderOf("clash", "explode(array(null, 'x')) v", "1 v");
    expect(() => read(files).collect()).toThrow("PARQUET_COLUMN_DATA_TYPE_MISMATCH");
  });
});
