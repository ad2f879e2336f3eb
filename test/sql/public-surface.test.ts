import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import fc from "fast-check";
import { col, Column, Dataset, F, lit, SparkError, Window } from "sparkts";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { errorOf, session } from "../support/contexts.js";
import { declaredMembers, declaredValues } from "../support/declarations.js";
import { runs } from "../support/generators.js";
import { membersOf, publicObjects } from "../support/public-objects.js";

const spark = session({}, "local[1]");
const OBJECTS = publicObjects(spark);

describe("the published types", () => {
  const source = fileURLToPath(new URL("../../src", import.meta.url));
  const internal = readdirSync(source, { recursive: true })
    .filter((file) => /^(sql|rdd|context|streaming).*\.ts$/.test(file))
    .flatMap((file) => [...readFileSync(join(source, file), "utf8").matchAll(/@internal[^]*?\*\/\s*(?:\w+ )*(\w+)/g)])
    .map(([, name]) => name);

  test.each(["index", "plugin", "testing"])("have each export of %s, and no other", async (entry) => {
    const module = await import(`../../dist/${entry}.js`);
    expect(declaredValues(entry).sort()).toEqual(Object.keys(module).sort());
  });

  test.each(Object.keys(OBJECTS))("have each member of %s, and no other", (type) => {
    const declared = declaredMembers(type).map(({ name }) => name);
    const existing = [...membersOf(OBJECTS[type]()).keys()];
    const hidden = type === "F" ? [] : internal;
    expect(existing.filter((name) => !declared.includes(name) && !hidden.includes(name))).toEqual([]);
    expect(declared.filter((name) => !existing.includes(name))).toEqual([]);
  });
});

