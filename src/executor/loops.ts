/**
 * The code that runs for every record. V8 inlines a call only while it has seen one function there, and closures of one
 * function literal share what they have seen. So each of the user's lines gets a copy of this code, compiled afresh.
 */
import { compileFunction } from "node:vm";
import type { KeyTable } from "../closure/key-table.js";
import { IS_COLUMN, notColumn } from "../closure/obstacles.js";
import type { CallSite } from "../plan/errors.js";
import * as cursors from "./cursor.js";
import type { Callback, Cursor, Pair } from "./cursor.js";
import { elementsOf, fromAsync, isAsyncIterable } from "./element-steps.js";
import type { StepContext } from "./task-run.js";

const TOOLS = { ...cursors, elementsOf, fromAsync, isAsyncIterable, IS_COLUMN, notColumn };
const MAX_COPIES = 500;

type Change = (record: unknown) => unknown;

export interface Loops {
  /** These three await what the callback returns, if it is a promise. */
  map(input: Cursor, fn: Callback, context: StepContext): Cursor;
  filter(input: Cursor, test: Callback, context: StepContext): Cursor;
  flatMap(input: Cursor, fn: Callback, context: StepContext): Cursor;
  keyBy(input: Cursor, fn: Callback, context: StepContext): Cursor;
  mapValues(input: Cursor, fn: Callback, context: StepContext): Cursor;
  /** The keys or the values of pairs. */
  part(input: Cursor, index: 0 | 1, context: StepContext): Cursor;
  /** Gives `add` each record, and returns `WAIT` or `END`; or null, if `isFull` says so after a record. */
  drain(input: Cursor, add: (record: unknown) => void, context: StepContext, isFull?: () => boolean): symbol | null;
  /** Refuses a promise or a Column from `fn`. */
  synchronous(fn: Callback): Callback;
  /** The value of each key of `table`, by number, and a function that adds a pair's. */
  combining(table: KeyTable, create: Change, add: Callback): { values: unknown[]; insert: (pair: unknown) => void };
}

/** Its text is compiled, so it may name nothing outside itself. */
function loops(tools: typeof TOOLS): Loops {
  const { END, WAIT, IS_COLUMN } = tools;
  const NOTHING = Symbol("nothing");
  const NO_ITEMS: unknown[] = [];
  const isPromiseOrColumn = (value: unknown): boolean =>
    typeof value === "object" &&
    value !== null &&
    (typeof (value as PromiseLike<unknown>).then === "function" || IS_COLUMN in value);
  const settled = (value: unknown): unknown => (isPromiseOrColumn(value) ? tools.usableResult(value) : value);
  const pairOf = (record: unknown): Pair =>
    Array.isArray(record) && record.length === 2 ? (record as Pair) : tools.asPair(record);

  function map(input: Cursor, fn: Callback, { run, site }: StepContext): Cursor {
    let awaited: unknown = NOTHING;
    const wait = (promise: unknown, record: unknown): unknown =>
      run.wait(
        Promise.resolve(promise).then(
          (value) => {
            try {
              awaited = tools.notColumn(value);
            } catch (error) {
              throw run.blame(error, site, record);
            }
          },
          (error: unknown) => {
            throw run.blame(error, site, record);
          },
        ),
      );
    return () => {
      if (awaited !== NOTHING) {
        const value = awaited;
        awaited = NOTHING;
        return value;
      }
      const record = input();
      if (record === END || record === WAIT) return record;
      let result: unknown;
      try {
        result = fn(record);
      } catch (error) {
        throw run.blame(error, site, record);
      }
      return isPromiseOrColumn(result) ? wait(result, record) : result;
    };
  }

  function each(input: Cursor, change: Change, { run, site }: StepContext): Cursor {
    return () => {
      const record = input();
      if (record === END || record === WAIT) return record;
      try {
        return change(record);
      } catch (error) {
        throw run.blame(error, site, record);
      }
    };
  }

  return {
    map,
    filter(input, test, context) {
      let record: unknown;
      const verdicts = map(input, (next) => test((record = next)), context);
      return () => {
        for (;;) {
          const verdict = verdicts();
          if (verdict === END || verdict === WAIT) return verdict;
          if (verdict) return record;
        }
      };
    },
    flatMap(input, fn, context) {
      let record: unknown;
      const results = map(input, (next) => fn((record = next)), context);
      const fail = (error: unknown): unknown => context.run.blame(error, context.site, record);
      let items = NO_ITEMS;
      let at = 0;
      let other: Cursor | null = null;
      const refill = (): unknown => {
        for (;;) {
          if (other) {
            try {
              const item = other();
              if (item !== END) return item;
            } catch (error) {
              throw fail(error);
            }
            other = null;
          }
          const result = results();
          if (result === END || result === WAIT) return result;
          at = 0;
          items = Array.isArray(result) ? result : NO_ITEMS;
          if (items.length > 0) return items[at++];
          if (items === NO_ITEMS && result !== null && result !== undefined)
            other = tools.isAsyncIterable(result) ? tools.fromAsync(result, context, fail) : tools.elementsOf(result);
        }
      };
      return () => (at < items.length ? items[at++] : refill());
    },
    keyBy: (input, fn, context) => each(input, (record) => [settled(fn(record)), record], context),
    mapValues: (input, fn, context) =>
      each(input, (record) => [pairOf(record)[0], settled(fn((record as Pair)[1]))], context),
    part: (input, index, context) => each(input, (record) => pairOf(record)[index], context),
    drain(input, add, { run, site }, isFull) {
      for (;;) {
        const record = input();
        if (record === END || record === WAIT) return record;
        try {
          add(record);
        } catch (error) {
          throw run.blame(error, site, record);
        }
        if (isFull?.()) return null;
      }
    },
    synchronous: (fn) => (a, b) => settled(fn(a, b)),
    combining(table, create, add) {
      const values: unknown[] = [];
      const insert = (record: unknown): void => {
        const pair = pairOf(record);
        const at = table.insert(pair[0]);
        if (at === values.length) values.push(create(pair[1]));
        else values[at] = add(values[at], pair[1]);
      };
      return { values, insert };
    },
  };
}

const copies = new Map<string, Loops>();

/** `role` tells apart the steps of one call. */
export function loopsFor({ operator, position }: CallSite, role: string): Loops {
  const key = `${role} ${operator} ${position?.line} ${position?.column} ${position?.url}`;
  if (!copies.has(key)) {
    if (copies.size >= MAX_COPIES) copies.clear();
    const compiled = compileFunction(`return (${loops.toString()})(tools)`, ["tools"], { filename: import.meta.url });
    copies.set(key, (compiled as typeof loops)(TOOLS));
  }
  return copies.get(key)!;
}
