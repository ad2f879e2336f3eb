import fc from "fast-check";
import { col, F } from "sparkts";
import { describe, expect, test } from "vitest";
import { errorOf, session, sorted, noticesOf } from "../support/contexts.js";

const spark = session();
const sc = spark.sparkContext;

class Point {
  constructor(
    public x,
    public y,
  ) {}

  get length() {
    return Math.hypot(this.x, this.y);
  }
}

describe("SQL values in JavaScript", () => {
  test("arrive as ordinary values, with nothing rounded", () => {
    const row = spark
      .sql(
        `select 9007199254740991 safe, 9007199254740993 big, 1.10 short, 0.12345678901234567891 long, 1.1f float, x'00ff' bytes,
        date'2020-02-29' day, map(1, 'a') dict, named_struct('a', array(1, null)) nested, interval 1 day span, 1 a, 2 a, 3 a_1, 4 __proto__`,
      )
      .first();
    expect(Object.entries(row)).toStrictEqual(
      Object.entries({
        ...{ safe: 9007199254740991, big: 9007199254740993n, short: 1.1, long: "0.12345678901234567891", float: 1.1 },
        ...{
          bytes: Uint8Array.of(0, 255),
          day: new Date("2020-02-29"),
          dict: new Map([[1, "a"]]),
          nested: { a: [1, null] },
        },
        ...{ span: "INTERVAL '1' DAY", a: 1, a_2: 2, a_1: 3, ["__proto__"]: 4 },
      }),
    );
  });

  test.each(["2020-01-02 03:04:05.123456", "1969-12-31 23:59:59.999999", "9999-01-01 00:00:00.000001"])(
    "the timestamp %s keeps its microseconds through callbacks, a shuffle and the driver",
    (text) => {
      const frame = spark.sql(
        `select timestamp'${text}' ts union all select timestamp'${text}' + interval 1 microsecond`,
      );
      const shuffled = frame.rdd
        .distinct()
        .sortBy(({ ts }) => ts)
        .toDF();
      expect(spark.createDataFrame(shuffled.collect()).selectExpr("string(ts) text").collect()).toEqual([
        { text },
        expect.anything(),
      ]);
    },
  );

  test("a DATE that was fetched finds its row in any time zone", () => {
    const local = session({ "spark.sql.session.timeZone": "America/Los_Angeles" });
    const frame = local.sql("select date'2020-02-29' day");
    expect(frame.filter(col("day").equalTo(frame.first().day)).count()).toBe(1);
  });
});

