import type { HashPartitioner } from "../closure/hash-partitioner.js";

export type { Inferred } from "../plan/partition-iterator.js";

/** A value, or a promise of it. */
export type Awaitable<T> = T | PromiseLike<T>;

/** What a partition callback may return. */
export type Produced<T> = Awaitable<Iterable<T> | AsyncIterable<T>>;

export type Pair<K, V> = readonly [K, V];

/** A value with a natural order: numbers numerically, strings by code point, tuples by element; null comes first. */
export type Sortable = number | bigint | string | boolean | Date | Uint8Array | null | undefined | readonly Sortable[];

/**
 * Decides which partition a key belongs in. Any object of this shape will do; it is captured like a callback.
 * @example
 * pairs.partitionBy({ numPartitions: 2, getPartition: (key: string) => (key < "n" ? 0 : 1) });
 */
export interface Partitioner<K = unknown> {
  readonly numPartitions: number;
  getPartition(key: K): number;
}

/** Divides keys into sorted ranges of about equal size, found by sampling `rdd` when they are first needed. */
export interface RangePartitioning {
  readonly numPartitions: number;
  readonly ascending: boolean;
  readonly rdd: unknown;
}

/** A number of partitions, or a partitioner. */
export type Partitioning<K> = number | HashPartitioner | Partitioner<K> | RangePartitioning;

/** The promise of an asynchronous action. */
export interface FutureAction<T> extends Promise<T> {
  /** Stops the job; the promise then rejects with a `JobCancelledError`. */
  cancel(): void;
}

export interface ShowOptions {
  /** The widest a cell may be (`true` is 20); `false` never cuts. By default, text is cut only to fit the window. */
  truncate?: boolean | number;
  /** One line for each field. */
  vertical?: boolean;
}

/** A `T`. No value has the other type; it is there so that a returned `[sum, count]` is read as a tuple. */
export type Merged<T> = T | readonly [never, never];
