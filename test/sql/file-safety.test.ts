// Files that were once read or written with rows lost or changed, and no word of it.
import {
  appendFileSync,
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { F, read } from "sparkts";
import { describe, expect, test } from "vitest";
import { folderName } from "../../dist/engines/duckdb/partition-folders.js";
import { errorOf, noticesOf, session, sorted } from "../support/contexts.js";
import { fileWith, folderWith, ROOT } from "../support/files.js";
import { runs } from "../support/generators.js";

const spark = session({ "spark.files.maxPartitionBytes": "4k" });
const sc = spark.sparkContext;
const newPath = () => join(folderWith(), "out");
const fixture = (name) => join(ROOT, "test/fixtures/tables", name);
const messageOf = (action) => errorOf(() => noticesOf(action)).message;
const valuesOf = (frame) => frame.collect().map((row) => Object.values(row)[0]);

function quietly(action) {
  let result;
  noticesOf(() => (result = action()));
  return result;
}

describe("Parquet", () => {
  function save(select, path) {
    const out = newPath();
    spark.sql(`select ${select}`).write.parquet(out);
    copyFileSync(join(out, readdirSync(out).sort().at(-1)), path);
  }
  function filesOf(...values) {
    const folder = folderWith();
    values.forEach((value, i) => save(`${i} id, ${value} v`, join(folder, `${i}.parquet`)));
    return folder;
  }

  test.each([
    ["9007199254740993", "1.5d"],
    ["1.5d", "9007199254740993"],
    ["'007'", "7"],
    ["true", "7"],
    ["cast(1.25 as decimal(30,2))", "1.5d"],
    ["cast(1 as decimal(38,0))", "1.0000000001"],
    ["date'2024-01-02'", "timestamp'2024-01-02 03:04:05'"],
    ["named_struct('a', array(9007199254740993))", "named_struct('A', array(1.5d))"],
  ])("%s in one file and %s in another are refused", (...values) => {
    const folder = filesOf(...values);
    const frame = spark.read.parquet(folder);
    const mismatch = /PARQUET_COLUMN_DATA_TYPE_MISMATCH.*1\.parquet holds v as/;
    expect(messageOf(() => frame.collect())).toMatch(mismatch);
    expect(messageOf(() => read(folder))).toMatch(mismatch);
    expect(valuesOf(frame.select("id"))).toEqual([0, 1]);
  });

  test.each([
    ["7", "9007199254740993", "bigint", [7, 9007199254740993n]],
    ["1.5f", "16777217", "double", [1.5, 16777217]],
    ["1.25", "100", "decimal(12,2)", [1.25, 100]],
    ["'a'", "x'62'", "string", ["a", "b"]],
    [
      "named_struct('a', 1)",
      "named_struct('b', 'x')",
      "struct<a:int,b:string>",
      [
        { a: 1, b: null },
        { a: null, b: "x" },
      ],
    ],
  ])("%s and %s are read as %s", (first, second, type, values) => {
    const frame = spark.read.parquet(filesOf(first, second)).select("v");
    expect([frame.dtypes, valuesOf(frame)]).toEqual([[["v", type]], values]);
  });

  test("a column with no type takes that of the other files", () => {
    const folder = filesOf("'a'");
    expect(spark.read.parquet(fixture("untyped.parquet")).dtypes).toEqual([["v", "int"]]);
    expect(valuesOf(spark.read.parquet(fixture("untyped.parquet"), folder))).toEqual([null, "a"]);
  });

  test("a decimal of over 38 digits is refused, unless a schema leaves it out", () => {
    const path = fixture("decimal256.parquet");
    expect(messageOf(() => spark.read.parquet(path))).toMatch(/EXCEEDS_MAX_PRECISION.* wide as DECIMAL\(39,2\)/);
    expect(messageOf(() => read(path, { schema: "inside array<double>" }))).toMatch(/inside as DECIMAL\(50,2\)/);
    expect(valuesOf(spark.read.schema("narrow decimal(10,2)").parquet(path))).toEqual([12.5]);
  });

  test("a damaged file is called that", () => {
    const bytes = readFileSync(fixture("untyped.parquet"));
    const path = fileWith(bytes.fill(0xff, 4, bytes.length - 8));
    expect(messageOf(() => spark.read.parquet(path))).toMatch(/A Parquet file is damaged/);
  });

  test.each([
    ["1 a", "1 z", "a"],
    ["named_struct('x', 1) a", "named_struct('y', 1) a", "a.x"],
    ["array(named_struct('x', 1)) a", "array(named_struct('y', 1)) a", "a.x"],
  ])("a file of %s is refused once it holds %s", (before, after, lost) => {
    const folder = folderWith();
    for (const name of ["1.parquet", "2.parquet"]) save(before, join(folder, name));
    const frames = [quietly(() => read(folder)), spark.read.parquet(folder)];
    save(after, join(folder, "2.parquet"));
    for (const frame of frames)
      expect(messageOf(() => frame.collect())).toContain(
        `2.parquet has changed, and its columns with it: ${lost} is gone`,
      );
  });

  test("a file that is replaced is read by its new types", () => {
    const path = join(folderWith(), "a.parquet");
    save("1L sparkts_file", path);
    const frame = spark.read.parquet(path);
    save("2 sparkts_file", path);
    expect(valuesOf(frame)).toEqual([2]);
    save("2.5d sparkts_file", path);
    expect(messageOf(() => frame.collect())).toMatch(/holds sparkts_file as DOUBLE, not BIGINT/);
  });
});

describe("a table with a log", () => {
  test.each([
    ["a Delta table", "_delta_log/00000000000000000000.json"],
    ["a Hudi table", ".hoodie/hoodie.properties"],
    ["a Paimon table", "snapshot/snapshot-1"],
    ["an Iceberg table", "metadata/v1.metadata.json"],
  ])("is refused as %s by every reader and writer", (kind, log) => {
    const folder = folderWith({ [log]: "{}", "k=1/part-0.csv": "a\n1\n" });
    const uses = [
      () => read(folder),
      () => read(join(folder, "k=1")),
      () => read(join(folder, "**/*.csv")),
      () => spark.read.parquet(folder),
      () => spark.read.json(join(folder, "*")),
      () => spark.sql(`select * from parquet.\`${folder}\``),
      () => sc.csvFile(folder).count(),
      () => sc.textFile(folder).count(),
      () => sc.wholeTextFiles(join(folder, "k=1")).count(),
      () => spark.range(1).write.mode("append").parquet(folder),
      () => spark.range(1).write.mode("overwrite").parquet(join(folder, "k=1")),
      () => sc.parallelize([1]).saveAsTextFile(join(folder, "k=2")),
    ];
    for (const use of uses) expect(messageOf(use)).toContain(`${folder} is ${kind}`);
    expect(sc.textFile(join(folder, "k=1/part-0.csv")).collect()).toEqual(["a", "1"]);
  });

  test("a streaming query's unfinished files are passed over", () => {
    const log = 'v1\n{"path":"file:///elsewhere/a.csv","action":"add"}';
    const folder = folderWith({ "_spark_metadata/0": log, "a.csv": "done\n", "b.csv": "unfinished\n" });
    expect(valuesOf(spark.read.csv(folder))).toEqual(["done"]);
    expect(messageOf(() => sc.textFile(folder).count())).toMatch(/output of a streaming query/);
  });
});

describe("a file that changes after it was first read", () => {
  test.each([
    ["sc.csvFile", (path) => sc.csvFile(path)],
    ["read", (path) => read(path)],
    ["spark.read.csv", (path) => spark.read.csv(path, { header: true })],
  ])("is refused by %s if its columns have moved", (_, open) => {
    const path = fileWith("a,b\n1,2\n");
    const rows = quietly(() => open(path));
    expect(quietly(() => rows.count())).toBe(1);
    writeFileSync(path, "b,a\n2,1\n");
    expect(messageOf(() => rows.collect())).toMatch(/has changed.* Read it again/);
  });

  test.each([
    ["json", {}, '{"a":1}', '{"zz":5}', "a is gone"],
    ["json", {}, '{"a":1}', '{"a":2.5}', "a is no longer BIGINT"],
    ["json", {}, '{"a":[{"x":1}]}', '{"a":[{"y":1}]}', "a.x is gone"],
    ["json", {}, '{"a":[{"x":1}]}', '{"a":[{"x":"one"}]}', "a is no longer ARRAY"],
    ["csv", { header: true, inferSchema: true }, "a\n1\n", "a\n2.5\n", "a is no longer INT"],
    ["csv", {}, "1,2\n", "1\n", "its columns with it"],
  ])("is refused by spark.read.%s with %j if %j becomes %j", (format, options, before, after, problem) => {
    const path = fileWith(before);
    const frame = spark.read[format](path, options);
    expect(frame.collect()).toHaveLength(1);
    writeFileSync(path, after);
    expect(messageOf(() => frame.collect())).toContain(problem);
  });

  test("is read while it fits, with a notice of a new column", () => {
    const path = fileWith('{"a":1.5,"b":"x"}\n');
    const [inferred, given] = [spark.read.json(path), spark.read.schema("c int").json(path)];
    writeFileSync(path, '{"a":2,"b":null,"z":1}\n');
    expect(noticesOf(() => expect(inferred.collect()).toEqual([{ a: 2, b: null }]))).toMatch(
      /new column z is left out/,
    );
    expect(given.collect()).toEqual([{ c: null }]);
  });

  test("is not cut off at its old length without a word", () => {
    const path = fileWith("a\n");
    const lines = sc.textFile(path, 1);
    expect(lines.count()).toBe(1);
    appendFileSync(path, "b\nc\n");
    expect(noticesOf(() => lines.count())).toMatch(/has grown since it was first read/);
    writeFileSync(path, "x\ny\nz\n");
    expect(messageOf(() => lines.count())).toMatch(/has changed since it was first read/);
  });
});

describe("CSV", () => {
  test("a header below comments is no row, in whichever split it falls", () => {
    for (const above of ["# one\n# two\n", "# note\n\n".repeat(1200)]) {
      const frame = spark.read.csv(fileWith(`${above}k,v\na,1\n`), { header: true, comment: "#" });
      expect(frame.collect()).toEqual([{ k: "a", v: "1" }]);
    }
  });

  test("headers that differ get a notice", () => {
    const folder = folderWith({ "1.csv": "a,b\n1,2\n", "2.csv": "b,a\n2,1\n" });
    expect(noticesOf(() => spark.read.csv(folder, { header: true }))).toMatch(/2\.csv has another header/);
  });

  test("a schema in another order than the header gets a notice", () => {
    const reader = spark.read.schema("qty int, price int");
    expect(noticesOf(() => reader.csv(fileWith("price,qty\n100,2\n"), { header: true }).collect())).toMatch(
      /has qty in another place than the schema/,
    );
  });

  test("spaces around a value come back from both readers", () => {
    const rows = [" x ", "y\t", "\xa0z", " 7", "a b"].map((v, id) => ({ id, " v": v }));
    const path = newPath();
    spark.createDataFrame(rows).write.csv(path, { header: true });
    expect(quietly(() => read(path).collect())).toEqual(rows);
    expect(spark.read.csv(path, { header: true, inferSchema: true }).collect()).toEqual(rows);
  });

  test("one column keeps its blank rows", () => {
    const values = ["x", null, "", " ", "#c", "\ufeff", "\xa0"];
    const frame = spark.createDataFrame(values.map((v) => ({ v })));
    const exact = { nullValue: "NULL" };
    const plain = newPath();
    frame.write.csv(plain);
    expect(valuesOf(spark.read.csv(plain, { comment: "#" }))).toEqual(["x", null, null, " ", "#c", "\ufeff", "\xa0"]);
    expect(valuesOf(quietly(() => read(plain, { header: false, trim: false })))).toEqual(values.map((v) => v || null));
    const kept = newPath();
    frame.write.csv(kept, exact);
    expect(valuesOf(spark.read.csv(kept, exact))).toEqual(values);
  });

  test("in one column, read takes a pair of quotes for a null and a blank line for nothing", () => {
    const path = fileWith('""\n1\n\n""\n2\n');
    for (const open of [() => read(path), () => sc.csvFile(path, 3)])
      expect(quietly(() => valuesOf(open()))).toEqual([null, 1, null, 2]);
  });

  test("a line of millions of commas is refused at the column limit", () => {
    const commas = ",".repeat(3_000_000);
    for (const text of [commas, `a,b\n${"1,2\n".repeat(300)}${commas}\n`])
      expect(messageOf(() => read(fileWith(text)))).toMatch(/has over 10000 columns, which is the limit/);
  });

  test("a message cuts no number in two", () => {
    const path = fileWith(`${"x".repeat(195)},1234567890\n`);
    expect(messageOf(() => spark.read.schema("a int").csv(path, { mode: "FAILFAST" }).collect())).toMatch(/x,…/);
  });
});

test("a JSON array of plain values gives a row for each, even if all are null", () => {
  const rowsOf = (text, options) => quietly(() => read(fileWith(text, "a.json"), options).collect());
  expect(rowsOf("[null]")).toEqual([{ value: null }]);
  expect(rowsOf("[1]", { schema: "note string" })).toEqual([{ value: 1, note: null }]);
});

describe("options", () => {
  const path = fileWith("n\n1\nNA\nN/A\n");

  test("nullValue may be several texts", () => {
    const options = { nullValue: ["NA", "N/A"] };
    expect(valuesOf(quietly(() => read(path, options)))).toEqual([1, null, null]);
    expect(quietly(() => valuesOf(sc.csvFile(path, options)))).toEqual([1, null, null]);
  });

  test("flags and modes ignore case", () => {
    const out = newPath();
    spark.range(1).write.mode("OverWrite").csv(out, { HEADER: "True", quoteAll: "TRUE", compression: "GZip" });
    const options = { header: "TRUE", inferSchema: "True", mode: "failFast" };
    expect(spark.read.csv(out, options).collect()).toEqual([{ id: 0 }]);
    expect(quietly(() => read(out, options)).collect()).toEqual([{ id: 0 }]);
  });

  test.each([
    [() => read(path, { nullValue: [{}] }), /nullValue must be a string, not/],
    [() => read(path, { delimiter: [",", ";"] }), /delimiter must be a string, not an array/],
    [() => read(path, { comment: true }), /comment must be a string/],
    [() => read(path, { header: null }), /header must be .* Leave it out/],
    [() => read(path, { nullValues: "NA" }), /option nullvalues .*nullValue/],
    [() => read(path, { sep: ";", delimiter: "|" }), /sep and delimiter differ/],
    [() => read(fileWith('{"a":"NA"}'), { nullValue: ["NA"] }), /option nullValue for JSON/],
    [() => read(fixture("untyped.parquet"), { skipRows: 1 }), /option skipRows for Parquet/],
    [() => spark.read.csv(path, { nullValue: ["NA"] }), /Only read and csvFile take several/],
    [() => spark.read.csv(path, { preferDate: "yes" }), /preferDate must be true or false/],
    [() => spark.read.option("header").csv(path), /header needs a value/],
    [() => spark.range(1).write.csv(newPath(), { mode: "overwrite" }), /Use write.mode\("overwrite"\)/],
  ])("%s is refused", (action, message) => expect(messageOf(action)).toMatch(message));
});

describe("writing", () => {
  const MIXED = "1 i, cast(null as string) s, 'a,b' u, '' e, 9 z";
  const textOf = (path) => valuesOf(spark.read.text(path)).join("\n");
  const readBack = (frame, path, options) => spark.read.schema(frame.schema).csv(path, options).collect();

  test.each([
    ["'a|' a, '|b' b, 'c|d' c, 1 z", { sep: "||" }, '"a|"|||b||c|d||1'],
    [MIXED, { nullValue: "n,a" }, '1,"n,a","a,b","",9'],
    [MIXED, { nullValue: 'n"a', quoteAll: true }, '"1","n\\"a","a,b","","9"'],
    ["'a,b' a, 'c\\\\' b", { escape: "" }, '"a,b",c\\'],
    ["'\"a\"' a, 1 z", { quote: "" }, '"a",1'],
    ["12 a, 3 z", { quote: "1" }, "1\\121,3"],
    [
      "double('nan') a, double('inf') b, double('-inf') c",
      { nanValue: "x", positiveInf: "p", negativeInf: "m" },
      "NaN,Infinity,-Infinity",
    ],
  ])("%s with %j reads back equal", (select, options, text) => {
    const frame = spark.sql(`select ${select}`);
    const path = newPath();
    frame.write.csv(path, options);
    expect(textOf(path)).toBe(text);
    expect(readBack(frame, path, options)).toEqual(frame.collect());
  });

  test("one column with no quote is written as it is", () => {
    const path = newPath();
    spark.sql("select 'a,b' line").write.csv(path, { quote: "" });
    expect(textOf(path)).toBe("a,b");
  });

  test("emptyValue takes the place of an empty string, quoted as in Spark", () => {
    const path = newPath();
    spark.sql(`select ${MIXED}`).write.csv(path, { emptyValue: "e,f", nullValue: "N" });
    expect(textOf(path)).toBe('1,N,"a,b","e,f",9');
  });

  test.each([
    [MIXED, { quote: "" }, /holds the separator or a line end, and the option quote is empty/],
    ["1 `a,b`, 2 z", { quote: "", header: true }, /option quote is empty/],
    ["1 a, string(null) b", { quote: "", nullValue: "n,a" }, /option quote is empty/],
    ["1 a, '' b", { quote: "", nullValue: "N" }, /empty string would read as null/],
    ["'\ufeffa' a", { quote: "" }, /byte order mark/],
    ["'a\",b' a, 1 z", { escape: "" }, /option escape is empty/],
    [MIXED, { sep: '"' }, /sep can't hold the quote/],
    [MIXED, { sep: "\n" }, /sep can't hold a line end/],
    [MIXED, { escape: "\r" }, /escape can't hold a line end/],
    [MIXED, { quote: " " }, /quote can't be blank/],
    [MIXED, { quote: "", quoteAll: true }, /quoteAll needs a quote/],
  ])("%s with %j is refused, with nothing saved", (select, options, message) => {
    const folder = folderWith();
    expect(messageOf(() => spark.sql(`select ${select}`).write.csv(join(folder, "out"), options))).toMatch(message);
    expect(readdirSync(folder)).toEqual([]);
  });

  test("timeZone is refused where folders' names would pass over it", () => {
    const writer = spark.sql("select 1 a, timestamp'2024-01-02' t").write.partitionBy("t");
    expect(messageOf(() => writer.json(newPath(), { timeZone: "Pacific/Chatham" }))).toMatch(
      /timeZone with partitionBy/,
    );
  });

  test("any CSV reads back equal, or is refused for an empty quote or escape", () => {
    const pieces = fc.constantFrom(..."ab1,;|\"'\\# \t\n\r\0é😀\ufeff");
    const text = fc.option(fc.string({ unit: pieces, maxLength: 3 }));
    const row = fc.tuple(text, fc.option(fc.constantFrom(1.5, -1, NaN, Infinity)), text);
    const choices = fc.record(
      {
        sep: fc.constantFrom(";", "\t", " ", "||", "aba", ", ", ".", "#", "\\", "😀"),
        quote: fc.constantFrom("'", "", "1"),
        escape: fc.constantFrom('"', "'", "", ",", "#"),
        nullValue: fc.constantFrom("N", "N,", 'N"', " N", "#N", "N|", "N\\", "N\n"),
        header: fc.boolean(),
        quoteAll: fc.boolean(),
      },
      { requiredKeys: [] },
    );
    const columns = fc.constantFrom(["a"], ["a", "x", "b |,"]);
    const property = fc.property(
      fc.array(row, { minLength: 1, maxLength: 4 }),
      columns,
      choices,
      (rows, names, chosen) => {
        const frame = spark.createDataFrame(rows, "a string, x double, `b |,` string").select(...names);
        const options = { ...chosen, multiLine: /\\[nr]/.test(JSON.stringify([rows, chosen])) };
        const path = newPath();
        try {
          frame.write.csv(path, options);
        } catch (error) {
          expect([chosen.quote, chosen.escape]).toContain("");
          expect(error.message).toMatch(/option (quote|escape)/);
          expect(existsSync(path)).toBe(false);
          return;
        }
        const stored = (value) => (value === "" && chosen.nullValue === undefined ? null : value);
        const expected = frame.collect().map((found) => Object.values(found).map(stored));
        expect(readBack(frame, path, options).map(Object.values)).toEqual(expected);
      },
    );
    fc.assert(property, runs(15));
  });

  test("JSON reads back with the options that wrote it", () => {
    const options = { sortKeys: true, ignoreNullFields: false, compression: "gzip" };
    const path = newPath();
    spark.sql("select 1 b, string(null) a").write.json(path, options);
    expect(textOf(path)).toBe('{"a":null,"b":1}');
    expect(spark.read.json(path, options).collect()).toEqual([{ a: null, b: 1 }]);
  });

  test.each([
    ["a NUL", () => join(folderWith(), "nul\0")],
    ["a file for a folder", () => join(fileWith("x"), "out")],
    ["a name of 300 characters", () => join(folderWith(), "n".repeat(300))],
  ])("a path with %s is named in the error", (_, pathOf) => {
    const path = pathOf();
    for (const mode of ["error", "ignore", "append", "overwrite"])
      expect(messageOf(() => spark.range(1).write.mode(mode).parquet(path))).toMatch(/^Can't save to /);
    for (const open of [
      read,
      (name) => spark.read.parquet(name),
      (name) => sc.textFile(name),
      (name) => sc.csvFile(name),
    ])
      expect(messageOf(() => open(path).count())).toMatch(/^(Can't read|Input path does not exist:) /);
  });
});

describe("partitionBy", () => {
  function saved(column, values) {
    const path = newPath();
    const frame = spark.createDataFrame(values.map((value, id) => ({ id, [column]: value })));
    frame.write.partitionBy(column).csv(path, { header: true });
    return path;
  }

  test.each([
    ["zip", ["01234", "10115"]],
    ["version", ["1.10", "1.1"]],
    ["code", ["1e5", "+1"]],
    ["n", [1, -20, null]],
    [".k", ["US", "us", "東".repeat(28)]],
    ["_k", ["<18", "a b", "x|y", "a:b", "a\\b", "*", "dot.", "end ", "NUL", "a+b", "100%", "%41", "..", "a=b/c"]],
  ])("read gives back the values of %s", (column, values) => {
    const path = saved(column, values);
    const rows = sorted(values.map((value, id) => ({ id, [column]: value })));
    expect(sorted(quietly(() => read(path).collect()))).toEqual(rows);
    expect(sorted(quietly(() => sc.csvFile(path).collect()))).toEqual(rows);
  });

  test("a folder's key replaces a column of its name, with a notice", () => {
    const folder = folderWith({ "day=1/a.csv": "Day,v\n7,2\n" });
    const readers = [
      read,
      (path) => sc.csvFile(path),
      (path) => spark.read.csv(path, { header: true, inferSchema: true }),
    ];
    for (const open of readers) {
      const notices = noticesOf(() => expect(open(folder).collect()).toEqual([{ v: 2, day: 1 }]));
      expect(notices).toMatch(/day is both a column in the files and the key of their folders/);
    }
    expect(noticesOf(() => read(folder))).toContain("columns v bigint, day int.");
    expect(quietly(() => read(join(folder, "day=*/*")).collect())).toEqual([{ Day: 7, v: 2 }]);
  });

  test("an escape that isn't UTF-8 is one character, as in Spark", () => {
    const folder = folderWith({ "k=%E9/a.csv": "a\n1\n", "k=%C3%A8/a.csv": "a\n2\n", "k=5%/a.csv": "a\n3\n" });
    for (const open of [() => read(folder), () => sc.csvFile(folder), () => spark.read.csv(folder, { header: true })])
      expect(
        quietly(() => open().collect())
          .map(({ k }) => k)
          .sort(),
      ).toEqual(["5%", "è", "é"]);
    expect(quietly(() => read(folder).where("k = 'é'").collect())).toEqual([{ a: 1, k: "é" }]);
  });

  test("a folder's value that doesn't fit the schema is refused", () => {
    const folder = folderWith({ "k=1.5/a.csv": "a\n1\n" });
    const options = { schema: "k int" };
    for (const open of [() => read(folder, options), () => sc.csvFile(folder, options)])
      expect(messageOf(() => open().collect())).toMatch(/INVALID_PARTITION_VALUE.*"1\.5".* INT column k/);
  });

  test("a value too long for a folder's name is refused, with nothing written", () => {
    const path = newPath();
    const frame = spark.createDataFrame([{ id: 1, k: "東".repeat(200) }]);
    expect(messageOf(() => frame.write.partitionBy("k").csv(path))).toMatch(/255 bytes at most/);
    expect(existsSync(path)).toBe(false);
  });

  test("on Windows, what a name can't hold is escaped too", () => {
    const names = ["<18", "a b", "x|y", "a:b", "dot.", "end "].map((value) => folderName("k", value, "win32"));
    expect(names).toEqual(["k=%3C18", "k=a%20b", "k=x%7Cy", "k=a%3Ab", "k=dot%2E", "k=end%20"]);
  });
});

describe("_metadata", () => {
  const folder = folderWith({ "k=a b/é x+y.csv": "a\n1\n", "k=c/two.csv": "a\n22\n22\n" });
  const frame = spark.read.csv(folder, { header: true });
  const NAME = "é%20x+y.csv";

  test("describes each row's file as Spark does", () => {
    utimesSync(join(folder, "k=a b/é x+y.csv"), 0, 1_700_000_000.25);
    const base = pathToFileURL(folder).pathname;
    expect(frame.where("a = 1").selectExpr("_metadata", "input_file_name() url").collect()).toEqual([
      {
        _metadata: {
          file_path: `file:${base}/k=a%20b/${NAME}`,
          file_name: NAME,
          file_size: 4,
          file_block_start: 0,
          file_block_length: 4,
          file_modification_time: new Date(1_700_000_000_250),
        },
        url: `file://${base}/k=a%20b/${NAME}`,
      },
    ]);
    expect(frame.select("*").columns).toEqual(["a", "k"]);
  });

  test.each([
    ["a projection", () => frame.select("a").select("_metadata.file_name"), [NAME, "two.csv", "two.csv"]],
    ["a filter", () => frame.where("_metadata.file_size > 4").select("a"), ["22", "22"]],
    ["a star", () => frame.limit(1).select("_metadata.*").select("file_name"), [NAME]],
    ["a grouping", () => frame.groupBy("_metadata.file_name").count().orderBy("count"), [NAME, "two.csv"]],
    ["a join", () => spark.range(2).join(frame, F.expr("id = a")).select("_metadata.file_name"), [NAME]],
    [
      "a table's alias",
      () => frame.as("l").join(frame.as("r"), F.expr("l.a < r.a")).select("r._metadata.file_name"),
      ["two.csv", "two.csv"],
    ],
    [
      "gzipped Parquet",
      () => read(fileWith(gzipSync(readFileSync(fixture("untyped.parquet"))), "a.gz")).select("_metadata.file_name"),
      ["a.gz"],
    ],
  ])("is seen through %s", (_, query, values) => expect(valuesOf(quietly(query))).toEqual(values));

  test("is an unknown column where rows have no file, and ambiguous where they have two", () => {
    expect(messageOf(() => spark.range(1).select("_metadata.file_name"))).toMatch(/UNRESOLVED_COLUMN/);
    expect(messageOf(() => frame.crossJoin(frame).select("_metadata"))).toMatch(/AMBIGUOUS_REFERENCE/);
  });
});
