import { SparkError } from "../plan/errors.js";
import { hashKey, hashPartition } from "./keys.js";

/**
 * Places keys by their hash. Strings, integers and booleans go where Spark puts them.
 * @example
 * pairs.partitionBy(new HashPartitioner(8)).cache();
 */
export class HashPartitioner {
  constructor(readonly numPartitions: number) {
    if (!Number.isInteger(numPartitions) || numPartitions < 1)
      throw new SparkError(`HashPartitioner needs a whole number of partitions, 1 or more, not ${numPartitions}.`);
  }

  getPartition(key: unknown): number {
    return hashPartition(hashKey(key), this.numPartitions);
  }
}
