import { kindOf } from "../closure/keys.js";
import { SparkError } from "../plan/errors.js";
import type { Flattened, PartitionIterator } from "../plan/partition-iterator.js";
import type { RDD } from "../rdd/rdd.js";
import { template } from "../rdd/template.js";
import type { Awaitable, Inferred, Merged, Pair, Partitioning, Produced } from "../rdd/types.js";
import { refuseMore } from "../rdd/arguments.js";
import { DStreamBase } from "./base.js";

type Pairs<K, V> = DStream<Pair<K, V>>;
type PairRDD<K, V> = RDD<Pair<K, V>>;

/**
 * A stream: one RDD for each batch. An operator that RDDs have too does the same to each batch by itself.
 * @example
 * lines.flatMap((line) => line.split(" ")).map((word) => [word, 1]).reduceByKey((a, b) => a + b).print();
 */
export class DStream<T> extends DStreamBase<T> {
  map<U extends Inferred>(fn: (record: T) => Awaitable<U>): DStream<U> {
    return this.lift((rdd: RDD<T>) => rdd.map(fn));
  }

  flatMap<U extends Inferred>(
    fn: (record: T) => Awaitable<(object & (Iterable<U> | AsyncIterable<U>)) | null | undefined>,
  ): DStream<U>;
  flatMap<U>(fn: (record: T) => U): DStream<Flattened<Awaited<U>>>;
  flatMap(fn: (record: T) => unknown): DStream<unknown> {
    return this.lift((rdd: RDD<T>) => rdd.flatMap(fn));
  }

  filter<U extends T>(test: (record: T) => record is U): DStream<U>;
  filter(test: (record: T) => unknown): DStream<T>;
  filter(test: (record: T) => unknown): DStream<T> {
    return this.lift((rdd: RDD<T>) => rdd.filter(test));
  }

  mapPartitions<U extends Inferred>(
    fn: (records: PartitionIterator<T>) => Produced<U>,
    preservesPartitioning = false,
  ): DStream<Awaited<U>> {
    return this.lift((rdd: RDD<T>) => rdd.mapPartitions(fn, preservesPartitioning));
  }

  glom(): DStream<T[]> {
    return this.lift((rdd) => rdd.glom());
  }

  repartition(numPartitions: number): DStream<T> {
    return this.lift((rdd) => rdd.repartition(numPartitions));
  }

  union<U>(other: DStream<U>): DStream<T | U> {
    return this.lift((a, b) => a.union(b), other);
  }

  /** One record in each batch: how many that batch has. */
  count(): DStream<number> {
    refuseMore("count", arguments.length, 0, "To count some records, filter them first.");
    return this.lift((rdd) =>
      rdd
        .mapPartitions((records) => [records.reduce((count) => count + 1, 0)])
        .repartition(1)
        .mapPartitions((counts) => [counts.reduce((a, b) => a + b, 0)]),
    );
  }

  /** Each distinct record of a batch, and how often it occurs there. */
  countByValue(numPartitions?: number): DStream<[T, number]> {
    return this.lift((rdd) => rdd.map((record) => [record, 1]).reduceByKey((a, b) => a + b, numPartitions));
  }

  /** One record in each batch that isn't empty: all its records merged. */
  reduce(fn: (a: T, b: T) => Merged<T>): DStream<T> {
    refuseMore("reduce", arguments.length, 1, "To start from a value, use the fold of each RDD, in foreachRDD.");
    return this.lift((rdd: RDD<T>) =>
      rdd
        .keyBy(() => 0)
        .reduceByKey(fn, 1)
        .values(),
    );
  }

  countByWindow(windowDuration: number, slideDuration?: number): DStream<number> {
    return this.count().reduceByWindow((a, b) => a + b, windowDuration, slideDuration);
  }

  reduceByWindow(fn: (a: T, b: T) => Merged<T>, windowDuration: number, slideDuration?: number): DStream<T> {
    return this.reduce(fn).window(withoutInverse(windowDuration), slideDuration).reduce(fn);
  }

  countByValueAndWindow(windowDuration: number, slideDuration?: number, numPartitions?: number): DStream<[T, number]> {
    return this.countByValue(numPartitions).reduceByKeyAndWindow(
      (a, b) => a + b,
      windowDuration,
      slideDuration,
      numPartitions,
    );
  }

  mapValues<K, V, U extends Inferred>(this: Pairs<K, V>, fn: (value: V) => U): DStream<[K, U]> {
    return this.lift((rdd: PairRDD<K, V>) => rdd.mapValues(fn));
  }

  flatMapValues<K, V, U>(this: Pairs<K, V>, fn: (value: V) => U): DStream<[K, Flattened<U>]> {
    return this.lift((rdd: PairRDD<K, V>) => rdd.flatMapValues(fn));
  }

