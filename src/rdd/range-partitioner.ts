import type { RDD } from "./rdd.js";
import type { Pair, RangePartitioning, Sortable } from "./types.js";

/**
 * Divides keys into sorted ranges of about equal size. The ranges come from a sample of `rdd`, taken by the first
 * job that needs them.
 * @example
 * pairs.partitionBy(new RangePartitioner(4, pairs));
 */
export class RangePartitioner implements RangePartitioning {
  constructor(
    readonly numPartitions: number,
    readonly rdd: RDD<Pair<Sortable, unknown>>,
    readonly ascending: boolean = true,
  ) {}
}
