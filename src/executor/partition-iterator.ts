import { notColumn } from "../closure/obstacles.js";
import { SparkError } from "../plan/errors.js";
import type { Flattened, PartitionIterator } from "../plan/partition-iterator.js";
import { END, expand, isThenable, keep, usableResult, transform, type Cursor } from "./cursor.js";
import { elementsOf } from "./element-steps.js";
import type { TaskRun } from "./task-run.js";

type Visitor<T, U> = (record: T, index: number) => U;

/** A promise that knows whether anyone is waiting for it. */
class Watched extends Promise<void> {
  observed = false;

  override then<A, B>(
    fulfilled?: ((value: void) => A | PromiseLike<A>) | null,
    rejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.observed = true;
    return super.then(fulfilled, rejected);
  }
}

function checkCount(count: number, method: string): void {
  if (!(count >= 0)) throw new SparkError(`${method} needs a count of 0 or more, not ${count}.`);
}

/** The user's view of a cursor that never waits. */
export class CursorIterator<T> implements PartitionIterator<T> {
  constructor(
    readonly cursor: Cursor,
    private readonly run: TaskRun,
  ) {}

  readonly [Symbol.toStringTag] = "Partition Iterator";

  [Symbol.iterator](): this {
    return this;
  }

  next(): IteratorResult<T> {
    const value = this.cursor();
    return value === END ? { done: true, value: undefined } : { done: false, value: value as T };
  }

  drop(count: number): PartitionIterator<T> {
    checkCount(count, "drop");
    return this.derive(() => {
      for (; count >= 1; count--) if (this.cursor() === END) return END;
      return this.cursor();
    });
  }

  take(count: number): PartitionIterator<T> {
    checkCount(count, "take");
    return this.derive(() => (count-- >= 1 ? this.cursor() : END));
  }

  map<U>(fn: Visitor<T, U>): PartitionIterator<U> {
    let index = 0;
    return this.derive(transform(this.cursor, (record) => notColumn(fn(record as T, index++))));
  }

  filter<U extends T>(test: Visitor<T, unknown>): PartitionIterator<U> {
    let index = 0;
    return this.derive(keep(this.cursor, (record) => Boolean(usableResult(test(record as T, index++)))));
  }

  flatMap<U>(fn: Visitor<T, U>): PartitionIterator<Flattened<U>> {
    let index = 0;
    return this.derive(expand(this.cursor, (record) => elementsOf(fn(record as T, index++))));
  }

  forEach(fn: Visitor<T, PromiseLike<unknown>>): Promise<void>;
  forEach(fn: Visitor<T, unknown>): void;
  forEach(fn: Visitor<T, unknown>): Promise<void> | void {
    let index = 0;
    const untilPromise = (): PromiseLike<unknown> | null => {
      for (let record = this.cursor(); record !== END; record = this.cursor()) {
        const result = fn(record as T, index++);
        if (isThenable(result)) return result;
      }
      return null;
    };
    let promise = untilPromise();
    if (!promise) return;
    const work = (async (): Promise<void> => {
      for (; promise; promise = untilPromise()) await promise;
    })();
    const watched = new Watched((resolve) => resolve(work));
    void Promise.prototype.then.call(watched, undefined, () => {});
    const obligation = work.catch((error: unknown) => {
      if (!watched.observed) throw error;
    });
    obligation.catch(() => {});
    this.run.obligations.push(obligation);
    return watched;
  }

  reduce<U>(fn: (result: U, record: T, index: number) => U, ...initial: [U?]): U {
    let index = initial.length > 0 ? 0 : 1;
    let result = (initial.length > 0 ? initial[0] : this.cursor()) as U;
    if (result === END) throw new SparkError("reduce of an empty partition needs an initial value.");
    for (const record of this) result = fn(result, record, index++);
    return result;
  }

  some(test: Visitor<T, unknown>): boolean {
    return !this.filter(test).next().done;
  }

  every(test: Visitor<T, unknown>): boolean {
    return !this.some((record, index) => !usableResult(test(record, index)));
  }

  find(test: Visitor<T, unknown>): T | undefined {
    return this.filter(test).next().value as T | undefined;
  }

  toArray(): T[] {
    const records: T[] = [];
    for (let record = this.cursor(); record !== END; record = this.cursor()) records.push(record as T);
    return records;
  }

  private derive<U>(cursor: Cursor): PartitionIterator<U> {
    return new CursorIterator<U>(cursor, this.run);
  }
}
