import { compareKeys } from "../closure/order.js";
import { copier } from "../closure/records.js";
import { valueMap } from "../closure/value-map.js";
import { notColumn } from "../closure/obstacles.js";
import { SparkError } from "../plan/errors.js";
import type { PartitionIterator } from "../plan/partition-iterator.js";
import type { Step } from "../plan/steps.js";
import { refuseMore, undefinedError } from "./arguments.js";
import { RDDBase } from "./base.js";
import type { Call } from "./call.js";
import { drawSample, estimateDistinct } from "./estimates.js";
import { fetchAsync, fetchRecords, runJob, streamRecords } from "./jobs.js";
import type { RDD } from "./rdd.js";
import { markRecord, markRows } from "./results.js";
import { rowCount, showRows } from "./show.js";
import { aggregated, asKeys } from "./shuffles.js";
import type { FutureAction, Inferred, Merged, ShowOptions, Sortable } from "./types.js";

const total = (counts: number[]): number => counts.reduce((sum, count) => sum + count, 0);

function requireKey(operator: string, key: unknown): void {
  if (key === undefined) throw undefinedError(operator, "its key", "To compare whole records, leave it out.");
}

/** Merges the partitions' results on the driver, where a promise is no more welcome than on an executor. */
function merged<T>({ operator }: Call, parts: T[], merge: (a: T, b: T) => T): T {
  if (parts.length === 0) throw new SparkError(`${operator} needs at least one record, but the RDD is empty.`);
  return parts.reduce((a, b) => {
    const result = merge(a, b);
    if (result instanceof Promise)
      throw new SparkError(`The callback of ${operator} returned a promise, which isn't awaited here.`);
    return notColumn(result);
  });
}

/** The actions that any RDD has. Each runs a job, and waits for it unless its name ends in Async. */
export abstract class RDDActions<out T> extends RDDBase {
  /**
   * All records, as an array. Given a function, it is a transformation: it maps, and drops `undefined`.
   * @example
   * sc.range(3).collect(); // [0, 1, 2]
   * sc.range(3).collect((n) => (n > 0 ? n * 10 : undefined)).collect(); // [10, 20]
   */
  collect(): T[];
  collect<U extends Inferred>(fn: (record: T) => U | PromiseLike<U>): RDD<Exclude<U, undefined | void>>;
  collect(fn?: unknown): unknown {
    const call = this.call("collect");
    if (fn !== undefined) return this.derive(call.step(this.node, { op: "mapDefined", fn: call.closure(fn) }));
    return markRows(fetchRecords<T>(call, this.node));
  }

  /**
   * The number of records.
   * @example
   * sc.textFile("app.log").count();
   */
  count(): number {
    refuseMore("count", arguments.length, 0, "To count some records, filter them first.");
    return total(this.summarize(this.call("count"), { op: "count" }));
  }

  /**
   * The first record; an error if there is none.
   * @example
   * sc.textFile("samples/small.txt").map(parseCsvLine).first();
   */
  first(): T {
    refuseMore(
      "first",
      arguments.length,
      0,
      "For several records, use take. For the first that passes a test, filter them first.",
    );
    const records = fetchRecords<T>(this.call("first"), this.node, 1);
    if (records.length === 0) throw new SparkError("first needs at least one record, but the RDD is empty.");
    return markRecord(records[0]);
  }

  /**
   * The first `num` records. It reads no more input than it needs.
   * @example
   * rows.take(5);
   */
  take(num: number): T[] {
    refuseMore("take", arguments.length, 1, "To skip records, use zipWithIndex and filter.");
    const call = this.call("take");
    return markRows(fetchRecords<T>(call, this.node, rowCount(call, num)));
  }

  /**
   * Whether it has no records.
   * @example
   * errors.isEmpty();
   */
  isEmpty(): boolean {
    refuseMore("isEmpty", arguments.length, 0, "To ask about some records, filter them first.");
    return fetchRecords(this.call("isEmpty"), this.node, 1).length === 0;
  }

  /**
   * Prints the first records as a table.
   * @example
   * rows.show();
   * rows.show(3, { vertical: true });
   */
  show(numRows?: number, options?: ShowOptions): void;
  show(options: ShowOptions): void;
  show(numRows: number, truncate: boolean | number): void;
  show(numRows?: number | ShowOptions, options?: ShowOptions | boolean | number): void {
    const call = this.call("show");
    showRows(call, numRows, options, (count) => ({ rows: fetchRecords(call, this.node, count) }));
  }

  /**
   * The `num` smallest records, in order: by themselves, or by a key.
   * @example
   * counts.takeOrdered(5, ([, n]) => -n);
   */
  takeOrdered(num: number, key?: (record: T) => Sortable): T[] {
    if (arguments.length > 1) requireKey("takeOrdered", key);
    return markRows(this.best(this.call("takeOrdered"), num, key, true));
  }

  /**
   * The `num` largest records, largest first.
   * @example
   * counts.top(5, ([, n]) => n);
   */
  top(num: number, key?: (record: T) => Sortable): T[] {
    if (arguments.length > 1) requireKey("top", key);
    return markRows(this.best(this.call("top"), num, key, false));
  }

