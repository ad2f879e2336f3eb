/** A user's tests. test/integration/install.test.ts runs them under each runner. */
import { readdirSync } from "node:fs";
import { basename } from "node:path";
import { jest } from "@jest/globals";
import Decimal from "decimal.js";
import lodash from "lodash";
import { col, F, parseCsvLine, SparkError, TaskContext, TaskError } from "sparkts";
import { assertDataFrameEquals, assertRDDEquals, sharedContext, sharedSession, testOperation } from "sparkts/testing";
import { parse, Refund, Sale, Size, totals } from "./sales.js";

const sc = sharedContext();
const spark = sharedSession();

test("callbacks use outer variables, helpers, classes and enums", () => {
  const limits = { floor: -5, shops: new Set(["a", "b"]) };
  const lines = sc.parallelize(["a,20", "b,-1", "c,3", "a,2"]);
  const sales = lines.map(parse).filter((sale) => sale.price > limits.floor && limits.shops.has(sale.shop));
  expect(sales.collect()).toStrictEqual([new Sale("a", 20), new Refund("b", -1), new Sale("a", 2)]);
  expect(sales.filter((sale) => sale instanceof Refund || sale.size === Size.Large).count()).toBe(2);
  assertRDDEquals(totals(lines), [
    ["a", 22],
    ["b", -1],
    ["c", 3],
  ]);
});

test("callbacks use packages, Node's modules, globals and sparkts", () => {
  process.env.UNIT = "kg";
  const results = sc.parallelize(["dir/two words,0.1"], 1).map((line) => {
    const [path, amount] = parseCsvLine(line);
    const name = Buffer.from(lodash.camelCase(basename(path))).toString();
    return { name, sum: new Decimal(amount).plus("0.2"), unit: process.env.UNIT, task: TaskContext.getPartitionId() };
  });
  const [{ sum, ...rest }] = results.collect();
  expect(rest).toStrictEqual({ name: "twoWords", unit: "kg", task: 0 });
  expect(sum).toBeInstanceOf(Decimal);
  expect(sum.times(10).toString()).toBe("3");
  expect(sc.parallelize(["1.5"]).map(Number).collect()).toStrictEqual([1.5]);
});

test("callbacks may be generators, and import packages", () => {
  const words = sc.parallelize(["a b"]).map(async (text) => (await import("lodash")).default.camelCase(text));
  const twice = words.flatMap(function* (word) {
    yield* [word, word];
  });
  expect(twice.collect()).toStrictEqual(["aB", "aB"]);
});

const values = (): unknown[] => [
  { day: new Date(86_400_000), tags: ["a"] },
  new Date(0),
  new Date(1),
  new Map([[1, [2]]]),
  new Map([[1, [3]]]),
  new Set(["x"]),
  /a/g,
  /b/g,
  new Uint8Array([1]),
  new Float64Array([0.5]),
];

test("built-in values are keys and values, whichever realm made them", () => {
  // structuredClone makes its copies outside the sandbox.
  const copies = structuredClone(values());
  expect(sc.parallelize(copies).collect()).toStrictEqual(values());
  expect(
    sc
      .range(1)
      .flatMap(() => copies)
      .collect(),
  ).toStrictEqual(values());
  const counts = sc
    .parallelize([...values(), ...copies])
    .union(sc.range(1).flatMap(values))
    .countByValue();
  expect(counts.size).toBe(values().length);
  expect([...values(), ...copies].map((key) => counts.get(key))).toStrictEqual(Array(20).fill(3));
});

test("large collections come back in the tests' realm", () => {
  const rows = Array.from({ length: 1000 }, (_, id) => ({ id, day: new Date(id) }));
  expect(sc.parallelize([{ rows, pattern: /a/ }]).first()).toStrictEqual({ rows, pattern: /a/ });
  expect(sc.parallelize(readdirSync("src")).glom().collect().flat()).toContain("sales.ts");
});

test("errors are instances of our classes, and name the line", () => {
  const failing = sc.range(1).map((n) => JSON.parse(`{${n}`));
  expect(() => failing.count()).toThrow(TaskError);
  expect(() => failing.count()).toThrow(/SyntaxError in map \(src.jobs.spec.ts, line \d+\).*\n.*const failing =/);
  expect(() => sc.textFile("missing.txt").count()).toThrow(SparkError);
  expect(() => sc.textFile("missing.txt").count()).toThrow(Error);
  expect(() => assertRDDEquals(sc.range(1), [2])).toThrow("Missing");
});

test("accumulators, broadcasts, streams and asynchronous actions work", async () => {
  const seen = sc.collectionAccumulator<{ name?: string }>();
  const names = sc.broadcast(new Map([[0, "zero"]]));
  sc.range(1).foreach((n) => seen.add({ name: names.value.get(n) }));
  expect(seen.value).toStrictEqual([{ name: "zero" }]);
  await expect(sc.range(2).collectAsync()).resolves.toStrictEqual([0, 1]);
  testOperation([["a", "a"]], (words) => words.countByValue(), [[["a", 2]]]);
});

test("DataFrames work", () => {
  const rows = [{ id: 1, day: new Date(0), tags: ["a"], counts: new Map([["k", 1]]), bytes: new Uint8Array([1]) }];
  const frame = spark.createDataFrame([...rows, ...structuredClone(rows)]);
  expect(frame.collect()).toStrictEqual([...rows, ...rows]);
  expect(frame.columns).toStrictEqual(Object.keys(rows[0]));
  const bytes = Buffer.from("a");
  expect(spark.createDataFrame([{ bytes }]).where(col("bytes").isin(bytes)).count()).toBe(1);
  const step = 10;
  const scaled = F.udf((id: number) => id * step, "bigint");
  assertDataFrameEquals(frame.select(scaled(col("id")).as("n")), [{ n: 10 }, { n: 10 }]);
});

test("the runner's own functions are refused", () => {
  expect(() => sc.range(1).map(jest.fn())).toThrow("is a mock");
  expect(() => sc.range(1).foreach((n) => expect(n).toBe(0))).toThrow("`expect`: it belongs to the test runner");
});

test("what a task prints is text", () => {
  const write = jest.spyOn(process.stdout, "write").mockImplementation(() => true);
  sc.range(1).foreach(() => console.log("é"));
  const written = write.mock.calls.map(([chunk]) => String(chunk));
  write.mockRestore();
  expect(written).toStrictEqual(["é\n"]);
});

test("the dates of a fake clock are dates", () => {
  jest.useFakeTimers({ now: 5000 });
  try {
    const now = new Date();
    const days = sc.parallelize([now]).union(sc.range(1).flatMap(() => [now, new Date(5000)]));
    expect(days.distinct().collect()).toStrictEqual([now]);
  } finally {
    jest.useRealTimers();
  }
});
