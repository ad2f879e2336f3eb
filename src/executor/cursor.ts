/**
 * The fused steps of a stage pull records through each other one at a time, so nothing is computed that isn't asked
 * for, and the source always knows which input line the current record came from.
 */
import { kindOf } from "../closure/keys.js";
import { notColumn } from "../closure/obstacles.js";
import { SparkError } from "../plan/errors.js";

export const END = Symbol("end");
/** No record yet: await `TaskRun.pending`, then pull again. This is all that synchronous steps know of promises. */
export const WAIT = Symbol("wait");

/** Gives the next record, `WAIT` or `END`; after `END`, always `END`. */
export type Cursor = () => unknown;
export type Pair = [key: unknown, value: unknown];
export type Callback = (...args: unknown[]) => unknown;

export const EMPTY: Cursor = () => END;

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof value === "object" && value !== null && typeof (value as PromiseLike<unknown>).then === "function";

/** Refuses a Column or a promise. */
export function usableResult<T>(value: T): T {
  if (!isThenable(value)) return notColumn(value);
  value.then(undefined, () => {});
  throw new SparkError(
    "The callback returned a promise, which is only awaited in an RDD's map, flatMap, filter, mapPartitions and foreach. " +
      "Do the asynchronous work in one of those.",
  );
}

export function asPair(record: unknown): Pair {
  if (Array.isArray(record) && record.length === 2) return record as Pair;
  const found = Array.isArray(record) ? `an array of ${record.length}` : kindOf(record);
  throw new SparkError(`This needs [key, value] pairs, but a record is ${found}. Make pairs first, with map or keyBy.`);
}

export function fromArray(array: readonly unknown[]): Cursor {
  let at = 0;
  return () => (at < array.length ? array[at++] : END);
}

export function fromIterable(iterable: Iterable<unknown>): Cursor {
  const iterator = iterable[Symbol.iterator]();
  return () => {
    const { done, value } = iterator.next() as IteratorYieldResult<unknown>;
    return done ? END : value;
  };
}

/** The records of each cursor that `open` gives, until it gives null. */
export function chain(open: () => Cursor | null): Cursor {
  let current: Cursor | null = EMPTY;
  return () => {
    while (current) {
      const record = current();
      if (record !== END) return record;
      current = open();
    }
    return END;
  };
}

export function concat<T>(parts: readonly T[], open: (part: T) => Cursor): Cursor {
  let at = 0;
  return chain(() => (at < parts.length ? open(parts[at++]) : null));
}

export function transform(input: Cursor, fn: (record: unknown) => unknown): Cursor {
  return () => {
    const record = input();
    return record === END || record === WAIT ? record : fn(record);
  };
}

export function keep(input: Cursor, test: (record: unknown) => boolean): Cursor {
  return () => {
    for (;;) {
      const record = input();
      if (record === END || record === WAIT || test(record)) return record;
    }
  };
}

export function expand(input: Cursor, fn: (record: unknown) => Cursor): Cursor {
  let current = EMPTY;
  return () => {
    for (;;) {
      const item = current();
      if (item !== END) return item;
      const record = input();
      if (record === END || record === WAIT) return record;
      current = fn(record);
    }
  };
}

/** Reads all of the input before it gives any output. */
export function gather(input: Cursor, add: (record: unknown) => void, finish: () => Cursor): Cursor {
  let output: Cursor | null = null;
  return () => {
    while (!output) {
      const record = input();
      if (record === WAIT) return WAIT;
      if (record === END) output = finish();
      else add(record);
    }
    return output();
  };
}
