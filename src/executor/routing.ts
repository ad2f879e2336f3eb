/** Picks the bucket of each record in a shuffle. */
import { fineHash, hashKey, hashPartition } from "../closure/keys.js";
import { compareKeys } from "../closure/order.js";
import { decodeRecords } from "../closure/records.js";
import { SparkError } from "../plan/errors.js";
import type { Routing } from "../plan/task.js";
import { asPair, usableResult, type Pair } from "./cursor.js";
import { sortPairs } from "./sorting.js";
import type { TaskRun } from "./task-run.js";

type RangeRouting = Routing & { scheme: "range" };

const boundsByRouting = new WeakMap<RangeRouting, unknown[]>();

/** The largest key of each bucket but the last. Every task derives the same ones from the same samples. */
function rangeBounds({ samples, buckets }: RangeRouting): unknown[] {
  let total = 0;
  const weighted = samples.flatMap((sample) => {
    const [records, ...keys] = decodeRecords<unknown>(sample) as [number, ...unknown[]];
    total += records;
    return keys.map((key): Pair => [key, records / keys.length]);
  });
  const bounds: unknown[] = [];
  let seen = 0;
  for (const [key, weight] of sortPairs(weighted, true)) {
    seen += weight as number;
    const isDue = bounds.length < buckets - 1 && seen >= (total * (bounds.length + 1)) / buckets;
    if (isDue && (bounds.length === 0 || compareKeys(key, bounds.at(-1)) > 0)) bounds.push(key);
  }
  return bounds;
}

function byRange(routing: RangeRouting): (key: unknown) => number {
  if (!boundsByRouting.has(routing)) boundsByRouting.set(routing, rangeBounds(routing));
  const bounds = boundsByRouting.get(routing)!;
  return (key) => {
    let [low, high] = [0, bounds.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (compareKeys(key, bounds[middle]) > 0) low = middle + 1;
      else high = middle;
    }
    return routing.ascending ? low : bounds.length - low;
  };
}

export function router(routing: Routing, run: TaskRun): (record: unknown) => number {
  const { buckets } = routing;
  switch (routing.scheme) {
    case "hash":
      return (record) => hashPartition(hashKey(asPair(record)[0]), buckets);
    case "spread":
      return (record) => (fineHash(asPair(record)[0]) >>> 1) % buckets;
    case "range": {
      const bucketOf = byRange(routing);
      return (record) => bucketOf(asPair(record)[0]);
    }
    case "custom": {
      const bucketOf = run.callback(routing.fn) as unknown as { getPartition(key: unknown): number };
      return (record) => {
        const bucket = usableResult(bucketOf.getPartition(asPair(record)[0]));
        if (Number.isInteger(bucket) && bucket >= 0 && bucket < buckets) return bucket;
        throw new SparkError(`getPartition must return a whole number from 0 to ${buckets - 1}, but gave ${bucket}.`);
      };
    }
    case "roundRobin": {
      let next = run.task.partition;
      return () => next++ % buckets;
    }
  }
}
