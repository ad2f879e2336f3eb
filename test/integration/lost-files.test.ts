import { existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { F, TaskContext } from "sparkts";
import { describe, expect, test } from "vitest";
import { jobsOf, noticesOf, session, sorted } from "../support/contexts.js";
import { fileWith, folderWith } from "../support/files.js";

const temporary = folderWith();
// With one executor, tasks run in order, so a callback can lose a file between two of them.
const spark = session({ "spark.local.dir": temporary }, "local[1]");
const sc = spark.sparkContext;
const add = (a, b) => a + b;
const upTo = (count) => Array.from({ length: count }, (_, i) => i);

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());

/** The temporary files of a kind that `action` leaves. */
function filesFrom(kind, action) {
  const before = filesIn(temporary);
  action();
  const files = filesIn(temporary).filter((path) => !before.includes(path) && path.includes(`${kind}-`));
  expect(files).not.toEqual([]);
  return files;
}

/** How many attempts at tasks fail during `action`. */
function failuresIn(action) {
  const stages = jobsOf(() => noticesOf(action)).flatMap((job) => job.stages);
  return stages.reduce((sum, { failed }) => sum + failed, 0);
}

function flip(file) {
  const bytes = readFileSync(file);
  bytes[Math.floor(bytes.length / 2)] ^= 1;
  writeFileSync(file, bytes);
}

const DAMAGES = [
  ["has a flipped bit", flip],
  ["is deleted", (file) => rmSync(file)],
  ["is cut short", (file) => truncateSync(file, Math.floor(statSync(file).size / 2))],
];

describe.each(DAMAGES)("a temporary file that %s", (_, damage) => {
  test.each([
    ["cache", () => sc.range(0, 1000, 1, 2).cache()],
    ["shuffle", () => sc.range(0, 1000, 1, 2).repartition(3)],
  ])("is computed again: an RDD's %s", (kind, make) => {
    const rdd = make();
    filesFrom(kind, () => rdd.count()).forEach(damage);
    expect(rdd.sum()).toBe(499_500);
  });

  test("is written again: a broadcast", () => {
    let table;
    filesFrom("broadcast", () => (table = sc.broadcast(upTo(1000)))).forEach(damage);
    const sums = sc.range(1).map(() => table.value.reduce(add));
    expect(sums.collect()).toEqual([499_500]);
  });

  test("is computed again: a spill", () => {
    const folder = folderWith();
    const own = session(
      { "spark.local.dir": folder, "spark.shuffle.spill.numElementsForceSpillThreshold": 100 },
      "local[1]",
    );
    const pairs = own.sparkContext.range(0, 1000, 1, 1).keyBy((n) => n % 500);
    const spills = () => filesIn(folder).filter((path) => path.includes("spill-"));
    const sums = pairs
      .reduceByKey(add, 1)
      .values()
      .zipWithUniqueId()
      .map(([sum, position]) => {
        if (position === 0 && TaskContext.get().attemptNumber() === 0) spills().forEach(damage);
        return sum;
      });
    expect(failuresIn(() => expect(sums.sum()).toBe(499_500))).toBe(1);
  });

  test("ends the job: a checkpoint", () => {
    const rdd = sc.range(1000).localCheckpoint();
    filesFrom("checkpoint", () => rdd.count()).forEach(damage);
    expect(() => rdd.sum()).toThrow("is missing or damaged, and its lineage is gone");
  });

  const records = (count) => sc.range(0, count, 1, 2).map((id) => ({ id }));
  function gzippedParquet() {
    const folder = join(folderWith(), "out");
    spark.range(1000).write.parquet(folder);
    const part = filesIn(folder).find((path) => path.endsWith(".parquet"));
    return fileWith(gzipSync(readFileSync(part)), "ids.parquet.gz");
  }

  test.each([
    ["cache()", 1000, () => spark.range(1000).cache()],
    ["toDF()", 1000, () => records(1000).toDF()],
    ["toDF() of many rows", 150_000, () => records(150_000).toDF()],
    ["createDataFrame", 1000, () => spark.createDataFrame(upTo(1000).map((id) => ({ id })))],
    ["gzipped Parquet", 1000, () => spark.read.detect(gzippedParquet())],
  ])("is computed again: the table behind %s", (_name, count, make) => {
    let df;
    const total = () => df.agg(F.sum("id").as("total")).first().total;
    noticesOf(() => {
      filesFrom("sql", () => ((df = make()), total())).forEach(damage);
      expect(total()).toBe((count * (count - 1)) / 2);
    });
  });

  test("is computed again: the rows behind df.rdd", () => {
    const ids = spark.range(1000).rdd.map(({ id }) => id);
    filesFrom("sql", () => ids.count()).forEach(damage);
    expect(ids.sum()).toBe(499_500);
  });
});

test("the whole temporary folder may go between jobs", () => {
  const table = sc.broadcast([10]);
  const cached = sc.range(0, 100, 1, 2).repartition(2).cache();
  const df = cached.map((n) => ({ n })).toDF();
  const doubled = df.selectExpr("n * 2 as n").cache();
  const numbers = doubled.rdd.map(({ n }) => n);
  numbers.count();
  for (const name of readdirSync(temporary)) rmSync(join(temporary, name), { recursive: true });
  noticesOf(() => expect(numbers.map((n) => n * table.value[0]).sum()).toBe(99_000));
});

