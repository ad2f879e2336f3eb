import { SparkError } from "../plan/errors.js";
import { StatCounter } from "../plan/statistics.js";
import { refuseMore } from "./arguments.js";
import { RDDActions } from "./actions.js";
import type { Call } from "./call.js";
import type { RDD } from "./rdd.js";

const MAP_FIRST = "To work on a part of each record, map the records to it first.";

function statsOf(rdd: RDD<number>, call: Call): StatCounter {
  return rdd.summarize<StatCounter>(call, { op: "stats" }).reduce((all, part) => all.merge(part), new StatCounter());
}

function evenEdges(rdd: RDD<number>, call: Call, buckets: number): number[] {
  const { min, max } = statsOf(rdd, call);
  if (!Number.isFinite(min) || !Number.isFinite(max))
    throw new SparkError(
      "histogram can't choose buckets for an RDD that is empty or holds NaN or Infinity. Filter it, or give the edges.",
    );
  if (min === max) return [min, max];
  return [...Array.from({ length: buckets }, (_, i) => min + (i * (max - min)) / buckets), max];
}

/** The actions of an RDD of numbers. */
export abstract class NumericRDD<out T> extends RDDActions<T> {
  /**
   * The total; 0 if there are no records.
   * @example
   * sc.parallelize([1, 2, 3]).sum(); // 6
   */
  sum(this: RDD<number>): number {
    refuseMore("sum", arguments.length, 0, MAP_FIRST);
    return this.summarize<number>(this.call("sum"), { op: "sum" }).reduce((a, b) => a + b, 0);
  }

  /**
   * The count, mean, spread and range, in one pass.
   * @example
   * const { mean, stdev, max } = durations.stats();
   */
  stats(this: RDD<number>): StatCounter {
    refuseMore("stats", arguments.length, 0, MAP_FIRST);
    return statsOf(this, this.call("stats"));
  }

  /**
   * The average; as in Spark, 0 if there are no records.
   * @example
   * sc.parallelize([1, 2, 6]).mean(); // 3
   */
  mean(this: RDD<number>): number {
    refuseMore("mean", arguments.length, 0, MAP_FIRST);
    return statsOf(this, this.call("mean")).mean;
  }

  /**
   * The population variance.
   * @example
   * sc.parallelize([1, 3]).variance(); // 1
   */
  variance(this: RDD<number>): number {
    refuseMore("variance", arguments.length, 0, MAP_FIRST);
    return statsOf(this, this.call("variance")).variance;
  }

  /**
   * The population standard deviation.
   * @example
   * sc.parallelize([1, 5]).stdev(); // 2
   */
  stdev(this: RDD<number>): number {
    refuseMore("stdev", arguments.length, 0, MAP_FIRST);
    return statsOf(this, this.call("stdev")).stdev;
  }

  /**
   * The variance, divided by one less than the count.
   * @example
   * sc.parallelize([1, 3]).sampleVariance(); // 2
   */
  sampleVariance(this: RDD<number>): number {
    refuseMore("sampleVariance", arguments.length, 0, MAP_FIRST);
    return statsOf(this, this.call("sampleVariance")).sampleVariance;
  }

  /**
   * The square root of `sampleVariance`.
   * @example
   * sc.parallelize([1, 2, 3]).sampleStdev(); // 1
   */
  sampleStdev(this: RDD<number>): number {
    refuseMore("sampleStdev", arguments.length, 0, MAP_FIRST);
    return statsOf(this, this.call("sampleStdev")).sampleStdev;
  }

  /**
   * Counts by bucket. Given a number of even buckets it returns `[edges, counts]`; given the edges, only the counts.
   * A bucket includes its lower edge, and the last one its upper edge too.
   * @example
   * sc.parallelize([1, 2, 3, 4, 10]).histogram(3); // [[1, 4, 7, 10], [3, 1, 1]]
   * sc.parallelize([1, 2, 3, 4, 10]).histogram([0, 5, 10]); // [4, 1]
   */
  histogram(this: RDD<number>, bucketCount: number): [edges: number[], counts: number[]];
  histogram(this: RDD<number>, edges: readonly number[], evenBuckets?: boolean): number[];
  histogram(this: RDD<number>, buckets: number | readonly number[]): unknown {
    const call = this.call("histogram");
    const given = Array.isArray(buckets) ? [...(buckets as number[])] : null;
    if (
      given &&
      (given.length < 2 || !given.every((edge, i) => typeof edge === "number" && (i === 0 || edge > given[i - 1])))
    )
      throw new SparkError("histogram needs at least two edges, each larger than the one before.");
    const edges = given ?? evenEdges(this, call, call.count(buckets, "number of buckets", 1));
    const parts = this.summarize<number[]>(call, { op: "histogram", edges });
    const counts = edges.slice(1).map((_, bucket) => parts.reduce((sum, part) => sum + part[bucket], 0));
    return given ? counts : [edges, counts];
  }
}
