import { join } from "node:path";
import { HashPartitioner, SparkError } from "sparkts";
import { expect, test } from "vitest";
import recorded from "../fixtures/spark-answers.json";
import { context } from "../support/contexts.js";
import { folderWith, ROOT } from "../support/files.js";

const sc = context();
const small = join(ROOT, "samples/small.txt");
const folder = folderWith({
  "ends.txt": "\ufeffa\rb\r\nc\n\nd",
  _hidden: "",
  ".hidden": "",
  "sub/inner.txt": "sub/inner.txt",
});
const P = (values, partitions) => sc.parallelize(values, partitions);
const add = (a, b) => a + b;
const empty = P([], 2);
const left = P(
  [
    [1, "a"],
    [1, "b"],
    [2, "c"],
    [null, "n"],
  ],
  2,
);
const right = P(
  [
    [1, "x"],
    [3, "y"],
    [null, "m"],
  ],
  2,
);
const byText = (rdd) => rdd.collect().sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));
const stats = (s) => [s.count, s.mean, s.sum, s.variance, s.sampleVariance, s.min, s.max];
const sizes = (rdd) =>
  rdd
    .glom()
    .collect()
    .map(({ length }) => length);

/** The twins of the cases in record-spark-answers.py. */
const CASES = {
  "line ends": () => sc.textFile(`${folder}/ends.txt`, 3).glom().collect(),
  splits: () => sizes(sc.textFile(small, 5)),
  "default splits": () => sizes(sc.textFile(small)),
  "a glob reads the folders that it matches": () => sc.textFile(`${folder}/*`).collect().sort(),
  "a folder inside a folder": () => sc.textFile(folder).collect(),
  "a path given twice": () => sc.textFile(`${small},${small}`).count(),
  "a glob without matches": () => sc.textFile(`${folder}/nope*`).collect(),
  range: () => [
    sc.range(0, 10, 3, 3).glom().collect(),
    sc.range(10, 0, -3, 3).glom().collect(),
    sc.range(5, 0).collect(),
  ],
  emptyRDD: () => [sc.emptyRDD().getNumPartitions(), sc.emptyRDD().count(), empty.isEmpty()],
  "take of a negative number": () => sc.range(3).take(-1),
  "first of nothing": () => empty.first(),
  "min of nothing": () => empty.min(),
  "reduce of nothing": () => empty.reduce(add),
  "sum and mean of nothing": () => [empty.sum(), empty.mean(), empty.stdev(), empty.countApproxDistinct()],
  "stats of nothing": () => stats(empty.stats()),
  "stats of one": () => stats(P([4], 2).stats()),
  stats: () => stats(P([1, 2, 3, 6], 2).stats()),
  "fold adds a zero for each partition and one more": () => P([1, 2, 3], 3).fold(10, add),
  "aggregate with an empty partition": () => P([1, 2, 3], 4).aggregate(10, add, add),
  treeAggregate: () => [P([1, 2, 3], 4).treeAggregate(10, add, add), sc.emptyRDD().treeAggregate(10, add, add)],
  "foldByKey adds a zero in each partition": () =>
    P(
      [
        ["a", 1],
        ["a", 2],
        ["a", 3],
      ],
      2,
    )
      .foldByKey(10, add)
      .collect(),
  histogram: () => [P([1, 2, 3, 4, 10]).histogram(3), P([5, 5]).histogram(3)],
  "histogram with edges": () => P([-1, 0, 1, 5, 10, 11, NaN]).histogram([0, 1, 10]),
  "histogram of nothing": () => empty.histogram(2),
  "histogram of infinity": () => P([1, Infinity]).histogram(2),
  "histogram with repeated edges": () => P([1]).histogram([1, 1, 2]),
  "a descending sort is stable": () =>
    P(
      [
        [1, "a"],
        [0, "b"],
        [1, "c"],
        [0, "d"],
      ],
      2,
    )
      .sortByKey(false)
      .collect(),
  "strings sort by code point": () =>
    P(["😀", "\uff5e", "a", "B", ""])
      .sortBy((s) => s)
      .collect(),
  zipWithUniqueId: () =>
    P([..."abcde"], 3)
      .zipWithUniqueId()
      .collect(),
  "zip of unequal partitions": () =>
    P([1, 2], 2)
      .zip(P([1, 2], 1))
      .collect(),
  "zip of unequal lengths": () =>
    P([1, 2], 1)
      .zip(P([1], 1))
      .collect(),
  cartesian: () =>
    P([1, 2], 2)
      .cartesian(P([3, 4, 5], 2))
      .glom()
      .collect(),
  coalesce: () => [
    sc.range(0, 10, 1, 5).coalesce(2).glom().collect(),
    sc.range(0, 4, 1, 2).coalesce(5).getNumPartitions(),
  ],
  "intersection and subtract": () => [
    P([1, 1, 2])
      .intersection(P([1, 1, 3]))
      .collect(),
    P([1, 1, 2, 2])
      .subtract(P([2]))
      .collect(),
  ],
  join: () => byText(left.join(right)),
  fullOuterJoin: () => byText(left.fullOuterJoin(right)),
  cogroup: () => byText(left.cogroup(right)),
  "collectAsMap keeps the last value": () => [
    ...P(
      [
        [1, 1],
        [1, 2],
      ],
      2,
    ).collectAsMap(),
  ],
  "takeSample of more than there is": () => [
    P([1, 2]).takeSample(false, 5).sort(),
    P([1, 2]).takeSample(true, 5).length,
    empty.takeSample(true, 5),
  ],
  "sampleByKey without a fraction": () =>
    P([[1, 1]])
      .sampleByKey(false, new Map([[2, 0.5]]))
      .collect(),
  "union of alike partitionings": () =>
    P([[1, 1]])
      .partitionBy(3)
      .union(P([[1, 1]]).partitionBy(3))
      .getNumPartitions(),
  "checkpoint without a folder": () => P([1]).checkpoint(),
  "the JVM's HashPartitioner": () =>
    ["spark", "héllo😀", -5, 12, 2 ** 40 + 3, -(2 ** 40) - 3, 1.5, true, null].map((key) =>
      new HashPartitioner(7).getPartition(key),
    ),
};

const plain = (value) =>
  Array.isArray(value)
    ? value.map(plain)
    : typeof value === "number" && !Number.isFinite(value)
      ? String(value)
      : value;

test.each(Object.entries(recorded.answers))(`%s, as in Spark ${recorded.spark}`, (name, answer) => {
  if (answer === "error") expect(CASES[name]).toThrow(SparkError);
  else expect(plain(CASES[name]())).toEqual(answer);
});
