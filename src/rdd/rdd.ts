import { SparkError } from "../plan/errors.js";
import type { Flattened, PartitionIterator } from "../plan/partition-iterator.js";
import { parseBytes } from "../plan/settings.js";
import type { DataFrame, Dataset } from "../sql/dataset.js";
import type { Columnar } from "../sql/records.js";
import { entriesOf, refuseMore } from "./arguments.js";
import { JoinableRDD } from "./joins.js";
import { aggregated, asKeys, joined, sorted } from "./shuffles.js";
import type { Awaitable, Inferred, Partitioning, Produced, Sortable } from "./types.js";

type Partition<T> = PartitionIterator<T>;

/** Splits at spaces, as Spark does; quotes, which Spark would pass on, keep a word together. */
const wordsOf = (command: string): string[] =>
  (command.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []).map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));

const variablesOf = (env: unknown): Record<string, string> =>
  Object.fromEntries(entriesOf("pipe", env, '{ LC_ALL: "C" }')) as Record<string, string>;

/**
 * A dataset that is divided into partitions and computed only when an action asks for it. A transformation captures
 * its callback, with the current values of the variables that it names, and returns a new RDD.
 * @example
 * sc.textFile("app.log").filter((line) => line.includes("ERROR")).take(5);
 */
export class RDD<out T> extends JoinableRDD<T> {
  /**
   * Applies a function to each record. A promise is awaited.
   * @example
   * words.map((word) => [word, 1]);
   */
  map<U extends Inferred>(fn: (record: T) => Awaitable<U>): RDD<U> {
    const call = this.call("map");
    return this.derive(call.step(this.node, { op: "map", fn: call.closure(fn) }));
  }

  /**
   * Turns each record into any number of records: the elements of an iterable or a generator, none for `null` or
   * `undefined`, and one for any other value, a string included. A promise is awaited.
   * @example
   * lines.flatMap((line) => line.split(" "));
   * lines.flatMap((line) => line.match(/user=(\w+)/)?.[1]);
   */
  flatMap<U extends Inferred>(
    fn: (record: T) => Awaitable<(object & (Iterable<U> | AsyncIterable<U>)) | null | undefined>,
  ): RDD<U>;
  flatMap<U>(fn: (record: T) => U): RDD<Flattened<Awaited<U>>>;
  flatMap(fn: unknown): RDD<unknown> {
    const call = this.call("flatMap");
    return this.derive(call.step(this.node, { op: "flatMap", fn: call.closure(fn) }));
  }

  /**
   * Keeps the records that pass a test. A promise is awaited.
   * @example
   * rows.filter((row) => row.status >= 500);
   */
  filter<U extends T>(test: (record: T) => record is U): RDD<U>;
  filter(test: (record: T) => unknown): RDD<T>;
  filter(test: unknown): RDD<T> {
    const call = this.call("filter");
    return this.derive(call.step(this.node, { op: "filter", fn: call.closure(test) }, true));
  }

  /**
   * Transforms a partition at a time. `fn` returns an iterable, an async iterable or a promise of either.
   * @example
   * lines.mapPartitions((it) => { const parser = new Parser(); return it.map((line) => parser.parse(line)); });
   */
  mapPartitions<U extends Inferred>(
    fn: (records: Partition<T>) => Produced<U>,
    preservesPartitioning = false,
  ): RDD<Awaited<U>> {
    const call = this.call("mapPartitions");
    const step = { op: "mapPartitions", fn: call.closure(fn), withIndex: false } as const;
    return this.derive(call.step(this.node, step, call.flag(preservesPartitioning, "preservesPartitioning")));
  }

  /**
   * `mapPartitions`, with the partition's number.
   * @example
   * lines.mapPartitionsWithIndex((i, it) => (i === 0 ? it.drop(1) : it)); // drops the header
   */
  mapPartitionsWithIndex<U extends Inferred>(
    fn: (index: number, records: Partition<T>) => Produced<U>,
    preservesPartitioning = false,
  ): RDD<Awaited<U>> {
    const call = this.call("mapPartitionsWithIndex");
    const step = { op: "mapPartitions", fn: call.closure(fn), withIndex: true } as const;
    return this.derive(call.step(this.node, step, call.flag(preservesPartitioning, "preservesPartitioning")));
  }

  /**
   * Makes `[key, record]` pairs.
   * @example
   * users.keyBy((user) => user.id);
   */
  keyBy<K extends Inferred>(fn: (record: T) => K): RDD<[K, T]> {
    const call = this.call("keyBy");
    return this.derive(call.step(this.node, { op: "keyBy", fn: call.closure(fn) }));
  }

  /**
   * `[key, records]` for each key that `fn` gives.
   * @example
   * words.groupBy((word) => word.length);
   */
  groupBy<K extends Inferred>(fn: (record: T) => K, partitioning?: Partitioning<K>): RDD<[K, T[]]> {
    const call = this.call("groupBy");
    const keyed = call.step(this.node, { op: "keyBy", fn: call.closure(fn) });
    return this.derive(aggregated(call, keyed, { kind: "group" }, partitioning));
  }