describe("records that come out different when they are computed again", () => {
  const randomlyKeyed = () => sc.range(0, 1000, 1, 4).map((n) => [Math.floor(Math.random() * 1000), n]);

  /** A callback that deletes `file` while the task of `partition` runs. */
  const losing = (file, partition) => (record) => {
    if (TaskContext.get().partitionId() === partition && existsSync(file)) rmSync(file);
    return record;
  };

  /** The numbers below 1,000 in four random partitions. A file of their shuffle is lost while the second is read. */
  function shuffledAndLost() {
    const shuffled = randomlyKeyed().partitionBy(4).values();
    const [file] = filesFrom("shuffle", () => shuffled.count());
    return shuffled.map(losing(file, 1));
  }

  const byValue = (numbers) => numbers.toSorted((a, b) => a - b);
  function saved(rdd) {
    const out = join(folderWith(), "out");
    rdd.saveAsObjectFile(out);
    return sc.objectFile(out).collect();
  }

  test("are announced", () => {
    const rdd = shuffledAndLost();
    expect(noticesOf(() => rdd.count())).toContain("A lost temporary file of partitionBy came out different");
  });

  test.each([
    ["collect", (rdd) => rdd.collect()],
    [
      "aggregate",
      (rdd) =>
        rdd.aggregate(
          [],
          (all, n) => [...all, n],
          (a, b) => [...a, ...b],
        ),
    ],
    ["reduce", (rdd) => rdd.map((n) => [n]).reduce((a, b) => [...a, ...b])],
    ["countByValue", (rdd) => [...rdd.countByValue()].flatMap(([n, count]) => Array(count).fill(n))],
    ["takeOrdered", (rdd) => rdd.takeOrdered(2000)],
    ["take", (rdd) => rdd.take(1000)],
    ["a save", saved],
    ["a later shuffle", (rdd) => rdd.repartition(3).collect()],
    ["a sort", (rdd) => rdd.sortBy((n) => n).collect()],
    ["a cache", (rdd) => rdd.cache().collect()],
    ["a checkpoint", (rdd) => rdd.localCheckpoint().collect()],
    ["zipWithIndex", (rdd) => rdd.zipWithIndex().values().collect()],
  ])("are not mixed with the old ones by %s", (_, numbersOf) => {
    const rdd = shuffledAndLost();
    expect(failuresIn(() => expect(byValue(numbersOf(rdd))).toEqual(upTo(1000)))).toBeGreaterThan(0);
  });

  test("are not mixed with the old ones by toDF", () => {
    const df = shuffledAndLost()
      .map((n) => ({ n }))
      .toDF();
    noticesOf(() => expect(byValue(df.collect().map(({ n }) => n))).toEqual(upTo(1000)));
  });

  test.each([
    ["foreach", (rdd) => rdd.foreach(() => {})],
    ["toLocalIterator", (rdd) => [...rdd.toLocalIterator()]],
  ])("end the job if %s has used the old ones", (name, action) => {
    const rdd = shuffledAndLost();
    noticesOf(() => expect(() => action(rdd)).toThrow(`${name} had already used the old records`));
  });

  test("outdate the cached partitions of an earlier job", () => {
    const cached = randomlyKeyed().partitionBy(4).values().cache();
    const files = filesFrom("", () => cached.count());
    rmSync(files.find((path) => path.includes("shuffle-")));
    rmSync(files.findLast((path) => path.includes("cache-")));
    noticesOf(() => expect(byValue(cached.collect())).toEqual(upTo(1000)));
  });

  test("are the same on both sides of a join with a cached RDD", () => {
    const cached = sc
      .range(0, 1000, 1, 4)
      .keyBy(() => Math.random())
      .cache();
    const joined = cached
      .join(
        cached.mapValues((n) => n),
        3,
      )
      .values();
    const files = filesFrom("", () => joined.count()).toSorted((a, b) => a.localeCompare(b, "en", { numeric: true }));
    files.filter((path) => path.includes("cache-")).forEach((path) => rmSync(path));
    rmSync(files.find((path) => path.includes("shuffle-")));
    noticesOf(() => expect(sorted(joined.collect())).toEqual(sorted(upTo(1000).map((n) => [n, n]))));
  });

  test("fail an RDD of a Dataset whose file is lost", () => {
    spark.udf.register("shaken", (id) => id + Math.random(), "double");
    const ids = spark.range(100).selectExpr("shaken(id) as id").rdd;
    filesFrom("sql", () => ids.count()).forEach((file) => rmSync(file));
    expect(() => ids.collect()).toThrow("make the RDD again");
  });
});

test("records that come out the same repeat no finished task", () => {
  const seen = sc.longAccumulator();
  const shuffled = sc.range(0, 1000, 1, 4).repartition(4);
  const [file] = filesFrom("shuffle", () => shuffled.count());
  const notices = noticesOf(() =>
    shuffled.foreach(() => {
      if (TaskContext.get().partitionId() === 1) rmSync(file, { force: true });
      seen.add(1);
    }),
  );
  expect([seen.value, notices]).toEqual([1000, ""]);
});
