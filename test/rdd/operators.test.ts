import { appendFileSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import {
  AccumulatorV2,
  HashPartitioner,
  JobCancelledError,
  RangePartitioner,
  StorageLevel,
  TaskContext,
} from "sparkts";
import { describe, expect, test } from "vitest";
import { context, errorOf, IS_CLUSTER, jobsOf, sorted } from "../support/contexts.js";
import { fileWith, folderWith } from "../support/files.js";

const sc = context();
const add = (a, b) => a + b;
const pairs = sc.parallelize(
  [
    ["a", 1],
    ["b", 2],
    ["a", 3],
  ],
  2,
);

describe("sources", () => {
  const folder = folderWith({ "a.txt": "1\n2\n", "b.txt.gz": gzipSync("3\n"), "empty.txt": "", _SUCCESS: "no" });

  test("folders, globs, lists and gzip", () => {
    expect(sc.textFile(folder).collect()).toEqual(["1", "2", "3"]);
    expect(sc.textFile(`${folder}/b*,${folder}/{a,empty}.txt`).collect()).toEqual(["3", "1", "2"]);
    expect(
      sc
        .wholeTextFiles(folder)
        .map(([path, text]) => [path.replace(/^file:.*\//, ""), text])
        .collect(),
    ).toEqual([
      ["a.txt", "1\n2\n"],
      ["b.txt.gz", "3\n"],
      ["empty.txt", ""],
    ]);
  });

  test("JSON lines keep long integers, and a bad line is named", () => {
    const file = fileWith('{"id":9007199254740993,"s":"12345678901234567890","f":0.12345678901234567}\n\n[1]\n');
    expect(sc.jsonFile(file).collect()).toEqual([
      { id: 9007199254740993n, s: "12345678901234567890", f: 0.12345678901234566 },
      [1],
    ]);
    expect(() => sc.jsonFile(fileWith("1\n\n{oops\n")).count()).toThrow(/SyntaxError in jsonFile[^]*input.txt, line 3/);
  });

  test("parallelize copies its values at once", () => {
    const values = [{ n: 1 }];
    const rdd = sc.parallelize(values);
    values[0].n = 2;
    expect(sc.union([rdd, sc.parallelize(new Set([7])), sc.emptyRDD()]).collect()).toEqual([{ n: 1 }, 7]);
  });
});

describe("laziness", () => {
  test("narrow steps make one stage, and reduceByKey combines before its shuffle", () => {
    const [job] = jobsOf(() =>
      sc
        .range(10_000)
        .map((n) => n + 1)
        .filter((n) => n > 0)
        .keyBy((n) => n % 3)
        .reduceByKey(add)
        .collect(),
    );
    // Spark moves the blocks in a stage of its own.
    const stages = job.stages.filter(({ name }) => !IS_CLUSTER || name !== "shuffle");
    expect(stages.map(({ recordsRead }) => recordsRead)).toEqual([10_000, 6]);
  });

  test("first and take compute only the records that they need", () => {
    const rdd = sc
      .range(0, 1e12, 1, 8)
      .mapPartitions((it) => it.drop(1))
      .map((n) => (n > 3 ? n.missing.field : n));
    expect([rdd.first(), rdd.take(3), rdd.take(0)]).toEqual([1, [1, 2, 3], []]);
    expect(
      sc
        .range(0, 100, 1, 50)
        .filter((n) => n % 40 === 39)
        .take(5),
    ).toEqual([39, 79]);
  });
});

describe("transformations", () => {
  test("flatMap takes iterables, generators, nothing, and single values", () => {
    const results = [[1, [2]], new Set([3]), null, undefined, "text", 4, { a: 1 }];
    expect(
      sc
        .range(7)
        .flatMap((i) => results[i])
        .collect(),
    ).toEqual([1, [2], 3, "text", 4, { a: 1 }]);
    expect(
      sc
        .range(2)
        .flatMap(function* (n) {
          yield* [n, n];
        })
        .collect(),
    ).toEqual([0, 0, 1, 1]);
    expect(
      pairs
        .flatMapValues((n) => (n === 2 ? null : [n, -n]))
        .values()
        .collect(),
    ).toEqual([1, -1, 3, -3]);
  });

  test("collect with a function drops only undefined", () => {
    expect(
      sc
        .range(3)
        .collect((n) => [undefined, null, 0][n])
        .collect(),
    ).toEqual([null, 0]);
  });

  test("partition iterators have helpers", () => {
    const one = sc.range(0, 8, 1, 1);
    expect(
      one
        .mapPartitions((it) =>
          it
            .drop(1)
            .filter((n) => n % 2)
            .map((n, i) => n * 10 + i)
            .flatMap((n) => [n, "ab"])
            .take(3),
        )
        .collect(),
    ).toEqual([10, "ab", 31]);
    expect(
      one
        .mapPartitions((it) => [
          it.next().value,
          it.find((n) => n > 1),
          it.some((n) => n === 3),
          it.take(2).reduce(add),
          [...it.take(1)],
          it.toArray(),
          it.every(() => false),
        ])
        .collect(),
    ).toEqual([0, 2, true, 9, [6], [7], true]);
  });

  test("a partition's index is its own RDD's, under a union or a coalesce too", () => {
    const indexed = sc.range(0, 3, 1, 3).mapPartitionsWithIndex((i) => [i]);
    expect(indexed.union(indexed).coalesce(2).glom().collect()).toEqual([
      [0, 1, 2],
      [0, 1, 2],
    ]);
  });

  test("groupByKey keeps each key's values in order, as they were when they were returned", () => {
    const valueOf = (n) => (n < 40_000 ? n : { n });
    const reused = { n: 0 };
    const pairs = sc.range(0, 50_000, 1, 1).map((n) => [n % 3, n < 40_000 ? n : Object.assign(reused, { n })]);
    const all = Array.from({ length: 50_000 }, (_, n) => n);
    expect(pairs.groupByKey(3).collect()).toEqual(
      [0, 1, 2].map((key) => [key, all.filter((n) => n % 3 === key).map(valueOf)]),
    );
    expect(
      sc
        .range(0, 50_000, 1, 1)
        .keyBy((n) => n)
        .groupByKey()
        .count(),
    ).toBe(50_000);
  });

  test("zipPartitions and three-way cogroup", () => {
    const zipped = sc
      .range(0, 4, 1, 2)
      .zipPartitions(sc.range(10, 16, 1, 2), pairs, (a, b, c) => [[a.reduce(add), b.reduce(add), c.toArray().length]]);
    expect(zipped.collect()).toEqual([
      [1, 33, 1],
      [5, 42, 2],
    ]);
    expect(sorted(pairs.cogroup(sc.emptyRDD(), sc.parallelize([["c", 0]]), 3).collect())).toEqual([
      ["a", [[1, 3], [], []]],
      ["b", [[2], [], []]],
      ["c", [[], [], [0]]],
    ]);
  });

  test("samples are about the right size, repeatable, and split without overlap", () => {
    const all = sc.range(20_000).map((n) => [n % 2, n]);
    expect(all.sample(false, 0.1, 1).count() / 2000).toBeCloseTo(1, 0.8);
    expect(all.sample(true, 2, 1).count() / 40_000).toBeCloseTo(1, 1);
    const unseeded = all.sample(false, 0.01);
    expect(unseeded.collect()).toEqual(unseeded.collect());
    expect(all.sample(false, 0.01, 1).collect()).not.toEqual(all.sample(false, 0.01, 2).collect());
    const parts = all
      .values()
      .distinct()
      .randomSplit([3, 0, 1], 5)
      .map((part) => part.collect());
    expect(parts[0].length / 15_000).toBeCloseTo(1, 1);
    expect(parts.flat().sort((a, b) => a - b)).toEqual(all.values().collect());
    const byKey = all
      .sampleByKey(
        false,
        new Map([
          [0, 1],
          [1, 0.1],
        ]),
        3,
      )
      .countByKey();
    expect([byKey.get(0), Math.round(byKey.get(1) / 200)]).toEqual([10_000, 5]);
    expect(new Set(all.values().takeSample(false, 500, 1)).size).toBe(500);
    expect(sc.range(2).takeSample(true, 2000, 1).filter(Boolean).length / 1000).toBeCloseTo(1, 0.7);
  });

  test("partitioners: hash, range and custom", () => {
    const keyed = sc.parallelize([5, 1, 4, 2, 3, 0], 2).keyBy((n) => n);
    const layout = (rdd) => rdd.keys().glom().collect();
    expect(layout(keyed.partitionBy(new HashPartitioner(3)))).toEqual([
      [3, 0],
      [1, 4],
      [5, 2],
    ]);
    expect(layout(keyed.partitionBy(new RangePartitioner(2, keyed)))).toEqual([
      [1, 2, 0],
      [5, 4, 3],
    ]);
    class Threshold {
      numPartitions = 2;
      limit = 1;
      getPartition(key) {
        return Number(key > this.limit);
      }
    }
    expect(layout(keyed.repartitionAndSortWithinPartitions(new Threshold()))).toEqual([
      [0, 1],
      [2, 3, 4, 5],
    ]);
    expect(layout(keyed.sortByKey(false, 3))).toEqual([
      [5, 4],
      [3, 2],
      [1, 0],
    ]);
    expect(keyed.partitionBy(4).mapValues(String).lookup(5)).toEqual(["5"]);
    expect(() => keyed.partitionBy({ numPartitions: 2, getPartition: () => 2 }).count()).toThrow(
      "from 0 to 1, but gave 2",
    );
  });

  test("pipe streams through a command, and its failure fails the job", () => {
    const run = (code) => [process.execPath, "-e", code];
    expect(sc.range(200_000).pipe(run("process.stdin.pipe(process.stdout)")).map(Number).sum()).toBe(19_999_900_000);
    expect(
      sc.range(0, 1e6, 1, 1).pipe(`"${process.execPath}" -p 'process.env.WORD + 1'`, { WORD: "é" }).collect(),
    ).toEqual(["é1"]);
    expect(() => sc.range(1).pipe(run("process.exitCode = 3")).count()).toThrow("exited with status 3");
    expect(() => sc.range(1).pipe("no-such-command").count()).toThrow("could not be started");
  });
});

describe("keys", () => {
  test("are equal by value, and differ by type", () => {
    class Id {
      constructor(n) {
        this.n = n;
      }
    }
    const keys = () => [
      ["n", 1],
      { a: 1, b: 2 },
      { n: 1 },
      new Id(1),
      new Date(1),
      1,
      "1",
      1n,
      NaN,
      null,
      undefined,
      new Set([1, 2]),
      Uint8Array.of(1),
    ];
    const counts = sc
      .parallelize(
        [
          ...keys(),
          ...keys()
            .with(1, { b: 2, a: 1 })
            .with(11, new Set([2, 1])),
        ],
        5,
      )
      .countByValue();
    expect(counts.size).toBe(keys().length);
    expect(keys().map((key) => counts.get(key))).toEqual(keys().map(() => 2));
    expect(
      sc
        .parallelize(
          [
            [["n", 1], 2],
            [["n", 1], 3],
          ],
          2,
        )
        .reduceByKey(add)
        .collect(),
    ).toEqual([[["n", 1], 5]]);
  });

  test("returned Maps are ordinary Maps that still find keys by value on executors", () => {
    expect(pairs.reduceByKeyLocally(add)).toEqual(
      new Map([
        ["a", 4],
        ["b", 2],
      ]),
    );
    const map = sc.parallelize([[[1, 2], "x"]]).collectAsMap();
    const shared = sc.broadcast(map);
    expect(
      sc
        .range(1)
        .map(() => [map.get([1, 2]), shared.value.get([1, 2]), map.has([2, 1])])
        .first(),
    ).toEqual(["x", "x", false]);
  });

  test("sort naturally", () => {
    const expected = [[null], [2], [2, "a"], [10], [11n], [NaN]];
    expect(
      sc
        .parallelize(expected.toReversed(), 3)
        .sortBy((key) => key)
        .collect(),
    ).toEqual(expected);
    expect([pairs.max(), pairs.min(([, n]) => -n), pairs.top(2, ([, n]) => n), pairs.takeOrdered(2)]).toEqual([
      ["b", 2],
      ["a", 3],
      [
        ["a", 3],
        ["b", 2],
      ],
      [
        ["a", 1],
        ["a", 3],
      ],
    ]);
  });
});

describe("actions", () => {
  test("reduce passes over empty partitions", () => {
    expect([sc.parallelize([4, 9], 6).reduce((a, b) => a * b), sc.parallelize([..."abc"], 5).treeReduce(add)]).toEqual([
      36,
      "abc",
    ]);
  });

  test("a zero value or a cached record that is changed in place stays unchanged for everyone else", () => {
    const zero = [];
    const push = (list, value) => (list.push(value), list);
    const concat = (a, b) => (a.push(...b), a);
    expect(sorted(pairs.aggregateByKey(zero, push, concat).collect())).toEqual([
      ["a", [1, 3]],
      ["b", [2]],
    ]);
    expect(sc.range(0, 3, 1, 3).aggregate(zero, push, concat)).toEqual([0, 1, 2]);
    expect(zero).toEqual([]);
    const cached = sc.parallelize([{ n: 1 }]).cache();
    const bumped = cached.map((record) => ++record.n);
    expect([bumped.first(), bumped.first(), cached.first()]).toEqual([2, 2, { n: 1 }]);
  });

  test("countApproxDistinct is within its error", () => {
    for (const distinct of [3, 1000, 100_000])
      expect(
        Math.abs(
          sc
            .range(2 * distinct)
            .map((n) => (n % distinct).toString(36))
            .countApproxDistinct(0.01) /
            distinct -
            1,
        ),
      ).toBeLessThan(0.03);
  });

  test("toLocalIterator computes a partition only when it is reached", () => {
    const iterator = sc
      .range(0, 4, 1, 2)
      .map((n) => (n < 2 ? n : n.missing.field))
      .toLocalIterator();
    expect([iterator.next().value, iterator.next().value]).toEqual([0, 1]);
    expect(() => iterator.next()).toThrow("TypeError in map");
  });

  test("asynchronous actions leave the event loop free, run side by side, and can be cancelled", async () => {
    const gate = join(folderWith(), "gate");
    const waiting = sc
      .parallelize([1], 1)
      .map(async (n) => {
        while (!existsSync(gate)) await sleep(5);
        return n;
      })
      .collectAsync();
    const shared = pairs.reduceByKey(add);
    expect(
      await Promise.all([
        shared.countAsync(),
        shared
          .values()
          .sortBy((n) => n)
          .takeAsync(1),
      ]),
    ).toEqual([2, [2]]);
    await sc.range(1).foreachPartitionAsync(() => appendFileSync(gate, ""));
    expect(await waiting).toEqual([1]);
    const endless = sc.range(1).foreachAsync(() => new Promise(() => {}));
    endless.cancel();
    await expect(endless).rejects.toThrow(JobCancelledError);
    await expect(
      sc
        .range(1)
        .map((n) => n.a.b)
        .countAsync(),
    ).rejects.toThrow("TypeError in map");
  });

  test("text and object files read back", () => {
    class Money {
      constructor(cents) {
        this.cents = cents;
      }
      toString() {
        return `$${this.cents / 100}`;
      }
    }
    const records = ["plain", 1, ["a", 1n], { m: new Map([[1, 2]]) }, new Date(0), new Money(150)];
    const folder = folderWith();
    sc.parallelize(records, 2).saveAsTextFile(join(folder, "deep/text"));
    expect(readdirSync(join(folder, "deep"), { recursive: true }).sort()).toEqual([
      "text",
      ...["_SUCCESS", "part-00000", "part-00001"].map((name) => join("text", name)),
    ]);
    expect(sc.textFile(join(folder, "deep/text")).collect()).toEqual([
      "plain",
      "1",
      '["a","1"]',
      '{"m":[[1,2]]}',
      "1970-01-01T00:00:00.000Z",
      "$1.5",
    ]);
    sc.parallelize(records, 9).saveAsObjectFile(join(folder, "objects"));
    expect(sc.objectFile(join(folder, "objects")).collect()).toStrictEqual(records);
  });
});

describe("async callbacks", () => {
  const later = async (value) => (await sleep(1), value);

  test("are awaited in order", () => {
    const rdd = sc
      .range(4)
      .map(later)
      .filter((n) => later(n > 0))
      .flatMap((n) => later([n, -n]));
    expect(rdd.collect()).toEqual([1, -1, 2, -2, 3, -3]);
    expect(
      rdd
        .mapPartitions(async (it) => it.map((n) => later(n * 2)))
        .mapPartitions(async function* (it) {
          for (const n of it) yield later(n);
        })
        .sortBy((n) => n)
        .take(2),
    ).toEqual([-6, -4]);
  });

  test("may return a promise for only some records, even before a partition iterator", () => {
    const rdd = sc.range(0, 50_000, 1, 1).map((n) => (n === 49_000 ? later(n) : n));
    expect(rdd.mapPartitions((it) => it.map((n) => n)).collect()).toEqual(sc.range(50_000).collect());
    expect(() => rdd.foreachPartition((it) => it.toArray())).toThrow("Declare that callback async");
  });

  test("an iterator's forEach is waited for even if the user didn't", () => {
    const file = fileWith("");
    sc.range(0, 3, 1, 1).foreachPartition((it) => {
      it.forEach(async (n) => appendFileSync(file, String(await sleep(9 - 3 * n, n))));
    });
    expect(readFileSync(file, "utf8")).toBe("012");
    const failing = (it) => it.forEach(() => Promise.reject(new Error("lost write")));
    expect(() => sc.range(1).foreachPartition((it) => void failing(it))).toThrow("lost write");
    expect(
      sc
        .range(0, 1, 1, 1)
        .mapPartitions((it) => failing(it).catch((error) => [error.message]))
        .collect(),
    ).toEqual(["lost write"]);
  });

  test.each([
    ["mapValues", () => pairs.mapValues(later).count()],
    ["keyBy", () => pairs.keyBy(later).count()],
    ["sortBy", () => pairs.sortBy(later).count()],
    ["reduceByKey", () => pairs.reduceByKey(async (a, b) => a + b).count()],
    ["reduce", () => sc.range(2).reduce(async (a, b) => a + b)],
    ["an iterator's filter", () => pairs.mapPartitions((it) => it.filter(later)).count()],
    ["a field of a record", () => pairs.map((pair) => [1, later(pair)]).collect()],
  ])("a promise in %s is a clear error", (_, action) => expect(action).toThrow("promise"));

  test("a rejection that nobody handles fails the task", () => {
    expect(() => sc.range(1).foreach(() => void Promise.reject(new Error("dropped")))).toThrow("dropped");
  });
});

describe("stored and shared state", () => {
  test("cache computes once, until unpersist", () => {
    const computed = sc.longAccumulator();
    const rdd = sc.range(10).map((n) => (computed.add(1), n));
    const child = rdd.map(String);
    expect(rdd.persist(StorageLevel.DISK_ONLY).setName("numbers").getStorageLevel()).toBe("DISK_ONLY");
    expect([child.count(), rdd.sum(), computed.value]).toEqual([10, 45, 10]);
    expect(child.toDebugString()).toMatch(/numbers MapPartitionsRDD.*\n.*cached: 2 partitions/);
    expect(() => rdd.cache()).toThrow("already persisted");
    expect([rdd.unpersist().count(), computed.value]).toEqual([10, 20]);
  });

  test("checkpoint stores the records and forgets the lineage", () => {
    const own = context();
    own.setCheckpointDir(folderWith());
    const rdd = own
      .range(10)
      .keyBy((n) => n % 2)
      .reduceByKey(add)
      .mapValues((n) => n + Math.random());
    const child = rdd.reduceByKey(add);
    rdd.checkpoint();
    expect(rdd.isCheckpointed).toBe(false);
    expect(child.collect()).toEqual(rdd.collect());
    expect([rdd.isCheckpointed, existsSync(rdd.getCheckpointFile())]).toEqual([true, true]);
    expect(rdd.toDebugString()).toMatch(/^\(2\) CheckpointRDD[^\n]*$/);
  });

  test("accumulators: numbers, collections and custom ones", () => {
    class Longest extends AccumulatorV2 {
      text = "";
      isZero() {
        return this.text === "";
      }
      copy() {
        return Object.assign(new Longest(), this);
      }
      reset() {
        this.text = "";
      }
      add(text) {
        if (text.length > this.text.length) this.text = text;
      }
      merge(other) {
        this.add(other.text);
      }
      get value() {
        return this.text;
      }
    }
    const [long, double, list, longest] = [
      sc.longAccumulator("rows"),
      sc.doubleAccumulator(),
      sc.collectionAccumulator(),
      sc.register(new Longest()),
    ];
    long.add(100);
    sc.range(4)
      .map((n) => (long.add(1), n))
      .foreach((n) => [long.add(n), double.add(n / 2), list.add({ n }), longest.add("x".repeat(n))]);
    expect([long.name, long.value, double.avg, sorted(list.value), longest.value]).toEqual([
      "rows",
      110,
      0.75,
      [0, 1, 2, 3].map((n) => ({ n })),
      "xxx",
    ]);
    expect(() =>
      sc
        .range(1)
        .map(() => long.value)
        .count(),
    ).toThrow("can only add");
    const loose = new Longest();
    expect(() => sc.range(1).foreach(() => loose.add("x"))).toThrow("sc.register");
  });

  test("a broadcast is read on executors until it is destroyed", () => {
    const table = sc.broadcast(new Map([[1, "one"]]));
    const rdd = sc.range(2).map((n) => table.value.get(n));
    expect(rdd.collect()).toEqual([undefined, "one"]);
    table.destroy();
    expect(() => rdd.collect()).toThrow("destroyed");
  });

  test("TaskContext", () => {
    const closed = sc.longAccumulator();
    const seen = sc.range(0, 3, 1, 3).map(() => {
      const task = TaskContext.get().addTaskCompletionListener(async () => closed.add(await sleep(1, 1)));
      return [task.partitionId(), task.numPartitions(), task.attemptNumber()];
    });
    expect([seen.collect(), closed.value, TaskContext.get()]).toEqual([
      [
        [0, 3, 0],
        [1, 3, 0],
        [2, 3, 0],
      ],
      3,
      null,
    ]);
  });

  test.skipIf(IS_CLUSTER)("executors have the driver's current environment", () => {
    process.env.SET_LATE = "yes";
    expect(
      sc
        .range(1)
        .map(() => [process.env.SET_LATE, process.cwd(), process.argv])
        .first(),
    ).toEqual(["yes", process.cwd(), process.argv]);
  });
});

describe("mistakes", () => {
  test.each([
    [() => pairs.map("name"), "map needs a function, not a string"],
    [() => pairs.sortBy((a, b) => a - b), "not a comparator"],
    [() => pairs.takeOrdered(1, (a, b) => a - b), "not a comparator"],
    [() => pairs.join([["a", 1]]), "join needs an RDD, not an array"],
    [() => pairs.union(context({}, "local").range(1)), "different SparkContexts"],
    [() => [...pairs], "Fetch them with collect()"],
    [() => pairs.repartition(0), "1 or more, not 0"],
    [() => pairs.sample(0.5), "true or false for withReplacement"],
    [() => pairs.sample(false, 2), "from 0 to 1"],
    [() => sc.range(0, 1, 0), "a step other than 0"],
    [() => sc.parallelize(["ab"]).reduceByKey(add).count(), "needs [key, value] pairs, but a record is a string"],
    [() => sc.parallelize([[1, 2, 3]]).collectAsMap(), "an array of 3"],
    [() => sc.parallelize(["1"]).sum(), "needs numbers"],
    [
      () =>
        sc
          .parallelize([1, "1"])
          .sortBy((x) => x)
          .count(),
      /Can't compare a (string|number) with a (string|number)/,
    ],
    [
      () =>
        sc
          .parallelize([{}, {}])
          .sortBy((x) => x)
          .count(),
      "no natural order",
    ],
    [() => pairs.mapPartitions(() => 5).count(), "must return an iterable"],
    [() => sc.textFile("samples/small.csv").count(), /does not exist: .*small.csv. Did you mean small.txt/],
    [() => context({}, "local").textFile("hdfs://host/x").count(), /hdfs:.*--master sc:/],
  ])("%s", (action, message) => expect(action).toThrow(message));

  test("an error while groupByKey writes a batch doesn't name the line that was read last", () => {
    const lines = sc.textFile(fileWith("bad\n" + "ok\n".repeat(9)), 1);
    const partitioner = { numPartitions: 1, getPartition: (key) => (key === "bad" ? -1 : 0) };
    expect(() =>
      lines
        .map((line) => [line, 1])
        .groupByKey(partitioner)
        .count(),
    ).toThrow(/gave -1[^]*from: +stage \d+/);
    expect(() =>
      lines
        .map((line) => [line, { line }])
        .groupByKey(partitioner)
        .count(),
    ).toThrow("input.txt, line 1 (");
  });

  test("a task's error names this file's line, the record and its origin", () => {
    const lines = sc.textFile(fileWith("1\n".repeat(99) + "bad\n" + "1\n".repeat(50)), 3);
    const check = (line) => BigInt(line); // the line at fault
    const { message } = errorOf(() => lines.mapPartitions((it) => it.map((line) => check(line))).count());
    expect(message).toMatch(/^SyntaxError in mapPartitions \(.*operators.test.ts, line \d+\)/);
    expect(message).toMatch(/the line at fault\n {2}record: {2}'bad'\n {2}from: .*input.txt, line 100 \(/);
    expect(() =>
      lines
        .map(async (line) => line)
        .mapPartitions((it) => it)
        .map(check)
        .count(),
    ).toThrow("input.txt, line 100 (");
    expect(() =>
      lines
        .mapPartitions((it) => it.toArray())
        .map(check)
        .count(),
    ).toThrow("at or before line 1");
  });
});
