// The parts that programs are made of. Every step moves whole numbers about and keeps each exactly once, so the right
// answer is known, even where a callback is random.
import { F } from "sparkts";

const add = (a, b) => a + b;
const toFrame = (rdd) => rdd.map((n) => ({ n, k: n % 3 })).toDF();
const numbersOf = (df) => df.rdd.map(({ n }) => n);

export const SOURCES = {
  range: (sc, count) => sc.range(0, count, 1, 3),
  parallelize: (sc, count) => sc.parallelize([...Array(count).keys()], 4),
  query: (sc, count, spark) => numbersOf(spark.range(count).toDF("n")),
};

export const STEPS = {
  repartition: (rdd) => rdd.repartition(3),
  randomKeys: (rdd) =>
    rdd
      .keyBy(() => Math.random())
      .partitionBy(4)
      .values(),
  randomGroups: (rdd) => rdd.groupBy(() => Math.floor(Math.random() * 50), 3).flatMap(([, numbers]) => numbers),
  reduceByKey: (rdd) =>
    rdd
      .flatMap((n) => [
        [n, 1],
        [n, n - 1],
      ])
      .reduceByKey(add)
      .values(),
  sortBy: (rdd) => rdd.sortBy((n) => -n),
  cache: (rdd) => rdd.cache(),
  checkpoint: (rdd) => rdd.localCheckpoint(),
  join: (rdd, sc, count) =>
    rdd
      .keyBy((n) => n)
      .join(sc.range(count).keyBy((n) => n))
      .map(([, [, n]]) => n),
  randomSelfJoin(rdd) {
    const keyed = rdd.keyBy((n) => `${n} ${Math.random()}`).cache();
    return keyed.join(keyed.mapValues(String), 3).map(([, [n]]) => n);
  },
  zipWithIndex: (rdd) => rdd.zipWithIndex().values(),
  broadcast(rdd, sc, count) {
    const table = sc.broadcast([...Array(count).keys()]);
    return rdd.map((n) => table.value[n]);
  },
  toDF: (rdd) => numbersOf(toFrame(rdd)),
  cachedFrame: (rdd) => numbersOf(toFrame(rdd).cache()),
};

export const ACTIONS = {
  collect: (rdd) => () => rdd.collect(),
  take: (rdd, count) => () => rdd.take(count + 1),
  toLocalIterator: (rdd) => () => [...rdd.toLocalIterator()],
  countByValue: (rdd) => () => [...rdd.countByValue()].flatMap(([n, times]) => Array(times).fill(n)),
  query(rdd) {
    const df = toFrame(rdd).cache().groupBy("k").agg(F.collect_list("n").as("numbers"));
    return () => df.collect().flatMap(({ numbers }) => numbers);
  },
};

export function save(rdd, { format, mode, isPartitioned }, path) {
  if (format === "text") return rdd.saveAsTextFile(path);
  if (format === "objects") return rdd.saveAsObjectFile(path);
  const writer = toFrame(rdd).write.format(format).mode(mode);
  if (format === "csv") writer.option("header", true);
  return (isPartitioned ? writer.partitionBy("k") : writer).save(path);
}

export function load(spark, { format }, path) {
  const sc = spark.sparkContext;
  if (format === "text") return sc.textFile(path).collect().map(Number);
  if (format === "objects") return sc.objectFile(path).collect();
  const reader = spark.read.format(format);
  if (format === "csv") reader.option("header", true);
  return reader
    .load(path)
    .collect()
    .map(({ n }) => Number(n));
}

/** `choose` is a `chooser`. */
export function generateProgram({ pick, chance, several }) {
  const program = {
    count: chance(0.03) ? 60_000 : pick([40, 2000]),
    source: pick(Object.keys(SOURCES)),
    steps: several(1, 3, () => pick(Object.keys(STEPS))),
  };
  if (chance(0.5)) return { ...program, action: pick(Object.keys(ACTIONS)) };
  if (chance(0.3)) return { ...program, output: { format: pick(["text", "objects"]), mode: "error" } };
  const format = pick(["parquet", "csv", "json"]);
  const mode = pick(["overwrite", "append", "overwrite", "append", "error"]);
  return { ...program, output: { format, mode, isPartitioned: chance(0.6) } };
}
