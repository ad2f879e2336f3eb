/**
 * A stable sort for keys that are all strings or all numbers. It sorts 32 bits of each key at a time in a typed array,
 * which is several times quicker than calling a comparator.
 */
import { codePointRank, compareKeys } from "../closure/order.js";

/** Shorter runs are quicker to sort by insertion. */
const SHORT_RUN = 8;
const NARROW_BITS = 10;
const double = new Float64Array(1);
const doubleWords = new Uint32Array(double.buffer);

/** Fills in a digit for each key of a run. It returns the position of the next digit, or -1 if the keys are all equal. */
type Digits<Key> = (
  keys: Key[],
  run: Uint32Array,
  position: number,
  write: (at: number, digit: number) => void,
) => number;

const stringDigits: Digits<string> = (keys, run, position, write) => {
  // What all the keys share is passed over.
  const first = keys[run[0]];
  let shared = first.length;
  let longest = 0;
  for (const at of run) {
    const key = keys[at];
    let i = position;
    while (i < shared && key.charCodeAt(i) === first.charCodeAt(i)) i++;
    shared = Math.min(shared, i);
    longest = Math.max(longest, key.length);
  }
  if (shared >= longest) return -1;
  // The end of a string counts as 0, below every character.
  const symbol = (key: string, i: number): number => (i < key.length ? codePointRank(key.charCodeAt(i)) + 1 : 0);
  const isNarrow = run.every((at, i) => {
    const [a, b, c] = [symbol(keys[at], shared), symbol(keys[at], shared + 1), symbol(keys[at], shared + 2)];
    write(i, (((a << NARROW_BITS) | b) << NARROW_BITS) | c);
    return (a | b | c) >> NARROW_BITS === 0;
  });
  if (!isNarrow) run.forEach((at, i) => write(i, symbol(keys[at], shared)));
  return shared + (isNarrow ? 3 : 1);
};

/** The bits of a double are in numeric order once the sign bit, and all bits of a negative one, are flipped. */
const numberDigits: Digits<number> = (keys, run, position, write) => {
  if (position === 2) return -1;
  run.forEach((at, i) => {
    const key = keys[at];
    double[0] = key + 0;
    const word = doubleWords[1 - position];
    write(i, key !== key ? -1 : key < 0 ? ~word : position === 0 ? word ^ 0x80000000 : word);
  });
  return position + 1;
};

function insertionSort(keys: unknown[], run: Uint32Array, direction: number): void {
  for (let i = 1; i < run.length; i++) {
    const moving = run[i];
    let j = i;
    for (; j > 0 && compareKeys(keys[run[j - 1]], keys[moving]) * direction > 0; j--) run[j] = run[j - 1];
    run[j] = moving;
  }
}

function sortBy<Key>(keys: Key[], digits: Digits<Key>, ascending: boolean): Uint32Array {
  const order = new Uint32Array(keys.length).map((_, i) => i);
  const packed = new BigUint64Array(keys.length);
  const words = new Uint32Array(packed.buffer);
  const write = (at: number, digit: number): void => void (words[2 * at + 1] = ascending ? digit : ~digit);
  const pending = [[0, keys.length, 0]];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const [from, to, position] = next;
    const run = order.subarray(from, to);
    if (run.length <= SHORT_RUN) {
      insertionSort(keys, run, ascending ? 1 : -1);
      continue;
    }
    const following = digits(keys, run, position, write);
    if (following < 0) continue;
    // A key's own position breaks ties, which makes the sort stable.
    for (let i = 0; i < run.length; i++) words[2 * i] = run[i];
    packed.subarray(0, run.length).sort();
    for (let i = 0, start = 0; i < run.length; i++) {
      run[i] = words[2 * i];
      if (i + 1 < run.length && words[2 * i + 3] === words[2 * i + 1]) continue;
      if (i > start) pending.push([from + start, from + i + 1, following]);
      start = i + 1;
    }
  }
  return order;
}

/** The positions of the keys in sorted order, or null if they aren't all strings or all numbers. */
export function radixOrder(keys: unknown[], ascending: boolean): Uint32Array | null {
  if (keys.every((key) => typeof key === "string")) return sortBy(keys, stringDigits, ascending);
  return keys.every((key) => typeof key === "number") ? sortBy(keys, numberDigits, ascending) : null;
}
