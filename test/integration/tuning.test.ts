import { closeSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { context, jobsOf } from "../support/contexts.js";
import { fileWith, folderWith } from "../support/files.js";

const sc = context(
  { "spark.sql.autoBroadcastJoinThreshold": "10k", "sparkts.shuffle.partitionBytes": "100k" },
  "local[2]",
);
const add = (a, b) => a + b;
const keyed = (count) => sc.range(count).map((n) => [n, n]);

/** Counts an RDD, and reports what its job did. */
function run(rdd) {
  let count;
  const [{ stages, choices }] = jobsOf(() => (count = rdd.count()));
  const ran = stages.filter(({ status }) => status === "done");
  return {
    count,
    choices: choices.join("\n"),
    stages: stages.map(({ status }) => status),
    shuffled: ran.reduce((sum, stage) => sum + stage.shuffleBytes, 0),
  };
}

describe("partitions", () => {
  test("10,000 small files are packed, in order, unless the user gave a count", () => {
    const names = Array.from({ length: 10_000 }, (_, i) => String(i).padStart(5, "0"));
    const folder = folderWith(Object.fromEntries(names.map((name) => [name, `${name}\n`])));
    const lines = sc.textFile(folder);
    expect(lines.collect()).toEqual(names);
    expect(lines.getNumPartitions()).toBeLessThanOrEqual(8);
    expect(lines.toDebugString()).toMatch(/10000 files .* packed into \d partitions/);
    expect(sc.textFile(join(folder, "000*"), 2).getNumPartitions()).toBe(100);
  });

  test("after a shuffle they follow the measured bytes, unless the user gave a count", () => {
    const pairs = sc.range(0, 100_000, 1, 20).map((n) => [n, n]);
    const [tiny, large] = [pairs.filter(([n]) => n < 9).reduceByKey(add), pairs.reduceByKey(add)];
    expect(large.toDebugString()).toContain("decided when it first runs");
    expect([tiny, large, pairs.sortByKey(), pairs.reduceByKey(add, 7)].map((rdd) => rdd.getNumPartitions())).toEqual([
      2, 10, 10, 7,
    ]);
    expect(large.toDebugString()).toMatch(/10 partitions for \d+ KB/);
    expect(run(large).choices).toMatch(/reduceByKey: 10 partitions for/);
  });

  test("patterned keys are spread evenly", () => {
    const sizes = sc
      .range(0, 240_000, 240)
      .distinct()
      .glom()
      .collect()
      .map(({ length }) => length);
    expect(Math.min(...sizes)).toBeGreaterThan(400);
  });

  test("coalesce merges up to a measured size", () => {
    const merged = sc
      .range(0, 4000, 1, 40)
      .filter((n) => n % 10 === 0)
      .map((n) => String(n).padEnd(98))
      .coalesce({ targetSize: "10k" });
    expect(merged.getNumPartitions()).toBe(4);
    expect(merged.map(Number).collect()).toEqual(sc.range(0, 4000, 10).collect());
  });
});

describe("joins", () => {
  test("a small side is broadcast, on either side, where the kind of join allows", () => {
    const [large, small] = [keyed(100_000), keyed(100)];
    const joined = large.join(small);
    expect(run(joined)).toMatchObject({ count: 100, choices: expect.stringContaining("broadcast of the right side") });
    expect(joined.toDebugString()).toContain("broadcast of the right side");
    expect(run(small.rightOuterJoin(large)).shuffled).toBeLessThan(2000);
    expect(run(small.leftOuterJoin(large))).toMatchObject({
      count: 100,
      choices: expect.not.stringContaining("broadcast"),
    });
  });

  test("a side that only looks small is not broadcast", () => {
    const exploded = sc.range(1).flatMap(() => Array.from({ length: 50_000 }, (_, n) => [n, n]));
    expect(run(keyed(60_000).join(exploded))).toMatchObject({
      count: 50_000,
      choices: expect.not.stringContaining("broadcast"),
    });
  });

  test("looking at a plan doesn't bind it to sizes that then change", () => {
    const shrinking = keyed(9000)
      .partitionBy(3)
      .filter(([n]) => n < 3000)
      .cache();
    const joined = shrinking.cogroup(keyed(5000).partitionBy(2), keyed(10));
    expect(joined.toDebugString()).toContain("decided when it first runs");
    shrinking.count();
    expect(joined.count()).toBe(5000);
  });

  test("a medium side filters a huge one before its shuffle", () => {
    const filtered = run(keyed(300_000).join(keyed(5000)));
    const unfiltered = run(keyed(300_000).leftOuterJoin(keyed(5000)));
    expect([filtered.count, unfiltered.count]).toEqual([5000, 300_000]);
    expect(filtered.choices).toContain("left side filtered by the right side's keys");
    expect(filtered.shuffled).toBeLessThan(unfiltered.shuffled / 20);
  });

  test("data that is partitioned alike isn't shuffled again, and a written shuffle is reused", () => {
    const [a, b] = [keyed(5000).partitionBy(4), keyed(5000).reduceByKey(add, 4)];
    expect([run(a).stages, run(b).stages]).toEqual([
      ["done", "done"],
      ["done", "done"],
    ]);
    const again = a
      .mapValues(String)
      .join(b.filter(() => true))
      .groupByKey()
      .partitionBy(4);
    expect(run(again)).toMatchObject({
      count: 5000,
      shuffled: 0,
      stages: ["skipped", "skipped", "done"],
      choices: expect.stringContaining("no shuffle"),
    });
    expect(run(a.map((pair) => pair).groupByKey()).shuffled).toBeGreaterThan(0);
  });
});

describe("size", () => {
  test("aggregation, grouping, sorting and joins spill when the heap fills", () => {
    const tight = context({ "spark.executor.memory": "48m", "spark.sql.autoBroadcastJoinThreshold": -1 }, "local[2]");
    const count = 400_000;
    const pairs = tight.range(count).map((n) => [`key-${(n * 7919) % count}`.padEnd(40, "."), n]);
    for (const rdd of [
      pairs.reduceByKey(add, 1),
      pairs.groupByKey(1),
      pairs.sortByKey(true, 1),
      pairs.join(pairs, 1),
    ]) {
      const [job] = jobsOf(() =>
        expect(
          rdd
            .cache()
            .keys()
            .map((key) => parseInt(key.slice(4)))
            .sum(),
        ).toBe((count * (count - 1)) / 2),
      );
      expect(job.stages.at(-1).spillBytes).toBeGreaterThan(0);
    }
  });

  test("a partition comes out in the same order whether or not it spilled", () => {
    const spilling = context({ "spark.shuffle.spill.numElementsForceSpillThreshold": 50 }, "local[2]");
    const [a, b] = [sc, spilling].map((from) =>
      from
        .range(9000)
        .keyBy((n) => (n % 3000).toString(36).replace("a", "Aa"))
        .groupByKey(2)
        .collect(),
    );
    expect(b).toEqual(a);
  });

  test("lineages of 2,000 steps", () => {
    const repeat = (step) => Array.from({ length: 2000 }).reduce((rdd) => step(rdd), sc.parallelize([[0, 0]], 1));
    const bump = ([key, n]) => [key, n + 1];
    const one = sc.parallelize([[0, 1]], 1);
    expect(repeat((rdd) => rdd.map(bump)).collect()).toEqual([[0, 2000]]);
    expect(repeat((rdd) => rdd.mapPartitions((it) => it.map(bump))).collect()).toEqual([[0, 2000]]);
    expect(
      repeat((rdd) => rdd.union(one))
        .coalesce(2)
        .values()
        .sum(),
    ).toBe(2000);
    expect(
      repeat((rdd) => rdd.union(one).coalesce(1))
        .values()
        .sum(),
    ).toBe(2000);
    const shuffled = repeat((rdd) => rdd.map(bump).reduceByKey(add, 1));
    expect(shuffled.collect()).toEqual([[0, 2000]]);
    expect(shuffled.toDebugString().split("\n")).toHaveLength(4001);
  });

  test("a line of 100 MB", () => {
    const path = fileWith("");
    const fd = openSync(path, "w");
    for (const part of ["first\n", ...Array(100).fill("x".repeat(2 ** 20)), "\nlast"]) writeSync(fd, part);
    closeSync(fd);
    expect(
      sc
        .textFile(path)
        .repartition(1)
        .map((line) => line.length)
        .collect(),
    ).toEqual([5, 100 * 2 ** 20, 4]);
  });
});