describe("inference", () => {
  test("gives each kind of value its type", () => {
    const record = { n: 1, x: 0.5, s: "a", b: true, at: new Date(0), bytes: Buffer.of(1), big: 2n ** 70n, none: null };
    const nested = { list: [1, 2.5], pair: [1, "a"], set: new Set(["a"]), dict: new Map([["k", 1]]), inner: { a: 1 } };
    expect(spark.createDataFrame([{ ...record, ...nested }]).schema.simpleString).toBe(
      "struct<n:bigint,x:double,s:string,b:boolean,at:timestamp,bytes:binary,big:decimal(38,0),none:void,list:array<double>," +
        "pair:struct<_1:bigint,_2:string>,set:array<string>,dict:map<string,bigint>,inner:struct<a:bigint>>",
    );
  });

  test("keeps a field and a wider type that first appear in the last row", () => {
    const last = 99_999;
    const frame = sc
      .range(0, last + 1, 1, 3)
      .map((i) => (i < last ? { n: i, o: { a: null } } : { n: 0.5, o: { a: [1] }, late: "here" }))
      .toDF();
    expect(frame.schema.simpleString).toBe("struct<n:double,o:struct<a:array<bigint>>,late:string>");
    expect(frame.tail(2)).toEqual([
      { n: last - 1, o: { a: null }, late: null },
      { n: 0.5, o: { a: [1] }, late: "here" },
    ]);
  });

  test("runs the callbacks at first need, and only once", () => {
    const calls = sc.longAccumulator();
    const frame = sc
      .range(0, 10)
      .map((n) => (calls.add(1), { n }))
      .toDF();
    frame.createOrReplaceTempView("once");
    const derived = spark
      .sql("select n + 1 n from once")
      .filter("n > 1")
      .map(({ n }) => n);
    expect([String(frame), calls.value]).toEqual(["Dataset[columns not yet inferred]", 0]);
    expect([derived.count(), frame.count(), frame.collect().length, frame.rdd.count(), calls.value]).toEqual([
      9, 10, 10, 10, 10,
    ]);
    expect(String(frame)).toBe("Dataset[n: bigint]");
  });

  test("is skipped with a schema, which keeps everything lazy", () => {
    const calls = sc.longAccumulator();
    const frame = sc
      .range(0, 4)
      .map((n) => (calls.add(1), [n, `${n}`]))
      .toDF("n int, text string")
      .filter("n > 0");
    expect([frame.dtypes, calls.value]).toEqual([
      [
        ["n", "int"],
        ["text", "string"],
      ],
      0,
    ]);
    expect([frame.first(), calls.value]).toEqual([{ n: 1, text: "1" }, 4]);
  });

  test("takes names one by one or in an array", () => {
    const pairs = sc.parallelize([["a", 1]]);
    expect([pairs.toDF().columns, pairs.toDF("k", "v").first(), pairs.toDF(["k", "v"]).columns]).toEqual([
      ["_1", "_2"],
      { k: "a", v: 1 },
      ["k", "v"],
    ]);
    expect([sc.parallelize([1]).toDF().first(), sc.parallelize([1]).toDF("unit price").first()]).toEqual([
      { value: 1 },
      { "unit price": 1 },
    ]);
    expect(errorOf(() => pairs.toDF("k", "v", "w").count()).message).toMatch(/3 names were given for 2 columns/);
  });

  test("widens numbers among strings to strings, and says so", () => {
    const frame = sc
      .parallelize([1.5, "a", true])
      .map((v) => ({ v }))
      .toDF();
    expect(noticesOf(() => expect(frame.collect()).toEqual([{ v: "1.5" }, { v: "a" }, { v: "true" }]))).toMatch(
      /column v holds numbers and booleans and strings/,
    );
  });

  const cyclic = { name: "loop" };
  cyclic.self = cyclic;
  test.each([
    [[{ a: 1 }, { a: new Date(0) }], /column a holds both numbers and dates/],
    [[{ a: 0.5 }, { a: 2n ** 60n }], /column a holds fractions, and integers that a DOUBLE would round/],
    [[{ a: 1 }, null], /null or undefined/],
    [[{ a: /x/ }], /No SQL type can hold a RegExp/],
    [[{ a: new Date(NaN) }], /Invalid Date/],
    [[cyclic], /contains itself/],
    [[{}], /no properties/],
  ])("refuses %o", (records, message) => {
    expect(errorOf(() => sc.parallelize(records).toDF().count()).message).toMatch(message);
    expect(errorOf(() => spark.createDataFrame(records).count()).message).toMatch(message);
  });
});

describe("a schema", () => {
  test("converts records of any form", () => {
    const schema = "id int, price decimal(4,2), day date, tags map<string,array<float>>";
    const rows = [[1, 1.5, "2020-01-02", { a: [1.1] }], { ID: 2n, price: "0.1", day: new Date("2020-01-03"), more: 1 }];
    expect(spark.createDataFrame(rows, schema).collect()).toEqual([
      { id: 1, price: 1.5, day: new Date("2020-01-02"), tags: new Map([["a", [1.1]]]) },
      { id: 2, price: 0.1, day: new Date("2020-01-03"), tags: null },
    ]);
    expect(spark.createDataFrame([], schema).groupBy("id").count().collect()).toEqual([]);
    expect(sc.emptyRDD().toDF(schema).count()).toBe(0);
    expect(spark.createDataFrame([7], "n int").first()).toEqual({ n: 7 });
  });

  test.each([
    [[1.5], "n int", /n must be INT, but is 1.5/],
    [[2 ** 31], "n int", /n must be INT/],
    [["7"], "n int", /n must be INT, but is '7'/],
    [[null], "n int not null", /n must be INT NOT NULL/],
    [[100], "n decimal(4,2)", /n must be DECIMAL\(4,2\)/],
    [[1, 2, 3], "a int, b int", /The record must be STRUCT/],
    [{ x: 1 }, "a int, b int", /The record must be STRUCT/],
    [{ a: [{ b: "x" }] }, "a array<struct<b:int>>", /a\[\]\.b must be INT/],
  ])("refuses %o for %s", (record, schema, message) => {
    expect(errorOf(() => sc.parallelize([record]).toDF(schema).count()).message).toMatch(message);
  });
});

