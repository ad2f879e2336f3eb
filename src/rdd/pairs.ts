import { hashKey, hashPartition } from "../closure/keys.js";
import { encodeRecords } from "../closure/records.js";
import { valueMap } from "../closure/value-map.js";
import { SparkError } from "../plan/errors.js";
import type { Flattened } from "../plan/partition-iterator.js";
import { pairsOf, undefinedError, refuseMore } from "./arguments.js";
import type { Call } from "./call.js";
import { fetchRecords } from "./jobs.js";
import { NumericRDD } from "./numeric.js";
import type { RDD } from "./rdd.js";
import { markRows } from "./results.js";
import { aggregated, sorted } from "./shuffles.js";
import type { Inferred, Merged, Pair, Partitioning, Sortable } from "./types.js";

function partitioned<T>(rdd: RDD<unknown>, call: Call, given: unknown, sort: "ascending" | null): RDD<T> {
  if (given === undefined) throw new SparkError(`${call.operator} needs a partitioner, or a number of partitions.`);
  const [partitioner, ...sampled] = call.partitioner(given);
  return rdd.derive(call.node({ kind: "partitionBy", partitioner, sort }, [rdd.node, ...sampled]));
}

/** The one partition that can hold a key, where the plan shows that the RDD is partitioned by hash. */
function partitionsOfKey({ node }: RDD<unknown>, key: unknown): number[] | null {
  while (node.operation.kind === "step" && node.operation.keepsPartitioning) [node] = node.parents;
  const spec = "partitioner" in node.operation ? node.operation.partitioner : null;
  return spec?.scheme === "hash" ? [hashPartition(hashKey(key), spec.partitions)] : null;
}

/** The operators of one RDD of `[key, value]` pairs. Keys are equal by value. */
export abstract class PairRDD<out T> extends NumericRDD<T> {
  /**
   * The key of each pair.
   * @example
   * counts.keys().collect();
   */
  keys<K>(this: RDD<Pair<K, unknown>>): RDD<K> {
    return this.derive(this.call("keys").step(this.node, { op: "keys" }));
  }

  /**
   * The value of each pair.
   * @example
   * counts.values().sum();
   */
  values<V>(this: RDD<Pair<unknown, V>>): RDD<V> {
    return this.derive(this.call("values").step(this.node, { op: "values" }));
  }

  /**
   * Changes each value, keeping its key and the partitioning.
   * @example
   * groups.mapValues((rows) => rows.length);
   */
  mapValues<K, V, U extends Inferred>(this: RDD<Pair<K, V>>, fn: (value: V) => U): RDD<[K, U]> {
    const call = this.call("mapValues");
    return this.derive(call.step(this.node, { op: "mapValues", fn: call.closure(fn) }, true));
  }

  /**
   * A pair for each element that `fn` makes of a value, by the rules of `flatMap`.
   * @example
   * pages.flatMapValues((text) => text.split(" "));
   */
  flatMapValues<K, V, U>(this: RDD<Pair<K, V>>, fn: (value: V) => U): RDD<[K, Flattened<U>]> {
    const call = this.call("flatMapValues");
    return this.derive(call.step(this.node, { op: "flatMapValues", fn: call.closure(fn) }, true));
  }

  /**
   * All values of each key, as an array. Every value is shuffled and one key's must fit in memory, so prefer
   * `reduceByKey` for sums and counts.
   * @example
   * visits.groupByKey().mapValues((pages) => pages.length);
   */
  groupByKey<K, V>(this: RDD<Pair<K, V>>, partitioning?: Partitioning<K>): RDD<[K, V[]]> {
    return this.derive(aggregated(this.call("groupByKey"), this.node, { kind: "group" }, partitioning));
  }