  groupByKey<K, V>(this: Pairs<K, V>, partitioning?: Partitioning<K>): DStream<[K, V[]]> {
    return this.lift((rdd: PairRDD<K, V>) => rdd.groupByKey(partitioning));
  }

  reduceByKey<K, V>(this: Pairs<K, V>, fn: (a: V, b: V) => Merged<V>, partitioning?: Partitioning<K>): DStream<[K, V]> {
    return this.lift((rdd: PairRDD<K, V>) => rdd.reduceByKey(fn, partitioning));
  }

  combineByKey<K, V, C>(
    this: Pairs<K, V>,
    createCombiner: (value: V) => C,
    mergeValue: (combined: C, value: V) => Merged<C>,
    mergeCombiners: (a: C, b: C) => Merged<C>,
    partitioning?: Partitioning<K>,
  ): DStream<[K, C]> {
    return this.lift((rdd: PairRDD<K, V>) =>
      rdd.combineByKey(createCombiner, mergeValue, mergeCombiners, partitioning),
    );
  }

  cogroup<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitioning?: Partitioning<K>): DStream<[K, [V[], W[]]]> {
    return this.lift((a: PairRDD<K, V>, b: PairRDD<K, W>) => a.cogroup(b, partitioning), other);
  }

  join<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitioning?: Partitioning<K>): DStream<[K, [V, W]]> {
    return this.lift((a: PairRDD<K, V>, b: PairRDD<K, W>) => a.join(b, partitioning), other);
  }

  leftOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): DStream<[K, [V, W | null]]> {
    return this.lift((a: PairRDD<K, V>, b: PairRDD<K, W>) => a.leftOuterJoin(b, partitioning), other);
  }

  rightOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): DStream<[K, [V | null, W]]> {
    return this.lift((a: PairRDD<K, V>, b: PairRDD<K, W>) => a.rightOuterJoin(b, partitioning), other);
  }

  fullOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitioning?: Partitioning<K>,
  ): DStream<[K, [V | null, W | null]]> {
    return this.lift((a: PairRDD<K, V>, b: PairRDD<K, W>) => a.fullOuterJoin(b, partitioning), other);
  }

  groupByKeyAndWindow<K, V>(
    this: Pairs<K, V>,
    windowDuration: number,
    slideDuration?: number,
    partitioning?: Partitioning<K>,
  ): DStream<[K, V[]]> {
    return this.window(windowDuration, slideDuration).groupByKey(partitioning);
  }

  /**
   * `reduceByKey` over a window. Each batch is reduced once, however many windows it is in.
   * @example
   * hits.reduceByKeyAndWindow((a, b) => a + b, 60_000, 10_000);
   */
  reduceByKeyAndWindow<K, V>(
    this: Pairs<K, V>,
    fn: (a: V, b: V) => Merged<V>,
    windowDuration: number,
    slideDuration?: number,
    partitioning?: Partitioning<K>,
  ): DStream<[K, V]> {
    return this.reduceByKey(fn, partitioning)
      .window(withoutInverse(windowDuration), slideDuration)
      .reduceByKey(fn, partitioning);
  }

  /**
   * A state for each key. In every batch, `update` gets each key's new values, which may be none, and its state, which
   * is null at first. Returning null or undefined drops the key.
   * @example
   * words.map((word) => [word, 1]).updateStateByKey((ones, total: number | null) => (total ?? 0) + ones.length);
   */
  updateStateByKey<K, V, S>(
    this: Pairs<K, V>,
    update: (values: V[], state: S | null) => S | null | undefined,
    partitioning?: Partitioning<K>,
  ): DStream<[K, S]> {
    if (typeof update !== "function") throw new SparkError(`updateStateByKey needs a function, not ${kindOf(update)}.`);
    const { series: parent, context } = this;
    const { slide } = parent.options;
    const none = (): RDD<never> => context.sparkContext.emptyRDD();
    const next = template([none(), none()], (fresh: PairRDD<K, V>, states: PairRDD<K, S>) =>
      fresh
        .cogroup(states, partitioning)
        .mapValues(([values, [state = null]]) => update(values, state))
        .filter(([, state]) => state !== null && state !== undefined),
    );
    const stream: DStream<[K, S]> = this.derive({
      ...{ parents: [parent], slide, isStateful: true },
      compute({ number }) {
        const states = next([parent.at(number)!, stream.series.at(number - slide) ?? none()]);
        // Storing it now cuts its lineage, which would otherwise reach back to the first batch.
        states.localCheckpoint().count();
        return states;
      },
    });
    return stream;
  }
}

function withoutInverse(windowDuration: number): number {
  if (typeof windowDuration !== "function") return windowDuration;
  throw new SparkError(
    "A window takes no inverse function here. Leave it out: each batch is reduced only once anyway.",
  );
}
