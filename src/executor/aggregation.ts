/** Combining values by key, in memory while they fit and through files when they don't. */
import { inspect } from "node:util";
import { KeyTable } from "../closure/key-table.js";
import { fineHash, scramble } from "../closure/keys.js";
import { discard } from "../io/scratch.js";
import { Counter } from "../plan/task.js";
import { BlockWriter, readBucket } from "./block-files.js";
import { GROUP, type Combiner } from "./combiners.js";
import { asPair, chain, END, gather, transform, WAIT, type Cursor } from "./cursor.js";
import { MemoryGauge } from "./memory.js";
import type { StepContext } from "./task-run.js";

/** Each level of spilling divides the keys by this many more bits of their hash. */
const SPILL_BITS = 5;
const MAX_LEVEL = Math.floor(32 / SPILL_BITS);
/** Past this many keys, combining before a shuffle costs more in cache misses than it saves. */
const MAX_PARTIAL_KEYS = 500_000;

/** Records in a batch, with a long string counting as several. It is small enough to stay in the processor's cache. */
const GROUP_BATCH = 16_384;

class CombineTable {
  readonly table = new KeyTable();
  readonly values: unknown[];
  readonly insert: (pair: unknown) => void;

  constructor({ loops }: StepContext, create: Combiner["create"], add: Combiner["add"]) {
    ({ values: this.values, insert: this.insert } = loops.combining(this.table, create, add));
  }

  /** Gives the entries in `order` (by default, as they were added), letting go of each. */
  drain(order?: ArrayLike<number>): Cursor {
    const { values } = this;
    const { keys } = this.table;
    let next = 0;
    return () => {
      if (next === values.length) return END;
      const at = order ? order[next++] : next++;
      const pair = [keys[at], values[at]];
      keys[at] = values[at] = undefined;
      return pair;
    };
  }
}

const tieBreaker = (key: unknown): string =>
  typeof key === "string" ? key : `${fineHash(key)} ${inspect(key, { sorted: true, depth: null })}`;

/**
 * Entries in the order of their hashes, which is also the order of spill buckets. A partition thus comes out the same
 * however often it spilled, and steps that depend on position (samples, indexes) agree when it is computed again.
 */
function hashOrder(table: KeyTable): Uint32Array {
  const hashes = table.hashes();
  const packed = new BigUint64Array(hashes.length);
  const words = new Uint32Array(packed.buffer);
  for (let i = 0; i < hashes.length; i++) {
    words[2 * i] = i;
    words[2 * i + 1] = scramble(hashes[i]);
  }
  packed.sort();
  const order = new Uint32Array(hashes.buffer);
  for (let i = 0; i < order.length; i++) order[i] = words[2 * i];
  for (let start = 0, end = 1; start < order.length; start = end++) {
    while (end < order.length && words[2 * end + 1] === words[2 * start + 1]) end++;
    if (end - start === 1) continue;
    const tied = Array.from(order.subarray(start, end), (at) => ({ at, text: tieBreaker(table.keys[at]) }));
    tied.sort((a, b) => (a.text < b.text ? -1 : 1)).forEach(({ at }, i) => (order[start + i] = at));
  }
  return order;
}

const SAMPLED_GROUPS = 32;

/** Adds to what the task reports about the sizes of its groups. */
function measureGroups(
  { table, values }: CombineTable,
  size: (group: unknown) => number,
  { run, site }: StepContext,
): void {
  const grouping = run.groupings.get(site) ?? { site, keys: 0, values: 0, sample: [], largest: { key: "", values: 0 } };
  run.groupings.set(site, grouping);
  let largest = -1;
  for (let at = 0; at < values.length; at++) {
    const count = size(values[at]);
    grouping.values += count;
    // The first keys to arrive are the frequent ones, so the sample is taken from all through the table.
    if (at % Math.ceil(values.length / SAMPLED_GROUPS) === 0 && grouping.sample.length < 8 * SAMPLED_GROUPS)
      grouping.sample.push(count);
    if (count > grouping.largest.values) [largest, grouping.largest.values] = [at, count];
  }
  grouping.keys += values.length;
  if (largest >= 0)
    grouping.largest.key = inspect(table.keys[largest], {
      breakLength: Infinity,
      maxStringLength: 60,
      customInspect: false,
    });
}

