/** Sorting pairs by key. It is stable, and merges sorted runs from disk when they don't fit in memory. */
import { compareKeys } from "../closure/order.js";
import { Counter, type BlockFile } from "../plan/task.js";
import { BlockWriter, readBucket } from "./block-files.js";
import { asPair, END, fromArray, gather, type Cursor, type Pair } from "./cursor.js";
import { MemoryGauge } from "./memory.js";
import { radixOrder } from "./radix-sort.js";
import { NO_RECORD, type StepContext } from "./task-run.js";

type Comparator = (a: Pair, b: Pair) => number;

/** Runs merged at once; each holds a block in memory and a file open. */
const MAX_RUNS = 64;

const byKey = (ascending: boolean): Comparator =>
  ascending ? (a, b) => compareKeys(a[0], b[0]) : (a, b) => compareKeys(b[0], a[0]);

export function sortPairs(pairs: Pair[], ascending: boolean): Pair[] {
  const order = radixOrder(
    pairs.map((pair) => pair[0]),
    ascending,
  );
  return order ? pairs.map((_, i) => pairs[order[i]]) : pairs.sort(byKey(ascending));
}

/** Earlier runs win ties. */
function merge(runs: Cursor[], compare: Comparator): Cursor {
  if (runs.length === 1) return runs[0];
  const half = runs.length >> 1;
  const [left, right] = [merge(runs.slice(0, half), compare), merge(runs.slice(half), compare)];
  let a = left();
  let b = right();
  return () => {
    const takesLeft = b === END || (a !== END && compare(a as Pair, b as Pair) <= 0);
    const next = takesLeft ? a : b;
    if (takesLeft) a = left();
    else b = right();
    return next;
  };
}

export function sortByKey(input: Cursor, ascending: boolean, { run, site }: StepContext): Cursor {
  const gauge = new MemoryGauge(run.stage);
  const check = run.blaming(site, asPair);
  let pairs: Pair[] = [];
  let runs: BlockFile[] = [];

  const sorted = (): Cursor => {
    const full = pairs;
    pairs = [];
    try {
      return fromArray(sortPairs(full, ascending));
    } catch (error) {
      run.source = null;
      throw run.blame(error, site, NO_RECORD);
    }
  };
  const mergedWith = (last: Cursor): Cursor =>
    merge([...runs.map((written) => readBucket(run, written, 0)), last], byKey(ascending));
  const write = (cursor: Cursor): BlockFile => {
    const writer = new BlockWriter(run, run.spillFile(), 1, Counter.spillBytes);
    for (let pair = cursor(); pair !== END; pair = cursor()) writer.write(0, pair);
    return writer.finish();
  };
  const add = (record: unknown): void => {
    pairs.push(check(record));
    if (!gauge.isFull()) return;
    runs = runs.length < MAX_RUNS ? [...runs, write(sorted())] : [write(mergedWith(sorted()))];
    gauge.reset();
  };
  return gather(input, add, () => {
    run.source = null;
    return mergedWith(sorted());
  });
}

/** Keeps the `count` pairs with the smallest (or largest) keys. */
export class BestPairs {
  private pairs: Pair[] = [];
  private worst: Pair | null = null;

  constructor(
    private readonly count: number,
    private readonly ascending: boolean,
  ) {}

  offer(key: unknown, value: unknown): void {
    if (this.worst && compareKeys(key, this.worst[0]) * (this.ascending ? 1 : -1) >= 0) return;
    if (this.pairs.push([key, value]) > 2 * this.count) this.worst = this.sorted().at(-1) ?? null;
  }

  sorted(): Pair[] {
    return (this.pairs = sortPairs(this.pairs, this.ascending).slice(0, this.count));
  }
}
