/** Generated pipelines, against a model made of plain arrays. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { canonical, context } from "../support/contexts.js";

class Tag {
  constructor(n) {
    this.n = n;
  }
}

/** Ways to make a key of a small number. The sortable ones keep the numbers' order. */
const KEYS = {
  number: { make: (n) => n * 1.5, sortable: true },
  string: { make: (n) => `key-é-${String(n).padStart(12, "0")}`, sortable: true },
  tuple: { make: (n) => [n >> 1, String(n & 1)], sortable: true },
  date: { make: (n) => new Date(n), sortable: true },
  object: { make: (n) => ({ n, nested: [n % 2 ? null : 1n] }) },
  instance: { make: (n) => new Tag(n) },
  colliding: { make: (n) => [..."0123"].map((bit) => ((n >> bit) & 1 ? "Aa" : "BB")).join("") },
};

function groups(...sides) {
  const found = new Map();
  sides.forEach((pairs, side) => {
    for (const [key, value] of pairs) {
      if (!found.has(canonical(key))) found.set(canonical(key), [key, sides.map(() => [])]);
      found.get(canonical(key))[1][side].push(value);
    }
  });
  return [...found.values()];
}

const total = (values) => values.reduce((a, b) => a + b, 0);
const perKey = (pairs, fn) => groups(pairs).map(([key, [values]]) => [key, fn(values)]);
const mix = ([a, b]) => ((a ?? 7) * 3 + (b ?? 11)) % 1000;
const has = (pairs, pair) => pairs.some((other) => canonical(other) === canonical(pair));
const distinct = (pairs) => [...new Map(pairs.map((pair) => [canonical(pair), pair])).values()];
const join = (method, keepsLeft, keepsRight) => [
  (rdd, { other, count }) => rdd[method](other, count).mapValues(mix),
  (pairs, { other }) =>
    groups(pairs, other).flatMap(([key, [ls, rs]]) =>
      (ls.length === 0 && keepsRight ? [null] : ls).flatMap((l) =>
        (rs.length === 0 && keepsLeft ? [null] : rs).map((r) => [key, mix([l, r])]),
      ),
    ),
];
const same = (pairs) => pairs;

/** Each takes pairs of a key and a number to the same: on an RDD, and on an array. */
const STEPS = {
  rekey: [
    (rdd, { make }) => rdd.map(([, v]) => [make(v % 5), v]),
    (pairs, { make }) => pairs.map(([, v]) => [make(v % 5), v]),
  ],
  filter: [(rdd) => rdd.filter(([, v]) => v % 3), (pairs) => pairs.filter(([, v]) => v % 3)],
  asyncMap: [(rdd) => rdd.map(async ([k, v]) => [k, v + 1]), (pairs) => pairs.map(([k, v]) => [k, v + 1])],
  flatMapValues: [
    (rdd) => rdd.flatMapValues((v) => (v % 2 ? [v, 1] : null)),
    (pairs) =>
      pairs.flatMap(([k, v]) =>
        v % 2
          ? [
              [k, v],
              [k, 1],
            ]
          : [],
      ),
  ],
  mapPartitions: [(rdd) => rdd.mapPartitions((it) => it.toArray().reverse(), true), same],
  reduceByKey: [(rdd, { count }) => rdd.reduceByKey((a, b) => a + b, count), (pairs) => perKey(pairs, total)],
  groupByKey: [
    (rdd, { count }) => rdd.groupByKey(count).mapValues((values) => values.length),
    (pairs) => perKey(pairs, (values) => values.length),
  ],
  combineByKey: [
    (rdd, { count }) =>
      rdd
        .combineByKey(
          (v) => new Set([v]),
          (set, v) => set.add(v),
          (a, b) => new Set([...a, ...b]),
          count,
        )
        .mapValues((set) => set.size),
    (pairs) => perKey(pairs, (values) => new Set(values).size),
  ],
  distinct: [(rdd, { count }) => rdd.distinct(count), distinct],
  union: [(rdd, { other }) => rdd.union(other), (pairs, { other }) => [...pairs, ...other]],
  intersection: [
    (rdd, { other, count }) => rdd.intersection(other, count),
    (pairs, { other }) => distinct(pairs.filter((pair) => has(other, pair))),
  ],
  subtract: [
    (rdd, { other, count }) => rdd.subtract(other, count),
    (pairs, { other }) => pairs.filter((pair) => !has(other, pair)),
  ],
  subtractByKey: [
    (rdd, { other, count }) => rdd.subtractByKey(other, count),
    (pairs, { other }) => groups(pairs, other).flatMap(([k, [ls, rs]]) => (rs.length > 0 ? [] : ls.map((v) => [k, v]))),
  ],
  join: join("join", false, false),
  leftOuterJoin: join("leftOuterJoin", true, false),
  rightOuterJoin: join("rightOuterJoin", false, true),
  fullOuterJoin: join("fullOuterJoin", true, true),
  cogroup: [
    (rdd, { other, count }) => rdd.cogroup(other, count).mapValues((sides) => mix(sides.map(total))),
    (pairs, { other }) => groups(pairs, other).map(([k, sides]) => [k, mix(sides.map(total))]),
  ],
  zip: [(rdd) => rdd.zip(rdd.values()).map(([[k, v], w]) => [k, v + w]), (pairs) => pairs.map(([k, v]) => [k, 2 * v])],
  partitionBy: [(rdd, { count = 3 }) => rdd.partitionBy(count), same],
  repartition: [(rdd, { count = 2 }) => rdd.repartition(count), same],
  coalesce: [(rdd, { count }) => rdd.coalesce(count ?? { targetSize: 200 }), same],
  sortByKey: [(rdd, { sortable, count }) => (sortable ? rdd.sortByKey(false, count) : rdd), same],
  cache: [(rdd) => rdd.cache(), same],
  localCheckpoint: [(rdd) => rdd.localCheckpoint(), same],
};