  /**
   * Sorts by a key: a number, a string, a date or a tuple of those. Records with equal keys keep their order.
   * @example
   * counts.sortBy(([word, n]) => [-n, word]);
   */
  sortBy(key: (record: T) => Sortable, ascending = true, numPartitions?: number): RDD<T> {
    const call = this.call("sortBy");
    const keyed = call.step(this.node, { op: "keyBy", fn: call.keyFunction(key) });
    return this.derive(call.step(sorted(call, keyed, ascending, numPartitions), { op: "values" }));
  }

  /**
   * Each record once, comparing by value.
   * @example
   * visits.map((visit) => [visit.user, visit.day]).distinct();
   */
  distinct(numPartitions?: number): RDD<T> {
    const call = this.call("distinct");
    return this.derive(
      call.step(aggregated(call, asKeys(call, this.node), { kind: "first" }, numPartitions), { op: "keys" }),
    );
  }

  /**
   * The records of both, duplicates included.
   * @example
   * monday.union(tuesday);
   */
  union<U>(other: RDD<U>): RDD<T | U> {
    refuseMore("union", arguments.length, 1, "For more RDDs, use sc.union([a, b, c]).");
    const call = this.call("union");
    return this.derive(call.node({ kind: "union" }, [this.node, call.nodeOf(other)]));
  }

  /**
   * The records that are in both, each once.
   * @example
   * buyers.intersection(subscribers);
   */
  intersection(other: RDD<T>, partitioning?: Partitioning<T>): RDD<T> {
    const call = this.call("intersection");
    // Each side is made distinct first, so that a common record can't fill memory.
    const sides = [this.node, call.nodeOf(other)].map((side) =>
      aggregated(call, asKeys(call, side), { kind: "first" }, partitioning),
    );
    return this.derive(call.step(joined(call, sides, "inner", partitioning), { op: "keys" }));
  }

  /**
   * The records that aren't in the other RDD, duplicates included.
   * @example
   * words.subtract(stopWords);
   */
  subtract(other: RDD<T>, partitioning?: Partitioning<T>): RDD<T> {
    const call = this.call("subtract");
    const sides = [this.node, call.nodeOf(other)].map((side) => asKeys(call, side));
    return this.derive(call.step(joined(call, sides, "subtract", partitioning), { op: "keys" }));
  }

  /**
   * Every pair of a record from each.
   * @example
   * sizes.cartesian(colours);
   */
  cartesian<U>(other: RDD<U>): RDD<[T, U]> {
    refuseMore("cartesian", arguments.length, 1, "For more RDDs, call it once for each.");
    const call = this.call("cartesian");
    return this.derive(call.node({ kind: "cartesian" }, [this.node, call.nodeOf(other)]));
  }

  /**
   * About `fraction` of the records, at random. The same RDD gives the same sample in every job.
   * @example
   * rows.sample(false, 0.01, 42);
   */
  sample(withReplacement: boolean, fraction: number, seed?: number): RDD<T> {
    const call = this.call("sample");
    const to = call.fraction(fraction, call.flag(withReplacement, "withReplacement") ? Infinity : 1);
    return this.derive(
      call.step(this.node, { op: "sample", withReplacement, from: 0, to, seed: call.seed(seed) }, true),
    );
  }

  /**
   * Divides the records at random, in proportion to the weights. Each record goes to exactly one part.
   * @example
   * const [training, test] = rows.randomSplit([0.8, 0.2], 42);
   */
  randomSplit(weights: readonly number[], seed?: number): RDD<T>[] {
    const call = this.call("randomSplit");
    const shared = { op: "sample", withReplacement: false, seed: call.seed(seed) } as const;
    return call.shares(weights).map(([from, to]) => this.derive(call.step(this.node, { ...shared, from, to }, true)));
  }

  /**
   * Its records as a DataFrame: objects by property, and tuples by position. It takes column names or a schema. Without
   * a schema the types are inferred when they are first needed, and the callbacks before this run only that once.
   * @example
   * entries.toDF().createOrReplaceTempView("log");
   * counts.toDF("word", "count");
   * counts.toDF("word string, count int");
   */
  toDF(...columns: Columnar): DataFrame {
    return this.context.session.fromRecords("toDF", this, columns, false);
  }

  /**
   * Like `toDF`, but the records come back as they went in: as tuples, class instances or plain values.
   * @example
   * tracks.toDS().filter("year > 2000").map((track) => track.title());
   */
  toDS(...columns: Columnar): Dataset<T> {
    return this.context.session.fromRecords("toDS", this, columns, true);
  }

  /**
   * Each partition as one array.
   * @example
   * sc.range(0, 4, 1, 2).glom().collect(); // [[0, 1], [2, 3]]
   */
  glom(): RDD<T[]> {
    return this.derive(this.call("glom").step(this.node, { op: "glom" }));
  }