  /**
   * Merges the values of each key with an associative function, before the shuffle as well as after it.
   * @example
   * words.map((word) => [word, 1]).reduceByKey((a, b) => a + b);
   */
  reduceByKey<K, V>(this: RDD<Pair<K, V>>, fn: (a: V, b: V) => Merged<V>, partitioning?: Partitioning<K>): RDD<[K, V]>;
  reduceByKey<K, V>(this: RDD<Pair<K, V>>, partitioning: Partitioning<K>, fn: (a: V, b: V) => Merged<V>): RDD<[K, V]>;
  reduceByKey(first: unknown, second?: unknown): RDD<unknown> {
    const call = this.call("reduceByKey");
    const [fn, partitioning] = typeof second === "function" ? [second, first] : [first, second];
    return this.derive(aggregated(call, this.node, { kind: "reduce", merge: call.closure(fn) }, partitioning));
  }

  /**
   * Like `reduceByKey`, but each key starts, in each partition, from its own copy of `zeroValue`.
   * @example
   * sales.foldByKey(0, (a, b) => a + b);
   */
  foldByKey<K, V>(this: RDD<Pair<K, V>>, zeroValue: NoInfer<V>, fn: (a: V, b: V) => Merged<V>): RDD<[K, V]>;
  foldByKey<K, V>(
    this: RDD<Pair<K, V>>,
    zeroValue: NoInfer<V>,
    partitioning: Partitioning<K>,
    fn: (a: V, b: V) => Merged<V>,
  ): RDD<[K, V]>;
  foldByKey(zeroValue: unknown, ...rest: unknown[]): RDD<unknown> {
    const call = this.call("foldByKey");
    const [fn, partitioning] = typeof rest[0] === "function" ? rest : [rest[1], rest[0]];
    const merge = call.closure(fn);
    return this.derive(
      aggregated(call, this.node, { kind: "fold", zero: call.value(zeroValue), add: merge, merge }, partitioning),
    );
  }

  /**
   * Folds the values of each key into another type with `seqOp`, and merges the partitions' results with `combOp`.
   * Both may change their first argument.
   * @example
   * visits.aggregateByKey(new Set<string>(), (seen, page) => seen.add(page), (a, b) => new Set([...a, ...b]));
   */
  aggregateByKey<K, V, U>(
    this: RDD<Pair<K, V>>,
    zeroValue: U,
    seqOp: (result: U, value: V) => Merged<U>,
    combOp: (a: U, b: U) => Merged<U>,
  ): RDD<[K, U]>;
  aggregateByKey<K, V, U>(
    this: RDD<Pair<K, V>>,
    zeroValue: U,
    partitioning: Partitioning<K>,
    seqOp: (result: U, value: V) => Merged<U>,
    combOp: (a: U, b: U) => Merged<U>,
  ): RDD<[K, U]>;
  aggregateByKey(zeroValue: unknown, ...rest: unknown[]): RDD<unknown> {
    const call = this.call("aggregateByKey");
    const [seqOp, combOp, partitioning] = typeof rest[0] === "function" ? rest : [rest[1], rest[2], rest[0]];
    const aggregator = {
      kind: "fold",
      zero: call.value(zeroValue),
      add: call.closure(seqOp),
      merge: call.closure(combOp),
    } as const;
    return this.derive(aggregated(call, this.node, aggregator, partitioning));
  }

  /**
   * The general form: makes a result from a key's first value, adds further values to it, and merges results.
   * @example
   * scores.combineByKey((v) => [v, 1], ([sum, n], v) => [sum + v, n + 1], (a, b) => [a[0] + b[0], a[1] + b[1]]);
   */
  combineByKey<K, V, C>(
    this: RDD<Pair<K, V>>,
    createCombiner: (value: V) => C,
    mergeValue: (combined: C, value: V) => Merged<C>,
    mergeCombiners: (a: C, b: C) => Merged<C>,
    partitioning?: Partitioning<K>,
  ): RDD<[K, C]> {
    const call = this.call("combineByKey");
    const [create, add, merge] = [createCombiner, mergeValue, mergeCombiners].map((fn) => call.closure(fn));
    return this.derive(aggregated(call, this.node, { kind: "combine", create, add, merge }, partitioning));
  }

  /**
   * Sorts by key. Pairs with equal keys keep their order.
   * @example
   * counts.sortByKey(false).take(3);
   */
  sortByKey<K extends Sortable, V>(this: RDD<Pair<K, V>>, ascending = true, numPartitions?: number): RDD<[K, V]> {
    return this.derive(sorted(this.call("sortByKey"), this.node, ascending, numPartitions));
  }