const data = (maxLength) => fc.array(fc.tuple(fc.nat(15), fc.nat(9)), { maxLength, size: "max" });
const count = fc.option(fc.integer({ min: 1, max: 4 }), { nil: undefined, freq: 2 });
const pipeline = fc.record({
  key: fc.constantFrom(...Object.keys(KEYS)),
  input: data(60),
  partitions: fc.integer({ min: 1, max: 5 }),
  steps: fc.array(
    fc.record({
      name: fc.constantFrom(...Object.keys(STEPS)),
      count,
      other: data(14),
      prepared: fc.constantFrom("no", "no", "hashed", "grouped"),
    }),
    { minLength: 1, maxLength: 5 },
  ),
});

const RUNS = Number(process.env.SPARKTS_TEST_RUNS ?? 120);

test.each([
  ["default settings", {}],
  [
    "constant spilling",
    { "spark.shuffle.spill.numElementsForceSpillThreshold": 3, "spark.sql.autoBroadcastJoinThreshold": -1 },
  ],
  ["tiny partitions", { "sparkts.shuffle.partitionBytes": 100, "spark.sql.autoBroadcastJoinThreshold": 60 }],
  ["a default parallelism", { "spark.default.parallelism": 3, "spark.sql.autoBroadcastJoinThreshold": 0 }],
])("generated pipelines agree with the model under %s", (name, settings) => {
  const sc = context(settings);
  const check = ({ key, input, partitions, steps }) => {
    const keyed = (pairs) => pairs.map(([n, value]) => [KEYS[key].make(n), value]);
    let model = keyed(input);
    let rdd = sc.parallelize(model, partitions);
    for (const step of steps) {
      let other = sc.parallelize(keyed(step.other), 2);
      if (step.prepared === "hashed") other = other.partitionBy(3);
      if (step.prepared === "grouped") other = other.groupByKey().flatMapValues((values) => values);
      rdd = STEPS[step.name][0](rdd, { ...KEYS[key], count: step.count, other });
      model = STEPS[step.name][1](model, { ...KEYS[key], other: keyed(step.other) });
    }
    const result = rdd.collect();
    expect(result.map(canonical).sort()).toEqual(model.map(canonical).sort());
    // Order is not promised, but it is the same in every job.
    expect(rdd.zipWithIndex().collect()).toEqual(result.map((pair, i) => [pair, i]));
    expect(rdd.sortBy(([, v]) => v).collect()).toEqual(result.toSorted((a, b) => a[1] - b[1]));
  };
  fc.assert(fc.property(pipeline, check), { seed: name.length, numRuns: RUNS });
  sc.stop();
});