  /**
   * Pairs records by position. Both need the same number of partitions, and of records in each.
   * @example
   * words.zip(words.map((word) => word.length));
   */
  zip<U>(other: RDD<U>): RDD<[T, U]> {
    refuseMore("zip", arguments.length, 1, "For more RDDs, call it once for each.");
    const call = this.call("zip");
    return this.derive(call.step([this.node, call.nodeOf(other)], { op: "zip" }));
  }

  /**
   * Calls a function with the matching partitions of two to four RDDs.
   * @example
   * a.zipPartitions(b, (xs, ys) => [xs.toArray().length + ys.toArray().length]);
   */
  zipPartitions<B, U extends Inferred>(
    b: RDD<B>,
    fn: (a: Partition<T>, b: Partition<B>) => Produced<U>,
  ): RDD<Awaited<U>>;
  zipPartitions<B, U extends Inferred>(
    b: RDD<B>,
    preservesPartitioning: boolean,
    fn: (a: Partition<T>, b: Partition<B>) => Produced<U>,
  ): RDD<Awaited<U>>;
  zipPartitions<B, C, U extends Inferred>(
    b: RDD<B>,
    c: RDD<C>,
    fn: (a: Partition<T>, b: Partition<B>, c: Partition<C>) => Produced<U>,
  ): RDD<Awaited<U>>;
  zipPartitions<B, C, D, U extends Inferred>(
    b: RDD<B>,
    c: RDD<C>,
    d: RDD<D>,
    fn: (a: Partition<T>, b: Partition<B>, c: Partition<C>, d: Partition<D>) => Produced<U>,
  ): RDD<Awaited<U>>;
  zipPartitions(...args: unknown[]): RDD<unknown> {
    const call = this.call("zipPartitions");
    const fn = call.closure(args.pop());
    const preservesPartitioning = typeof args.at(-1) === "boolean" && args.pop() === true;
    const parents = [this.node, ...args.map((other) => call.nodeOf(other))];
    return this.derive(call.step(parents, { op: "zipPartitions", fn }, preservesPartitioning));
  }

  /**
   * `[record, index]`, counting from 0 across the partitions. The first job on it counts them beforehand.
   * @example
   * lines.zipWithIndex().filter(([, i]) => i >= 3);
   */
  zipWithIndex(): RDD<[T, number]> {
    refuseMore("zipWithIndex", arguments.length, 0, "It counts from 0. To start elsewhere, add to the index with map.");
    return this.derive(this.call("zipWithIndex").step(this.node, { op: "zipWithIndex" }));
  }

  /**
   * `[record, id]`, with ids that are unique but may have gaps. It needs no extra pass.
   * @example
   * users.zipWithUniqueId();
   */
  zipWithUniqueId(): RDD<[T, number]> {
    return this.derive(this.call("zipWithUniqueId").step(this.node, { op: "zipWithUniqueId" }));
  }

  /**
   * Merges neighbouring partitions, keeping the order: down to a count, or up to a measured size.
   * With `shuffle`, it is `repartition`.
   * @example
   * errors.coalesce(1).saveAsTextFile("errors");
   * errors.coalesce({ targetSize: "128m" });
   */
  coalesce(numPartitions: number, shuffle?: boolean): RDD<T>;
  coalesce(options: { targetSize: string | number }): RDD<T>;
  coalesce(target: number | { targetSize: string | number }, shuffle = false): RDD<T> {
    const call = this.call("coalesce");
    if (typeof target === "object" && target !== null) {
      const bytes = call.count(parseBytes(target.targetSize, "targetSize"), "number of bytes", 1);
      return this.derive(call.node({ kind: "coalesceBySize", bytes }, [this.node]));
    }
    const partitions = call.count(target, "number of partitions", 1);
    return this.derive(
      call.node({ kind: call.flag(shuffle, "shuffle") ? "repartition" : "coalesce", partitions }, [this.node]),
    );
  }

  /**
   * Deals the records evenly into a number of partitions, through a shuffle.
   * @example
   * sc.textFile("one.log.gz").repartition(8);
   */
  repartition(numPartitions: number): RDD<T> {
    const call = this.call("repartition");
    return this.derive(
      call.node({ kind: "repartition", partitions: call.count(numPartitions, "number of partitions", 1) }, [this.node]),
    );
  }

  /**
   * Runs a command for each partition, with a line for each record as its input, and gives the lines that it prints.
   * No shell is involved. A status other than 0 fails the job.
   * @example
   * lines.pipe(["sed", "s/a/b/"]);
   */
  pipe(command: string | readonly string[], env: Record<string, string> = {}): RDD<string> {
    const words: unknown = typeof command === "string" ? wordsOf(command) : command;
    if (!Array.isArray(words) || words.length === 0 || words.some((word) => typeof word !== "string"))
      throw new SparkError("pipe needs a command, as a string or an array of strings.");
    return this.derive(
      this.call("pipe").step(this.node, { op: "pipe", command: [...(words as string[])], env: variablesOf(env) }),
    );
  }
}