describe("typed Datasets", () => {
  test("give back classes, tuples, Sets and optional properties as they went in", () => {
    const records = [
      {
        at: new Point(3, 4),
        pair: [new Point(0, 1), { name: "a" }],
        tags: new Set([1]),
        note: "x",
        path: [new Point(1, 1)],
      },
      { at: null, pair: [new Point(0, 2), { name: "b" }], tags: new Set(), path: [] },
    ];
    for (const dataset of [spark.createDataset(records), sc.parallelize(records).toDS()])
      expect(
        dataset
          .filter("pair._1.y > 0")
          .filter(() => true)
          .map((record) => record)
          .orderBy("pair._2.name")
          .collect(),
      ).toStrictEqual(records);
    expect(
      spark
        .createDataset([new Point(3, 4)])
        .map((point) => point.length)
        .collect(),
    ).toEqual([5]);
    expect(spark.createDataset([["a", "b"], ["c"]]).collect()).toEqual([["a", "b"], ["c"]]);
    expect(
      spark
        .createDataset([new Point(3, 4)])
        .toDF()
        .first(),
    ).toStrictEqual({ x: 3, y: 4 });
    expect(spark.sql("select 3 x, 4 y").as(Point).first().length).toBe(5);
  });

  test("any record comes back as it went in", () => {
    const text = fc.string({ unit: "binary", maxLength: 5 });
    const leaves = [
      text,
      fc.double(),
      fc.maxSafeInteger(),
      fc.boolean(),
      fc.date({ noInvalidDate: true }),
      fc.uint8Array({ maxLength: 3 }),
    ];
    const kinds = fc.letrec((tie) => ({
      kind: fc.oneof(
        { maxDepth: 2 },
        fc.constantFrom(...leaves),
        tie("kind").map((item) => fc.array(item, { maxLength: 3 })),
        tie("record"),
      ),
      record: fc
        .dictionary(
          text,
          tie("kind").map((item) => fc.option(item)),
          { minKeys: 1, maxKeys: 3 },
        )
        .map((model) => fc.record(model, { noNullPrototype: true })),
    }));
    const datasets = kinds.record.chain((record) => fc.array(record, { minLength: 1, maxLength: 4 }));
    fc.assert(
      fc.property(datasets, (records) => void expect(spark.createDataset(records).collect()).toStrictEqual(records)),
      { seed: 5, numRuns: 150 },
    );
  });

  test("joinWith pairs the records, with null for a missing side", () => {
    const points = spark.createDataset([new Point(1, 0), new Point(2, 0)]);
    const numbers = spark.createDataset([2, 3]);
    const pairs = (type) =>
      sorted(points.joinWith(numbers, points.col("x").equalTo(numbers.col("value")), type).collect());
    const [both, left, right] = [
      [new Point(2, 0), 2],
      [new Point(1, 0), null],
      [null, 3],
    ];
    expect(pairs("inner")).toStrictEqual([both]);
    expect(pairs("left_outer")).toStrictEqual([left, both]);
    expect(pairs("full_outer")).toStrictEqual(sorted([left, both, right]));
    const blank = spark.createDataset([{ x: null }], "x int");
    expect(numbers.limit(1).joinWith(blank, F.lit(true), "left").first()).toEqual([2, { x: null }]);
  });

  test("a union matches objects by property, in whatever order they were written", () => {
    expect(
      spark
        .createDataset([{ a: 1, b: 2 }])
        .union(spark.createDataset([{ b: 3, a: 4, c: 5 }]))
        .collect(),
    ).toStrictEqual([
      { a: 1, b: 2 },
      { a: 4, b: 3, c: 5 },
    ]);
  });

  test("instances of several classes in one column are refused, not mixed up", () => {
    class Pixel extends Point {}
    const dataset = spark.createDataset([new Point(1, 1), new Pixel(2, 2)]);
    expect(errorOf(() => dataset.collect()).message).toMatch(/several classes \(Point, Pixel\)/);
    expect(dataset.toDF().count()).toBe(2);
  });

  test("callbacks may be async, and a filter keeps the exact types", () => {
    const frame = spark.sql("select id, cast(id / 4 as decimal(5,2)) part, date'2020-01-01' day from range(4)");
    const kept = frame.filter(async ({ part }) => part > 0.25);
    expect([kept.dtypes, kept.select(frame.col("id")).collect()]).toEqual([frame.dtypes, [{ id: 2 }, { id: 3 }]]);
    expect(frame.filter(() => false).collect()).toEqual([]);
    expect(frame.flatMap(({ id }) => (id > 2 ? [id, -id] : null)).collect()).toEqual([3, -3]);
    expect(
      frame
        .mapPartitions((rows) => rows.map(({ id }) => [id]), "n int")
        .agg(F.sum("n").as("sum"))
        .first(),
    ).toEqual({ sum: 6 });
    expect(frame.map(async ({ id }) => id).reduce((a, b) => a + b)).toBe(6);
  });
});

