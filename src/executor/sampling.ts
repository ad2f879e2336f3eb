/** Random choices of records. Each depends only on the seed, the partition and the order of its records. */
import { inspect } from "node:util";
import { SparkError } from "../plan/errors.js";
import { seededRandom } from "../plan/random.js";
import { asPair, EMPTY, END, expand, fromArray, gather, keep, type Cursor } from "./cursor.js";
import { BestPairs } from "./sorting.js";
import type { StepContext } from "./task-run.js";

/** Knuth's method, in portions small enough that the exponential doesn't vanish. */
function poisson(mean: number, random: () => number): number {
  let count = 0;
  for (let left = mean; left > 0; left -= 30) {
    const limit = Math.exp(-Math.min(left, 30));
    for (let product = random(); product > limit; product *= random()) count++;
  }
  return count;
}

const repeated = (record: unknown, times: number): Cursor => (times === 0 ? EMPTY : () => (times-- > 0 ? record : END));

/** Keeps a record when its random number is in [from, to), so that ranges with one seed never share a record. */
export function sample(input: Cursor, replacing: boolean, from: number, to: number, random: () => number): Cursor {
  if (replacing) return expand(input, (record) => repeated(record, poisson(to - from, random)));
  return keep(input, () => {
    const draw = random();
    return draw >= from && draw < to;
  });
}

export function sampleByKey(
  input: Cursor,
  replacing: boolean,
  fractions: Map<unknown, number>,
  random: () => number,
  { run, site }: StepContext,
): Cursor {
  const pick = (record: unknown): Cursor => {
    const [key] = asPair(record);
    const fraction = fractions.get(key);
    if (fraction === undefined) throw new SparkError(`No fraction was given for the key ${inspect(key)}.`);
    return repeated(record, replacing ? poisson(fraction, random) : Number(random() < fraction));
  };
  return expand(input, run.blaming(site, pick));
}

/** The partition's size, then `[priority, record]` for the records with the lowest random priorities. */
export function reservoir(input: Cursor, count: number, random: () => number): Cursor {
  const best = new BestPairs(count, true);
  let seen = 0;
  const add = (record: unknown): void => {
    seen++;
    best.offer(random() + random() / 2 ** 32, record);
  };
  return gather(input, add, () => fromArray([seen, ...best.sorted()]));
}

/** The partition's size, then a sample of its keys. */
export function sampleKeys(input: Cursor, count: number, { run, site, index }: StepContext): Cursor {
  const random = seededRandom(0, index);
  const keys: unknown[] = [];
  let seen = 0;
  const add = (record: unknown): void => {
    const at = seen++ < count ? seen - 1 : Math.floor(random() * seen);
    const [key] = asPair(record);
    if (at < count) keys[at] = key;
  };
  return gather(input, run.blaming(site, add), () => fromArray([seen, ...keys]));
}