describe("a wrong argument", () => {
  const folder = mkdtempSync(join(tmpdir(), "sparkts-arguments-"));
  const start = process.cwd();
  beforeAll(() => {
    process.chdir(folder);
    vi.stubEnv("HOME", folder);
    writeFileSync("a.csv", "k\n1\n");
    OBJECTS.Dataset().createOrReplaceTempView("v");
    vi.spyOn(console, "log").mockImplementation(() => {});
    vi.spyOn(process.stderr, "write").mockImplementation(() => true);
  });
  afterAll(() => {
    process.chdir(start);
    vi.unstubAllEnvs();
    vi.restoreAllMocks();
    rmSync(folder, { recursive: true });
  });

  const [frame, rdd, stream] = [OBJECTS.Dataset(), OBJECTS.RDD(), OBJECTS.DStream()];
  const other = frame.select("k").as("other");
  const same = (value) => value;
  const first = (a, _b) => a;
  /** An argument that may be undefined, since it is no column, condition, key or path. */
  class Optional {
    constructor(value) {
      this.value = value;
    }
  }
  const maybe = (value) => new Optional(value);
  /** No database has this scheme, so nothing is connected to. */
  const NO_DATABASE = "jdbc:none:";

  /** Good calls, in which one argument at a time is replaced. Any other method is called with wrong ones alone. */
  const CALLS = {
    F: {
      "col column asc desc negate upper countDistinct": ["k"],
      "trim ltrim rtrim startswith concat": ["s", "s"],
      nth_value: ["k", 1, maybe(true)],
      "lag lead": ["k", 1, 0, maybe(true)],
      expr: ["k + 1"],
      when: [col("k").gt(0), 1],
      udf: [same, maybe("string")],
      broadcast: [frame],
      call_function: ["abs", "k"],
      transform: [F.array("k"), same],
      from_json: ["s", "k int", { mode: "PERMISSIVE" }],
    },
    Window: { "partitionBy orderBy": ["k", "n"], "rowsBetween rangeBetween": [-1, 1] },
    Column: {
      "equalTo notEqual gt plus": [1],
      "between isin substr": [1, 2],
      isInCollection: [[1]],
      "and or": [true],
      "like rlike getField getItem dropFields alias name": ["s"],
      withField: ["a", lit(1)],
      "cast try_cast": ["int"],
      when: [col("k").gt(0), 1],
      otherwise: [1],
    },
    Dataset: {
      "select selectExpr drop groupBy rollup cube describe orderBy sort sortWithinPartitions dropDuplicates": [
        "k",
        "n",
      ],
      "col alias as hint": ["k"],
      "createOrReplaceTempView registerTempTable": ["w"],
      "filter where": ["k > 0"],
      withColumn: ["one", lit(1)],
      withColumns: [{ one: lit(1) }],
      withColumnRenamed: ["k", "key"],
      withColumnsRenamed: [{ k: "key" }],
      toDF: ["a", "b", "c"],
      agg: [{ k: "max" }],
      unpivot: [["s"], ["k", "n"], "name", "value"],
      summary: ["min"],
      join: [other, ["k"], maybe("left")],
      joinWith: [other, lit(true), maybe("left")],
      "crossJoin union intersect except": [frame],
      unionByName: [frame, maybe(true)],
      "map flatMap mapPartitions": [same, maybe("k int")],
      transform: [same],
      "limit offset coalesce take tail": [1],
      repartition: [2, "k"],
      sample: [false, 0.5, maybe(1)],
      randomSplit: [[1, 1], maybe(1)],
      show: [maybe(1), maybe({ truncate: 5 }), maybe(true)],
    },
    RelationalGroupedDataset: { "sum avg min max": ["n"], agg: [F.sum("n")], pivot: ["s", maybe(["x"])] },
    DataFrameNaFunctions: { drop: [maybe("all"), ["k"]], fill: [0, ["k"]], replace: [["s"], { x: "y" }] },
    DataFrameReader: {
      "csv text textFile": ["a.csv"],
      detect: ["a.csv", maybe({ header: true })],
      schema: ["k int"],
      format: ["csv"],
      option: ["header", maybe(true)],
      options: [{ header: true }],
      table: ["v"],
      jdbc: [NO_DATABASE, "t", maybe({})],
    },
    DataFrameWriter: {
      "csv json parquet": ["a.csv", maybe({})],
      save: ["a.csv"],
      mode: ["append"],
      partitionBy: ["k", "n"],
      format: ["csv"],
      option: ["header", maybe(true)],
      jdbc: [NO_DATABASE, "t", maybe({})],
    },
    Catalog: { "listColumns tableExists functionExists isCached uncacheTable": ["v"], dropTempView: ["w"] },
    RuntimeConfig: { set: ["mine", 1], get: ["mine", maybe("1")], "getOption unset": ["mine"] },
    UDFRegistration: { register: ["same", same, maybe("int")] },
    SparkSession: {
      sql: ["select 1", maybe([])],
      table: ["v"],
      range: [0, maybe(3), maybe(1), maybe(1)],
      "createDataFrame createDataset": [[[1, 2]], "a", "b"],
    },
    SparkSessionBuilder: { "master appName": ["local"], config: ["mine", 1], sparkContext: [spark.sparkContext] },
    SparkConf: { "set setIfMissing": ["mine", 1], setAll: [[["mine", 1]]], "getOption contains remove": ["mine"] },
    SparkContext: {
      "textFile wholeTextFiles jsonFile objectFile csvFile": ["a.csv", maybe(1)],
      parallelize: [new Set([1]), maybe(1)],
      range: [0, maybe(3), maybe(1), maybe(1)],
      union: [[rdd]],
      setCheckpointDir: ["checkpoints"],
    },
    RDD: {
      "map flatMap filter keyBy mapValues min max": [same],
      groupBy: [same, maybe(1)],
      sortBy: [same, maybe(true), maybe(1)],
      "top takeOrdered": [1, same],
      "join leftOuterJoin cogroup subtract intersection": [rdd, maybe(1)],
      "union zip cartesian": [rdd],
      zipPartitions: [rdd, first],
      reduceByKey: [first, maybe(1)],
      "fold foldByKey": [maybe(0), first],
      "aggregate aggregateByKey": [maybe(0), first, first],
      combineByKey: [same, first, first, maybe(1)],
      "sample takeSample": [false, 1, maybe(1)],
      sampleByKey: [false, [[1, 1]], maybe(1)],
      "lookup partitionBy repartition take": [1],
      coalesce: [1, maybe(true)],
      pipe: [["cat"], maybe({ A: "b" })],
      toDF: ["a", "b"],
      show: [maybe(1), maybe({ truncate: 5 })],
    },
    StreamingContext: { queueStream: [[rdd], maybe(true)], textFileStream: ["."], socketTextStream: ["127.0.0.1", 9] },
    DStream: {
      "map filter transform foreachRDD": [same],
      "join cogroup": [stream, maybe(1)],
      transformWith: [stream, first],
      "window countByWindow": [2000, maybe(1000)],
      reduceByKeyAndWindow: [first, 2000, maybe(1000), maybe(1)],
      updateStateByKey: [first, maybe(1)],
      saveAsTextFiles: ["out", maybe("txt")],
    },
  };
  /** It would end the context. */
  const LEFT_OUT = ["stop"];

  const goodCalls = Object.entries(CALLS).flatMap(([type, calls]) =>
    Object.entries(calls).flatMap(([names, args]) => names.split(" ").map((name) => ({ type, name, args }))),
  );
  const methods = Object.keys(OBJECTS).flatMap((type) => {
    return declaredMembers(type)
      .filter(({ name, isPublic, parameters }) => isPublic && parameters > 0 && !LEFT_OUT.includes(name))
      .map(({ name, parameters }) => {
        const good = goodCalls.find((call) => call.type === type && call.name === name);
        const count = type === "F" ? Math.max(parameters, 2) : parameters;
        return good ?? { type, name, args: Array(count).fill("k") };
      });
  });
  const valuesOf = (args) => args.map((argument) => (argument instanceof Optional ? argument.value : argument));

  const WRONG = [
    ...[undefined, null, true, 0, -1, 1.5, NaN, 10n, "", "no such thing", Symbol("s"), /a/, new Date(NaN)],
    ...[[], [undefined], [null], [1], [[["k"]]], [col("k")], {}, { subset: ["k"] }, { k: undefined }, { k: null }],
    ...[Object.create(null), new Map([[1, 2]]), new Set([1]), Promise.resolve(1), () => 1],
    ...[col("k"), col("k").desc(), Window.partitionBy("k"), frame, frame.schema, frame.groupBy("k"), rdd],
  ];
  const RAW = /is not (a function|iterable)|Cannot (read|convert|use)|\[object \w+\]|Binder Error|Parser Error/;

  async function call(type, name, args) {
    const result = await OBJECTS[type]()[name](...args);
    if (result instanceof Column) frame.select(result);
    if (result instanceof Dataset) result.collect();
  }

  test("is refused in our own words, by every public method", async () => {
    const faults = new Map();
    const { numRuns, seed } = runs(1);
    for (const [i, { type, name, args }] of methods.entries()) {
      const choices = args.flatMap((_, position) => WRONG.map((value) => valuesOf(args).with(position, value)));
      const count = Math.min(numRuns, choices.length);
      const [chosen] = fc.sample(fc.subarray(choices, { minLength: count, maxLength: count }), {
        seed: seed + i,
        numRuns: 1,
      });
      for (const given of chosen) {
        const error = await call(type, name, given).catch(same);
        if (error && (!(error instanceof SparkError) || RAW.test(error.message)))
          faults.set(`${type}.${name}`, `${inspect(given, { depth: 1, breakLength: Infinity })}: ${error}`);
      }
    }
    expect(methods.length).toBeGreaterThan(600);
    expect(Object.fromEntries(faults)).toEqual({});
  });

  test("that is undefined is never taken for a column, condition, key or path", () => {
    const accepted = [];
    for (const { type, name, args } of goodCalls)
      for (const [position, good] of args.entries()) {
        if (good instanceof Optional) continue;
        for (const value of Array.isArray(good) && good.length > 0 ? [undefined, [undefined]] : [undefined]) {
          const given = valuesOf(args).with(position, value);
          try {
            OBJECTS[type]()[name](...given);
            accepted.push(`${type}.${name}(${inspect(given, { depth: 1, breakLength: Infinity })})`);
          } catch (error) {
            if (!(error instanceof SparkError)) accepted.push(`${type}.${name}: ${error}`);
          }
        }
      }
    expect(accepted).toEqual([]);
  });

  test.each([
    [() => frame.join(other, undefined), "use crossJoin"],
    [() => frame.join(other, undefined, "left"), "use crossJoin"],
    [() => frame.join(other, [col("k").gt(0)]), "a.and(b)"],
    [() => F.sum("k").over(undefined), "write over()"],
    [() => frame.na.drop({ subset: ["k"] }), 'na.drop(["a"])'],
    [() => frame.na.drop(undefined), "undefined for its columns"],
    [() => frame.na.fill(0, { subset: ["k"] }), "by position"],
    [() => frame.dropDuplicates({ subset: ["k"] }), "by position"],
    [() => frame.orderBy("count", false), 'col("count").desc()'],
    [() => frame.orderBy(["k", "n"], [false, true]), 'col("k").desc()'],
    [() => frame.sort("k", { ascending: false }), 'col("k").desc()'],
    [() => Window.orderBy("k", false), 'col("k").desc()'],
    [() => frame.orderBy("k desc"), 'col("k").desc()'],
    [() => frame.orderBy("-k"), 'col("k").desc()'],
    [() => frame.orderBy("k", "desc"), ").desc()"],
    [() => frame.select("k + 1"), "selectExpr"],
    [() => frame.join(other, "n = other.k"), "F.expr"],
    [() => frame.orderBy(1), "not a position"],
    [() => frame.groupBy((row) => row.k), "not a function"],
    [() => frame.select((row) => row.k), "use map"],
    [() => frame.withColumn("a", (row) => row.k), "use map"],
    [() => frame.select(frame.k), "Check the spelling"],
    [() => frame.filter(col("k") === 1), "equalTo"],
    [() => frame.groupBy("k").agg({ total: F.sum("n") }), '.as("total")'],
    [() => col("s").rlike(/x/), "Java regular expression"],
    [() => frame.where(col("k").gt(0), col("n").gt(5)), "a.and(b)"],
    [() => col("k").gt(0).and(true, false), "a.and(b).and(c)"],
    [() => frame.union(frame, frame), "once for each"],
    [() => rdd.union(rdd, rdd), "sc.union"],
    [() => frame.distinct("k"), "dropDuplicates"],
    [() => F.when(col("k").gt(0), 1, 0), "otherwise"],
    [() => rdd.count((pair) => pair[0] > 1), "filter"],
  ])("gets a way out: %s", (action, advice) => {
    expect(errorOf(action).message).toContain(advice);
  });

  test("leaves a join with no condition a cross join", () => {
    const two = spark.range(2);
    expect([two.join(two).count(), two.join(two, undefined, "cross").count()]).toEqual([4, 4]);
  });
});