describe("UDFs", () => {
  test("work in Columns and in SQL, with what they captured, and see nulls", () => {
    const [rate, calls] = [sc.broadcast(2), sc.longAccumulator()];
    const scaled = F.udf((n) => (calls.add(1), n === null ? -1 : n * rate.value), "int");
    const frame = spark.sql("select * from values (1), (null) t(n)");
    expect([frame.select(scaled("n")).filter("`UDF(n)` <> 0").collect(), calls.value]).toEqual([
      [{ "UDF(n)": 2 }, { "UDF(n)": -1 }],
      2,
    ]);
    spark.udf.register("Parts", (text, { x }) => ({ words: text.split(" "), x }), "words array<string>, x double");
    expect(spark.sql("select parts('a b', struct(1.5 x)) p").first()).toEqual({ p: { words: ["a", "b"], x: 1.5 } });
  });

  test("a query keeps the function that was registered when it was written", () => {
    spark.udf.register("version", () => "old");
    const frame = spark.sql("select version() v");
    spark.udf.register("version", () => "new");
    expect([frame.first().v, spark.sql("select version() v").first().v]).toEqual(["old", "new"]);
  });

  test("a fault names the function, its line and its arguments, even after many rows", () => {
    const failing = F.udf((n) => (n < 300_000 ? "ok" : n.missing.length));
    expect(errorOf(() => spark.range(400_000).select(failing("id")).collect()).message).toMatch(
      /TypeError in UDF \(.*records.test.ts, line \d+\)[^]*record: +\[ 300000 \]/,
    );
    expect(
      errorOf(() =>
        spark
          .range(1)
          .select(F.udf((n) => n)("id"))
          .collect(),
      ).message,
    ).toMatch(/needs its SQL type/);
    expect(
      errorOf(() =>
        spark
          .range(1)
          .select(F.udf(() => 0.5, "int")("id"))
          .collect(),
      ).message,
    ).toMatch(/result of UDF must be INT, but is 0.5/);
    expect(
      errorOf(() =>
        spark
          .range(1)
          .select(F.udf(async () => "a")("id"))
          .collect(),
      ).message,
    ).toMatch(/returned a promise/);
  });
});
