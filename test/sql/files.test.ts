import fc from "fast-check";
import { appendFileSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { col, F } from "sparkts";
import { describe, expect, test } from "vitest";
import { errorOf, session } from "../support/contexts.js";
import { fileWith, folderWith } from "../support/files.js";
import { WRITTEN } from "./written-rows.js";

const spark = session({ "spark.files.maxPartitionBytes": "64" });
const newPath = (name = "out") => join(folderWith(), name);
const idsIn = (path) =>
  spark.read
    .parquet(path)
    .collect()
    .map(({ id }) => id)
    .sort();
const partsIn = (path) =>
  readdirSync(path)
    .filter((name) => name.startsWith("part-"))
    .map((name) => readFileSync(join(path, name), "utf8"));

test.each(Object.entries(WRITTEN))(
  "%s reads back as it was written",
  (_, { format, query, options, partitionBy = [] }) => {
    const [frame, path] = [spark.sql(query), newPath("it's [a] *dir*, é")];
    frame.write.format(format).options(options).partitionBy(partitionBy).save(path);
    const reader = spark.read.format(format).options(options);
    const read = (format === "parquet" ? reader : reader.schema(frame.schema)).load(path);
    expect(read.dtypes).toEqual(frame.dtypes);
    expect(read.orderBy("id").collect()).toEqual(frame.collect());
  },
);

test("text files have a header and quotes as Spark writes them, and a part for each partition", () => {
  const [csv, text, empty] = [newPath(), newPath(), newPath()];
  spark.sql(`select 1 \`a,b\`, 'x"y' c, null d, '' e`).write.csv(csv, { header: true });
  expect(partsIn(csv)).toEqual(['"a,b",c,d,e\n1,"x\\"y",,""\n']);
  spark.range(4).select(col("id").cast("string")).repartition(2).write.text(text);
  expect(partsIn(text)).toEqual(["0\n2\n", "1\n3\n"]);
  expect(spark.read.textFile(text).collect().sort()).toEqual(["0", "1", "2", "3"]);
  spark.range(0).write.parquet(empty);
  expect([spark.read.parquet(empty).columns, readdirSync(empty)[0]]).toEqual([["id"], "_SUCCESS"]);
});

describe("save modes", () => {
  test("refuse, ignore, append to or replace a folder", () => {
    const path = newPath();
    spark.range(0, 1).write.parquet(path);
    expect(errorOf(() => spark.range(1, 2).write.parquet(path)).message).toMatch(/already exists.*overwrite/);
    spark.range(2, 3).write.mode("ignore").parquet(path);
    spark.range(3, 4).write.mode("append").parquet(path);
    expect(idsIn(path)).toEqual([0, 3]);
    const old = spark.read.parquet(path);
    old.select(col("id").plus(1).as("id")).write.mode("overwrite").parquet(path);
    expect([idsIn(path), readdirSync(join(path, ".."))]).toEqual([[1, 4], ["out"]]);
    expect(errorOf(() => old.count()).message).toMatch(/is gone. Read the path again/);
  });

  test.each(["overwrite", "append"])("a failed %s leaves the folder as it was", (mode) => {
    const path = newPath();
    spark.range(2).write.parquet(path);
    const failing = spark.range(500_000).selectExpr("10 div (400000 - id) id", "id % 2 k");
    expect(errorOf(() => failing.write.mode(mode).partitionBy("k").parquet(path)).message).toMatch(/DIVIDE_BY_ZERO/);
    expect([idsIn(path), readdirSync(join(path, ".."))]).toEqual([[0, 1], ["out"]]);
  });
});

test.each([
  [() => spark.sql("select 1 a, 2 A").write.json(newPath()), /Several columns are called A/],
  [() => spark.sql("select array(1) a").write.csv(newPath()), /CSV can't hold ARRAY<INT>/],
  [() => spark.range(1).write.partitionBy("nope").csv(newPath()), /no column `nope`/],
  [() => spark.range(1).write.mode("overwrite").csv("."), /would remove the working folder/],
  [() => spark.read.option("heder", true).csv(fileWith("a")), /option heder.*Did you mean header/],
  [() => spark.read.csv(fileWith("a,".repeat(10_000))), /over 10000 columns/],
  [() => spark.read.json(fileWith(`{"a":${"[".repeat(64)}${"]".repeat(64)}}`)), /nested more than 64 deep/],
  [() => spark.read.format("orc"), /doesn't support the format orc/],
  [() => spark.read.csv(join(folderWith({ "data.csv": "" }), "Data.txt")), /does not exist: .*Did you mean data.csv/],
  [() => spark.read.parquet(fileWith("not really Parquet, but long enough")), /input.txt/],
  [
    () => spark.read.schema("a int").csv(fileWith("1\n2\nx\n"), { mode: "FAILFAST" }).count(),
    /doesn't fit.*: x[^]*input.txt, line 3/,
  ],
])("%s is refused", (action, message) => {
  expect(errorOf(action).message).toMatch(message);
});

test("each action reads the file as it then is, and knows each row's file", () => {
  const path = fileWith("a,b\n1,2\n", "grows.csv");
  const frame = spark.read.csv(path, { header: true, inferSchema: true });
  expect(frame.select("b", F.input_file_name().as("file")).collect()).toEqual([{ b: 2, file: `file://${path}` }]);
  appendFileSync(path, "3\n");
  expect(frame.collect()).toEqual([
    { a: 1, b: 2 },
    { a: 3, b: null },
  ]);
});

test("DuckDB's CSV reader is only used where it agrees with ours", () => {
  const fields = [
    "1",
    "-0",
    "007",
    "3000000000",
    "1.5",
    "1e3",
    " 2",
    "true",
    "TRUE",
    "2020-02-29",
    "2021-02-29",
    "2020-01-02 03:04:05",
    "NaN",
    "",
    '""',
    '"7"',
    '"a,b"',
    '"a""b"',
    '"a\\"b"',
    'a"b',
    "é",
    " ",
    "#",
  ];
  const column = fc.uniqueArray(fc.constantFrom(...fields), { minLength: 1, maxLength: 2 });
  const lines = fc.array(column, { minLength: 1, maxLength: 3 }).chain((columns) => {
    const line = fc.tuple(...columns.map((values) => fc.constantFrom(...values))).map((row) => row.join());
    return fc.array(
      fc.oneof({ weight: 30, arbitrary: line }, { weight: 1, arbitrary: fc.constantFrom("", "x,y,z,w") }),
      { minLength: 2, maxLength: 12 },
    );
  });
  const choices = fc.record({ header: fc.boolean(), inferSchema: fc.boolean(), escape: fc.constantFrom("\\", '"') });
  fc.assert(
    fc.property(lines, fc.constantFrom("\n", "\r\n", "\r"), fc.boolean(), choices, (rows, end, isEnded, options) => {
      const path = folderWith({ "a.csv": rows[0], "b.csv": rows.join(end) + (isEnded ? end : "") });
      // No line is a comment, but the option rules out DuckDB's reader.
      const [quick, careful] = [options, { ...options, comment: "~" }].map((given) => spark.read.csv(path, given));
      expect([quick.dtypes, quick.collect()]).toEqual([careful.dtypes, careful.collect()]);
    }),
    { seed: 11, numRuns: Number(process.env.SPARKTS_TEST_RUNS ?? 120) },
  );
});
