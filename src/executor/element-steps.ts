/** Steps that work on one record at a time. */
import { kindOf } from "../closure/keys.js";
import { SparkError } from "../plan/errors.js";
import { EMPTY, END, fromArray, fromIterable, usableResult, WAIT, type Cursor } from "./cursor.js";
import type { StepContext } from "./task-run.js";

const NOTHING = Symbol("nothing");

/** The records of an async iterable. `fail` turns an error into the one to throw. */
export function fromAsync(
  iterable: AsyncIterable<unknown>,
  { run }: StepContext,
  fail: (error: unknown) => unknown,
): Cursor {
  const iterator = iterable[Symbol.asyncIterator]();
  let settled: unknown = NOTHING;
  const advance = async (): Promise<void> => {
    try {
      const { done, value } = (await iterator.next()) as IteratorYieldResult<unknown>;
      settled = done ? END : value;
    } catch (error) {
      throw fail(error);
    }
  };
  return () => {
    if (settled === NOTHING) return run.wait(advance());
    const value = settled;
    if (value !== END) settled = NOTHING;
    return value;
  };
}

export const isAsyncIterable = (value: unknown): value is AsyncIterable<unknown> =>
  typeof value === "object" && value !== null && Symbol.asyncIterator in value;

export const isIterable = (value: unknown): value is Iterable<unknown> =>
  typeof value === "object" && value !== null && Symbol.iterator in value;

/** What `flatMap` makes of a synchronous result. */
export function elementsOf(result: unknown): Cursor {
  if (Array.isArray(result)) return fromArray(result);
  if (result === null || result === undefined) return EMPTY;
  if (isIterable(result)) return fromIterable(result);
  if (isAsyncIterable(result)) throw new SparkError("An async iterable can't be flattened here. Use an RDD's flatMap.");
  return fromArray([usableResult(result)]);
}

export function asNumber(record: unknown): number {
  if (typeof record === "number") return record;
  throw new SparkError(`This needs numbers, but a record is ${kindOf(record)}. Convert them first: .map(Number)`);
}

/** Pairs the records of two partitions, which must be equally long. */
export function zip(left: Cursor, right: Cursor): Cursor {
  let held: unknown = NOTHING;
  return () => {
    const a = held === NOTHING ? left() : held;
    if (a === WAIT) return WAIT;
    const b = right();
    held = b === WAIT ? a : NOTHING;
    if (b === WAIT) return WAIT;
    if ((a === END) !== (b === END))
      throw new SparkError("Can only zip RDDs with the same number of elements in each partition.");
    return a === END ? END : [a, b];
  };
}