  /**
   * The smallest record: by itself, or by a key.
   * @example
   * words.min((word) => word.length);
   */
  min(key?: (record: T) => Sortable): T {
    if (arguments.length > 0) requireKey("min", key);
    const call = this.call("min");
    return merged(call, this.best(call, 1, key, true), (only) => only);
  }

  /**
   * The largest record: by itself, or by a key.
   * @example
   * counts.max(([, n]) => n);
   */
  max(key?: (record: T) => Sortable): T {
    if (arguments.length > 0) requireKey("max", key);
    const call = this.call("max");
    return merged(call, this.best(call, 1, key, false), (only) => only);
  }

  /**
   * Exactly `num` random records, in random order; without replacement, at most all of them.
   * @example
   * rows.takeSample(false, 10, 42);
   */
  takeSample(withReplacement: boolean, num: number, seed?: number): T[] {
    const call = this.call("takeSample");
    call.flag(withReplacement, "withReplacement");
    const step = { op: "reservoir", count: call.count(num, "number of records", 0), seed: call.seed(seed) } as const;
    return markRows(drawSample<T>(this.summarize(call, step), num, withReplacement, step.seed));
  }

  /**
   * Combines all records with a function that is associative; an error if there are none.
   * @example
   * sc.parallelize([4, 9]).reduce((a, b) => a * b); // 36
   */
  reduce(fn: (a: T, b: T) => T): T {
    refuseMore(
      "reduce",
      arguments.length,
      1,
      "To start from a value, use fold(zero, fn), which starts each partition from it.",
    );
    const call = this.call("reduce");
    return merged(call, this.summarize<T>(call, { op: "reduce", fn: call.closure(fn) }), fn);
  }

  /**
   * The same as `reduce`. One machine gains nothing from merging in rounds, so `depth` is only checked.
   * @example
   * vectors.treeReduce(add, 3);
   */
  treeReduce(fn: (a: T, b: T) => T, depth = 2): T {
    const call = this.call("treeReduce");
    call.count(depth, "number as its depth", 1);
    return merged(call, this.summarize<T>(call, { op: "reduce", fn: call.closure(fn) }), fn);
  }

  /**
   * Like `reduce`, but each partition, and then the driver, starts from its own copy of `zeroValue`.
   * @example
   * sc.range(5).fold(0, (a, b) => a + b); // 10
   */
  fold(zeroValue: T, op: (a: T, b: T) => T): T {
    return this.aggregateWith(this.call("fold"), zeroValue, op, op, true);
  }

  /**
   * Folds each partition with `seqOp`, then merges the results with `combOp`. Both may change their first argument.
   * @example
   * words.aggregate(0, (letters, word) => letters + word.length, (a, b) => a + b);
   */
  aggregate<U>(zeroValue: U, seqOp: (result: U, record: T) => Merged<U>, combOp: (a: U, b: U) => Merged<U>): U {
    return this.aggregateWith(this.call("aggregate"), zeroValue, seqOp, combOp, true);
  }

  /**
   * Like `aggregate`, except that the driver doesn't add a zero value of its own. `depth` is only checked.
   * @example
   * words.treeAggregate(0, (letters, word) => letters + word.length, (a, b) => a + b);
   */
  treeAggregate<U>(
    zeroValue: U,
    seqOp: (result: U, record: T) => Merged<U>,
    combOp: (a: U, b: U) => Merged<U>,
    depth = 2,
  ): U {
    const call = this.call("treeAggregate");
    call.count(depth, "number as its depth", 1);
    return this.aggregateWith(call, zeroValue, seqOp, combOp, false);
  }

  /**
   * How often each record occurs. The Map finds tuples and objects by value.
   * @example
   * words.countByValue().get("spark");
   */
  countByValue(): Map<T, number> {
    refuseMore("countByValue", arguments.length, 0, "To count by something else, map the records to it first.");
    const call = this.call("countByValue");
    return valueMap(
      fetchRecords<[T, number]>(call, aggregated(call, asKeys(call, this.node), { kind: "count" }, undefined)),
    );
  }

  /**
   * An estimate of the number of distinct records, with about the given relative error. It needs no shuffle.
   * @example
   * visitors.countApproxDistinct(0.01);
   */
  countApproxDistinct(relativeSD = 0.05): number {
    const call = this.call("countApproxDistinct");
    if (typeof relativeSD !== "number" || !(relativeSD >= 0.0003))
      throw new SparkError(
        "countApproxDistinct needs a relative error of 0.0003 or more. For less, use distinct().count().",
      );
    const precision = Math.max(4, Math.ceil(2 * Math.log2(1.054 / relativeSD)));
    return estimateDistinct(this.summarize(call, { op: "distinctSketch", precision }));
  }

  /**
   * Goes through the records on the driver, holding one partition at a time.
   * @example
   * for (const row of rows.toLocalIterator()) console.log(row);
   */
  toLocalIterator(): Generator<T, void, undefined> {
    return streamRecords(this.call("toLocalIterator"), this.node);
  }

