import { KeyTable } from "../closure/key-table.js";
import { fineHash, scramble } from "../closure/keys.js";
import type { JoinType } from "../plan/steps.js";
import { aggregateByKey } from "./aggregation.js";
import { cogroupCombiner } from "./combiners.js";
import { asPair, concat, EMPTY, END, expand, fromArray, gather, transform, type Cursor } from "./cursor.js";
import type { StepContext } from "./task-run.js";

const NONE = [null];

/** The rows for one key. They are made one at a time, since the product may be far larger than its sides. */
function joined(type: JoinType, key: unknown, lefts: unknown[], rights: unknown[]): Cursor {
  if (type === "subtract") return rights.length > 0 ? EMPTY : transform(fromArray(lefts), (value) => [key, value]);
  if (rights.length === 0 && (type === "left" || type === "full")) rights = NONE;
  else if (lefts.length === 0 && (type === "right" || type === "full")) lefts = NONE;
  let at = 0;
  return () => {
    if (at >= lefts.length * rights.length) return END;
    return [key, [lefts[Math.floor(at / rights.length)], rights[at++ % rights.length]]];
  };
}

/** Holds one side in memory and streams the other past it. */
function hashJoin(inputs: Cursor[], type: JoinType, hashed: 0 | 1, { run, site }: StepContext): Cursor {
  const table = new KeyTable();
  const groups: unknown[][] = [];
  const nothing: unknown[] = [];
  const add = run.blaming(site, (record) => {
    const [key, value] = asPair(record);
    const at = table.insert(key);
    if (at === groups.length) groups.push([value]);
    else groups[at].push(value);
  });
  const probe = run.blaming(site, (record) => {
    const [key, value] = asPair(record);
    const at = table.find(key);
    const matches = at < 0 ? nothing : groups[at];
    return hashed === 1 ? joined(type, key, [value], matches) : joined(type, key, matches, [value]);
  });
  return gather(inputs[hashed], add, () => expand(inputs[1 - hashed], probe));
}

export function join(inputs: Cursor[], type: JoinType, hashed: 0 | 1 | null, context: StepContext): Cursor {
  if (hashed !== null) return hashJoin(inputs, type, hashed, context);
  const tagged = concat([...inputs.keys()], (side) =>
    transform(
      inputs[side],
      context.run.blaming(context.site, (record) => {
        const [key, value] = asPair(record);
        return [key, [side, value]];
      }),
    ),
  );
  const grouped = aggregateByKey(tagged, cogroupCombiner(inputs.length), "values", context);
  if (type === "cogroup") return grouped;
  return expand(grouped, (record) => {
    const [key, [lefts, rights]] = record as [unknown, unknown[][]];
    return joined(type, key, lefts, rights);
  });
}

const FILTER_PROBES = 4;

/** A Bloom filter: it may admit a key that was never added, and never turns away one that was. */
export class KeyFilter {
  constructor(readonly bits: Uint8Array) {}

  add(key: unknown): void {
    this.probe(key, true);
  }

  admits(key: unknown): boolean {
    return this.probe(key, false);
  }

  private probe(key: unknown, adding: boolean): boolean {
    const { bits } = this;
    let hash = fineHash(key);
    for (let i = 0; i < FILTER_PROBES; i++, hash = scramble(hash + 1)) {
      const byte = (hash >>> 3) % bits.length;
      if (adding) bits[byte] |= 1 << (hash & 7);
      else if ((bits[byte] & (1 << (hash & 7))) === 0) return false;
    }
    return true;
  }
}