  /**
   * A random sample with its own fraction for each key. Every key needs one.
   * @example
   * events.sampleByKey(false, new Map([["error", 1], ["info", 0.01]]), 42);
   */
  sampleByKey<K, V>(
    this: RDD<Pair<K, V>>,
    withReplacement: boolean,
    fractions: Iterable<Pair<K, number>> | ([K] extends [string] ? Record<string, number> : never),
    seed?: number,
  ): RDD<[K, V]> {
    const call = this.call("sampleByKey");
    const most = call.flag(withReplacement, "withReplacement") ? Infinity : 1;
    const entries = pairsOf("sampleByKey", fractions, 'new Map([["a", 0.5]])');
    const checked = encodeRecords(entries.map(([key, fraction]) => [key, call.fraction(fraction, most)]));
    return this.derive(
      call.step(this.node, { op: "sampleByKey", withReplacement, fractions: checked, seed: call.seed(seed) }, true),
    );
  }

  /**
   * Moves each pair to the partition of its key. Later operators by key then need no shuffle.
   * @example
   * const links = pairs.partitionBy(new HashPartitioner(8)).cache();
   */
  partitionBy<K, V>(this: RDD<Pair<K, V>>, partitioning: Partitioning<K>): RDD<[K, V]> {
    return partitioned(this, this.call("partitionBy"), partitioning, null);
  }

  /**
   * `partitionBy`, with each partition sorted by key.
   * @example
   * events.repartitionAndSortWithinPartitions(new HashPartitioner(4));
   */
  repartitionAndSortWithinPartitions<K extends Sortable, V>(
    this: RDD<Pair<K, V>>,
    partitioning: Partitioning<K>,
  ): RDD<[K, V]> {
    return partitioned(this, this.call("repartitionAndSortWithinPartitions"), partitioning, "ascending");
  }

  /**
   * The values of one key.
   * @example
   * counts.lookup("spark");
   */
  lookup<K, V>(this: RDD<Pair<K, V>>, key: NoInfer<K>): V[] {
    if (key === undefined)
      throw undefinedError("lookup", "its key", "To find the records that have no key, use filter.");
    const call = this.call("lookup");
    const values = call.step(call.step(this.node, { op: "withKey", key: call.value(key) }), { op: "values" });
    return markRows(fetchRecords<V>(call, values, null, partitionsOfKey(this, key)));
  }

  /**
   * How many pairs each key has. The Map finds tuples and objects by value.
   * @example
   * visits.countByKey().get("ann");
   */
  countByKey<K>(this: RDD<Pair<K, unknown>>): Map<K, number> {
    refuseMore("countByKey", arguments.length, 0, "To count by something else, use keyBy first.");
    const call = this.call("countByKey");
    return valueMap(fetchRecords<[K, number]>(call, aggregated(call, this.node, { kind: "count" }, undefined)));
  }

  /**
   * The pairs as a Map that finds keys by value. Of a repeated key, the last value stays.
   * @example
   * counts.collectAsMap().get("spark");
   */
  collectAsMap<K, V>(this: RDD<Pair<K, V>>): Map<K, V> {
    const call = this.call("collectAsMap");
    return valueMap(this.summarize<[K, V]>(call, { op: "checkPairs" }));
  }

  /**
   * `reduceByKey`, with the result as a Map on the driver.
   * @example
   * sales.reduceByKeyLocally((a, b) => a + b);
   */
  reduceByKeyLocally<K, V>(this: RDD<Pair<K, V>>, fn: (a: V, b: V) => Merged<V>): Map<K, V> {
    refuseMore(
      "reduceByKeyLocally",
      arguments.length,
      1,
      "To start from a value, use foldByKey(zero, fn).collectAsMap().",
    );
    const call = this.call("reduceByKeyLocally");
    return valueMap(
      fetchRecords<[K, V]>(call, aggregated(call, this.node, { kind: "reduce", merge: call.closure(fn) }, undefined)),
    );
  }
}
