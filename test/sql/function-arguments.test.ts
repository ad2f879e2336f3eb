import { readFileSync } from "node:fs";
import { col, F, lit, Window } from "sparkts";
import { describe, expect, test } from "vitest";
import { parameterAt, parametersOf } from "../../dist/dialect/analysis/signatures.js";
import { FUNCTIONS } from "../../dist/dialect/functions/table.js";
import { NAMES_COLUMNS_IN_PYSPARK } from "../../dist/sql/pyspark-arguments.js";
import { noticesOf, session } from "../support/contexts.js";

const spark = session({ "spark.sql.session.timeZone": "Asia/Tokyo" });
const recorded = JSON.parse(readFileSync(new URL("../fixtures/pyspark-arguments.json", import.meta.url), "utf8"));
const PYSPARK = Object.entries(recorded)
  .filter(([name]) => Object.hasOwn(FUNCTIONS, name))
  .map(([name, found]) => ({ name, ...found, parameters: parametersOf(FUNCTIONS[name].signature) }));
const valuesOf = (frame) => frame.collect().map((row) => Object.values(row));

describe("a string that PySpark takes for a column", () => {
  const pairs = (key) => spark.createDataFrame([["abc", "ab"]], "s", key);

  test("is known for each function", () => {
    const differing = PYSPARK.filter(({ columns, parameters }) =>
      columns.some((position) => parameterAt(parameters, position)?.takesText),
    );
    expect([...NAMES_COLUMNS_IN_PYSPARK].sort()).toEqual(differing.map(({ name }) => name).sort());
  });

  test("stays text, with a notice that names col and lit", () => {
    let rows;
    const notices = noticesOf(() => (rows = valuesOf(pairs("k").select(F.startswith("s", "k")))));
    expect(rows).toEqual([[false]]);
    expect(notices).toContain('Write col("k") for the column, or lit("k") for the text.');
  });

  test.each([
    ["a filter", "a", () => pairs("a").where(F.contains("s", "a").not())],
    ["a join", "b", () => spark.range(1).join(pairs("b"), F.like("s", "b"))],
    ["trim", "c", () => pairs("C").withColumn("t", F.trim("s", "c"))],
    ["an aggregate", "d", () => pairs("d").agg(F.max(F.replace("s", "d")))],
  ])("is noticed in %s", (_, text, action) => {
    expect(noticesOf(action)).toContain(`lit("${text}")`);
  });

  test("is noticed once a callback's columns are known", () => {
    const made = spark.range(1).map(() => ({ s: "x", e: "x" }));
    expect(noticesOf(() => made.where(F.endswith("s", "e")).count())).toContain('lit("e")');
  });

  test("gets no notice where the meaning is plain", () => {
    const plain = [F.startswith("s", lit("f")), F.startswith("s", col("f")), F.startswith("s", "g"), F.instr("s", "f")];
    expect(noticesOf(() => pairs("f").select(plain))).toBe("");
  });
});

describe("null for an optional argument", () => {
  test("is left out wherever PySpark leaves out None", () => {
    // PySpark needs the fields of a timestamp, though each has a default.
    const isField = (name, position) => /make_timestamp/.test(name) && (position !== 6 || /ntz/.test(name));
    const kept = PYSPARK.flatMap(({ name, optional }) =>
      optional
        .filter((position) => !isField(name, position) && name !== "convert_timezone")
        .filter((position) => {
          const before = Array(position).fill(lit(1));
          return String(F[name](...before, null)) !== String(F[name](...before));
        })
        .map((position) => `${name} at ${position}`),
    );
    expect(kept).toEqual([]);
  });

  test("gives its default, while lit(null) is SQL's NULL", () => {
    const day = spark.sql("select timestamp_ntz'2024-01-31 09:00:00' d");
    const columns = [
      F.convert_timezone(null, lit("UTC"), "d"),
      F.convert_timezone(lit(null), lit("UTC"), "d"),
      F.round(lit(2.6), null),
      F.mask(lit("Ab1"), null, "y"),
      F.mask(lit("Ab1"), lit(null)),
      F.make_dt_interval(null, 2, null, null),
      F.instr(lit("abab"), "b", null, 2),
      F.ltrim(lit(" a"), null),
      F.coalesce(null, lit(1), null),
    ];
    expect(valuesOf(day.select(columns.map((column, i) => column.cast("string").as(`c${i}`))))).toEqual([
      ["2024-01-31 00:00:00", null, "3.0", "Xyn", "Axn", "INTERVAL '0 02:00:00' DAY TO SECOND", "4", "a", "1"],
    ]);
  });
});

test("nth_value, lag and lead take a flag that skips nulls", () => {
  const rows = spark.sql("select * from values (1, null), (2, 5), (3, null), (4, 7) as t(id, k)");
  const window = Window.orderBy("id");
  const columns = [
    F.nth_value("k", 1, true),
    F.nth_value("k", 1, false),
    F.lag("k", 1, null, true),
    F.lead("k", 1, 0, true),
  ];
  expect(valuesOf(rows.select(columns.map((column, i) => column.over(window).as(`c${i}`))).orderBy("id"))).toEqual([
    [null, null, null, 5],
    [5, null, null, 7],
    [5, null, 5, 7],
    [5, null, 5, 0],
  ]);
});

describe("an argument that would change the answer", () => {
  const numbers = spark.sparkContext.parallelize([1, 2, 3]);
  const add = (a, b) => a + b;

  test.each([
    ["reduce", () => numbers.reduce(add, 100), "fold"],
    ["reduce", () => spark.range(3).reduce(add, 100), "fold"],
    ["reduceByKeyLocally", () => numbers.keyBy(String).reduceByKeyLocally(add, 100), "foldByKey"],
    ["first", () => numbers.first((n) => n > 1), "filter"],
    ["first", () => spark.range(3).first(2), "take"],
    ["take", () => numbers.take(1, 2), "skip"],
    ["take", () => spark.range(3).take(1, 2), "offset"],
    ["collect", () => spark.range(3).collect(2), "take"],
    ["isEmpty", () => numbers.isEmpty((n) => n > 3), "filter"],
    ["sum", () => numbers.sum((n) => n * 2), "map"],
    ["mean", () => numbers.mean((n) => n * 2), "map"],
    ["countByValue", () => numbers.countByValue((n) => n % 2), "map"],
    ["zip", () => numbers.zip(numbers, numbers), "once for each"],
    ["zipWithIndex", () => numbers.zipWithIndex(1), "from 0"],
  ])("is refused by %s", (name, action, advice) => {
    expect(action).toThrow(new RegExp(`^${name} takes .*${advice}`));
  });

  test("gets a notice if it is a join's empty list of columns", () => {
    const pairs = (type) => spark.range(2).join(spark.range(3), [], type).count();
    expect(noticesOf(() => expect(pairs("cross")).toBe(6))).toBe("");
    expect(noticesOf(() => expect(pairs("inner")).toBe(6))).toContain("crossJoin");
  });

  test("gets a notice if it is the index that an array would pass to a callback", () => {
    expect(noticesOf(() => numbers.map(parseInt))).toBe("");
    expect(noticesOf(() => numbers.filter((_, i) => i > 0))).toContain("zipWithIndex");
  });

  test("is not the undefined end of a range", () => {
    expect([spark.range(5, undefined).count(), spark.sparkContext.range(5, undefined).count()]).toEqual([5, 5]);
  });
});
