/**
 * The records of one partition, read once and lazily. The helpers work like those of ES2025 iterators, on any Node.
 * @example
 * lines.mapPartitionsWithIndex((i, it) => (i === 0 ? it.drop(1) : it));
 */
export interface PartitionIterator<T> extends IterableIterator<T> {
  drop(count: number): PartitionIterator<T>;
  take(count: number): PartitionIterator<T>;
  map<U extends Inferred>(fn: (record: T, index: number) => U): PartitionIterator<U>;
  filter<U extends T>(test: (record: T, index: number) => record is U): PartitionIterator<U>;
  filter(test: (record: T, index: number) => unknown): PartitionIterator<T>;
  flatMap<U>(fn: (record: T, index: number) => U): PartitionIterator<Flattened<U>>;
  /** Awaits each promise that `fn` returns before the next record. The task waits for it even if you don't. */
  forEach(fn: (record: T, index: number) => PromiseLike<unknown>): Promise<void>;
  forEach(fn: (record: T, index: number) => unknown): void;
  reduce(fn: (result: T, record: T, index: number) => T): T;
  reduce<U>(fn: (result: U, record: T, index: number) => U, initial: U): U;
  some(test: (record: T, index: number) => unknown): boolean;
  every(test: (record: T, index: number) => unknown): boolean;
  find(test: (record: T, index: number) => unknown): T | undefined;
  toArray(): T[];
}

/** The records that `flatMap` makes of a result: an iterable's elements, none for null, or else the result itself. */
export type Flattened<U> = U extends null | undefined | void
  ? never
  : U extends string
    ? U
    : U extends Iterable<infer Element> | AsyncIterable<infer Element>
      ? Element
      : U;

/** Admits any type. As a constraint, it makes TypeScript read an array literal such as `[word, 1]` as a tuple. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- with null and undefined, `{}` is "anything"
export type Inferred = readonly [Inferred, unknown] | {} | null | undefined | void;