  /**
   * Calls `fn` on the executors for each record, awaiting what it returns.
   * @example
   * rows.foreach(console.log);
   */
  foreach(fn: (record: T) => unknown): void {
    const call = this.call("foreach");
    this.summarize(call, { op: "foreach", fn: call.closure(fn, true) });
  }

  /**
   * Calls `fn` on the executors once for each partition: the place to open a connection.
   * @example
   * rows.foreachPartition(async (it) => {
   *   const db = await connect();
   *   await it.forEach((row) => db.insert(row));
   *   await db.close();
   * });
   */
  foreachPartition(fn: (records: PartitionIterator<T>) => unknown): void {
    const call = this.call("foreachPartition");
    this.summarize(call, { op: "foreachPartition", fn: call.closure(fn, true) });
  }

  /**
   * Writes a new folder of `part-*` files, a line for each record: strings as they are, arrays and objects as JSON.
   * The folder appears whole or not at all.
   * @example
   * counts.map(([word, n]) => `${word}\t${n}`).saveAsTextFile("counts");
   */
  saveAsTextFile(path: string): void {
    // eslint-disable-next-line prefer-rest-params -- Spark takes a codec here, which must not be passed over silently
    if (arguments[1] !== undefined)
      throw new SparkError(
        "saveAsTextFile takes only a path: it can't compress its output, nor overwrite a folder. df.write.text can do both.",
      );
    const call = this.call("saveAsTextFile");
    this.#save(call, "lines", path);
  }

  /**
   * Writes a new folder that `sc.objectFile` reads back, with dates, Maps and class instances as they were.
   * @example
   * entries.saveAsObjectFile("entries");
   */
  saveAsObjectFile(path: string): void {
    const call = this.call("saveAsObjectFile");
    this.#save(call, "objects", path);
  }

  /**
   * `collect` that doesn't block.
   * @example
   * const rows = await matches.collectAsync();
   */
  collectAsync(): FutureAction<T[]> {
    return fetchAsync(this.call("collectAsync"), this.node, null, markRows<T[]>);
  }

  /**
   * `count` that doesn't block.
   * @example
   * const [a, b] = await Promise.all([left.countAsync(), right.countAsync()]);
   */
  countAsync(): FutureAction<number> {
    const call = this.call("countAsync");
    return fetchAsync(call, call.step(this.node, { op: "count" }), null, total);
  }

  /**
   * `take` that doesn't block.
   * @example
   * const page = await matches.takeAsync(50);
   */
  takeAsync(num: number): FutureAction<T[]> {
    const call = this.call("takeAsync");
    return fetchAsync(call, this.node, rowCount(call, num), markRows<T[]>);
  }

  /**
   * `foreach` that doesn't block.
   * @example
   * const sending = rows.foreachAsync((row) => send(row));
   * sending.cancel();
   */
  foreachAsync(fn: (record: T) => unknown): FutureAction<void> {
    const call = this.call("foreachAsync");
    return fetchAsync(call, call.step(this.node, { op: "foreach", fn: call.closure(fn, true) }), null, () => {});
  }

  /**
   * `foreachPartition` that doesn't block.
   * @example
   * await rows.foreachPartitionAsync((it) => sendAll(it.toArray()));
   */
  foreachPartitionAsync(fn: (records: PartitionIterator<T>) => unknown): FutureAction<void> {
    const call = this.call("foreachPartitionAsync");
    return fetchAsync(
      call,
      call.step(this.node, { op: "foreachPartition", fn: call.closure(fn, true) }),
      null,
      () => {},
    );
  }

  /**
   * What a step leaves of each partition, in the order of the partitions.
   * @internal
   */
  summarize<U>(call: Call, step: Step): U[] {
    return fetchRecords(call, call.step(this.node, step));
  }

  private best(call: Call, num: number, key: unknown, ascending: boolean): T[] {
    const count = rowCount(call, num);
    const step = { op: "best", count, key: key === undefined ? null : call.keyFunction(key), ascending } as const;
    const pairs = count === 0 ? [] : this.summarize<[unknown, T]>(call, step);
    pairs.sort(([a], [b]) => (ascending ? compareKeys(a, b) : compareKeys(b, a)));
    return pairs.slice(0, count).map(([, record]) => record);
  }

  private aggregateWith<U>(
    call: Call,
    zeroValue: U,
    seqOp: unknown,
    combOp: (a: U, b: U) => Merged<U>,
    driverZero: boolean,
  ): U {
    if (typeof combOp !== "function") call.closure(combOp);
    const zero = call.value(zeroValue);
    const parts = this.summarize<U>(call, { op: "aggregate", zero, fn: call.closure(seqOp) });
    return merged(
      call,
      driverZero || parts.length === 0 ? [copier<U>(zero)(), ...parts] : parts,
      combOp as (a: U, b: U) => U,
    );
  }

  #save(call: Call, format: "lines" | "objects", path: string): void {
    this.driver.output(call.path(path), "error", (local) =>
      runJob(call, this.node, { kind: "save", format, path: local }),
    );
  }
}