describe("a Column that a callback returns", () => {
  const entry = fileURLToPath(new URL("../../dist/index.js", import.meta.url));
  // The executor loads the library, as it does where that is an installed package.
  const library = () => process.getBuiltinModule("node:module").createRequire(entry)(entry);
  const ids = spark.range(0, 4, 1, 1);
  const numbers = spark.sparkContext.parallelize([1, 2, 3], 1);

  test.each([
    ["filter", () => ids.filter(() => library().col("id").gt(2)).count()],
    ["where", () => ids.where(() => library().F.expr("id > 2")).count()],
    ["map", () => ids.map(() => library().col("id")).count()],
    ["a UDF", () => ids.select(F.udf(() => library().col("id"), "boolean")("id")).collect()],
    ["an RDD's filter", () => numbers.filter(() => library().col("id").gt(2)).count()],
    ["an async filter", () => numbers.filter(async () => library().col("id").gt(2)).count()],
    ["flatMap", () => numbers.flatMap(() => library().col("id")).count()],
    ["sortBy", () => numbers.sortBy(() => library().col("id").desc()).collect()],
    ["max", () => numbers.max(() => library().col("id"))],
    ["reduce", () => numbers.reduce(() => library().col("id"))],
    ["reduce, on the driver", () => spark.sparkContext.parallelize([1, 2], 2).reduce(() => library().col("id"))],
    ["mapPartitions", () => numbers.mapPartitions(() => library().col("id")).count()],
    [
      "a partition's filter",
      () => numbers.mapPartitions((records) => records.filter(() => library().col("id"))).count(),
    ],
  ])("is refused in %s", (_, action) => {
    expect(action).toThrow("Pass the Column itself");
  });

  test("is the only object that a filter refuses", () => {
    expect(numbers.filter((n) => /[12]/.exec(String(n))).collect()).toEqual([1, 2]);
  });
});
