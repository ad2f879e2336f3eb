/** Steps that reduce a partition to a few records, for an action to merge on the driver. */
import { fineHash, scramble } from "../closure/keys.js";
import { StatCounter } from "../plan/statistics.js";
import { fromArray, usableResult, WAIT, type Callback, type Cursor } from "./cursor.js";
import { asNumber } from "./element-steps.js";
import { BestPairs } from "./sorting.js";
import type { StepContext } from "./task-run.js";

function summarize(
  input: Cursor,
  context: StepContext,
  add: (record: unknown) => void,
  result: () => unknown[],
): Cursor {
  let output: Cursor | null = null;
  return () => {
    if (!output) {
      if (context.loops.drain(input, add, context) === WAIT) return WAIT;
      context.run.source = null;
      output = fromArray(result());
    }
    return output();
  };
}

export function count(input: Cursor, context: StepContext): Cursor {
  let records = 0;
  return summarize(
    input,
    context,
    () => records++,
    () => [records],
  );
}

/** Folds from `initial`'s element, or from the first record if it has none. An empty partition then gives nothing. */
export function fold(input: Cursor, initial: unknown[], fn: Callback, context: StepContext): Cursor {
  const [held, merge] = [initial, context.loops.synchronous(fn)];
  const add = (record: unknown): void => void (held[0] = held.length === 0 ? record : merge(held[0], record));
  return summarize(input, context, add, () => held);
}

export function best(input: Cursor, pairs: BestPairs, key: Callback | null, context: StepContext): Cursor {
  return summarize(
    input,
    context,
    (record) => pairs.offer(key ? usableResult(key(record)) : record, record),
    () => pairs.sorted(),
  );
}

export function stats(input: Cursor, context: StepContext): Cursor {
  const counter = new StatCounter();
  return summarize(
    input,
    context,
    (record) => counter.merge(asNumber(record)),
    () => [counter],
  );
}

/** Buckets include their lower edge, and the last one its upper edge too. */
export function histogram(input: Cursor, edges: number[], context: StepContext): Cursor {
  const counts = new Array<number>(edges.length - 1).fill(0);
  const add = (record: unknown): void => {
    const value = asNumber(record);
    if (!(value >= edges[0] && value <= edges[counts.length])) return;
    let [low, high] = [0, counts.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (value >= edges[middle]) low = middle;
      else high = middle - 1;
    }
    counts[low]++;
  };
  return summarize(input, context, add, () => [counts]);
}

/** The registers of a HyperLogLog sketch. */
export function distinctSketch(input: Cursor, precision: number, context: StepContext): Cursor {
  const registers = new Uint8Array(2 ** precision);
  const add = (record: unknown): void => {
    const hash = fineHash(record);
    const at = hash >>> (32 - precision);
    registers[at] = Math.max(registers[at], Math.clz32(scramble(hash + 1)) + 1);
  };
  return summarize(input, context, add, () => [registers]);
}