/** One `[key, result]` for each key. With `input` "combined", the values are results to be merged. */
export function aggregateByKey(
  input: Cursor,
  combiner: Combiner,
  kind: "values" | "combined",
  context: StepContext,
  level = 0,
): Cursor {
  const { run, site } = context;
  const newTable = (): CombineTable =>
    kind === "values"
      ? new CombineTable(context, combiner.create, combiner.add)
      : new CombineTable(context, (value) => value, combiner.merge);
  const gauge = new MemoryGauge(run.stage);
  let current = newTable();
  let spills: BlockWriter | null = null;

  const spill = (): void => {
    const writer = (spills ??= new BlockWriter(run, run.spillFile(), 1 << SPILL_BITS, Counter.spillBytes));
    const { table, values } = current;
    table.hashes().forEach((hash, at) => {
      const bucket = (scramble(hash) << (level * SPILL_BITS)) >>> (32 - SPILL_BITS);
      for (const piece of combiner.pieces?.(values[at]) ?? [values[at]]) writer.write(bucket, [table.keys[at], piece]);
    });
    current = newTable();
  };
  const add = (record: unknown): void => {
    try {
      current.insert(record);
    } catch (error) {
      throw run.blame(error, site, record);
    }
    if (!gauge.isFull()) return;
    // Spilling can't make one key smaller.
    if ((spills || current.values.length > 1) && level < MAX_LEVEL) spill();
    gauge.reset();
  };
  const finish = (): Cursor => {
    run.source = null;
    if (!spills && combiner.size) measureGroups(current, combiner.size, context);
    if (!spills) return current.drain(hashOrder(current.table));
    spill();
    const written = spills.finish();
    const buckets = [...new Set(written.index.filter((_, i) => i % 3 === 0))].sort((a, b) => b - a);
    return chain(() => {
      const bucket = buckets.pop();
      if (bucket === undefined) return (discard(written.file), null);
      return aggregateByKey(readBucket(run, written, bucket), combiner, "combined", context, level + 1);
    });
  };
  return gather(input, add, finish);
}

/** Combines as much as fits in memory, passes that on, and starts again. */
export function combineForShuffle(input: Cursor, { create, add }: Combiner, context: StepContext): Cursor {
  const { run } = context;
  const gauge = new MemoryGauge(run.stage);
  let current = new CombineTable(context, create, add);
  let output: Cursor | null = null;
  let ended = false;
  const fill = (): boolean => {
    const { insert, values } = current;
    const stop = context.loops.drain(input, insert, context, () => gauge.isFull() || values.length >= MAX_PARTIAL_KEYS);
    ended = stop === END;
    return stop !== WAIT;
  };
  return () => {
    for (;;) {
      if (!output) {
        if (!fill()) return WAIT;
        run.source = null;
        output = current.drain();
      }
      const pair = output();
      if (pair !== END || ended) return pair;
      output = null;
      current = new CombineTable(context, create, add);
      gauge.reset();
    }
  };
}

/**
 * Gives `[key, values]` for batches of records, so that a key which repeats is shuffled once for each batch. It stops
 * batching if keys seldom repeat, or at a key or value that is an object, since the user may go on to change that.
 */
export function groupForShuffle(input: Cursor, context: StepContext): Cursor {
  const { run, site } = context;
  const single = transform(
    input,
    run.blaming(site, (record) => [asPair(record)[0], [asPair(record)[1]]]),
  );
  let batching = true;
  let ended = false;
  const batch = (): Cursor => {
    const groups = new CombineTable(context, GROUP.create, GROUP.add);
    let weight = 0;
    let records = 0;
    const limited: Cursor = () => {
      if (weight >= GROUP_BATCH || !batching) return END;
      const record = input();
      ended = record === END;
      return record;
    };
    const add = (record: unknown): void => {
      const [key, value] = asPair(record);
      groups.insert(record);
      records++;
      weight += typeof value === "string" ? 1 + value.length / 16 : 1;
      batching = (typeof value !== "object" || value === null) && (typeof key !== "object" || key === null);
    };
    return gather(limited, run.blaming(site, add), () => {
      // The line that was read last says nothing of where the others came from.
      if (records > 1) run.source = null;
      batching &&= groups.values.length < weight / 4;
      return groups.drain();
    });
  };
  return chain(() => (ended ? null : batching ? batch() : ((ended = true), single)));
}
