/** The driver's half of the actions that sample or estimate. */
import { seededRandom } from "../plan/random.js";

/** HyperLogLog's estimate from the partitions' registers, by Ertl's method, which needs no table of corrections. */
export function estimateDistinct(sketches: Uint8Array[]): number {
  if (sketches.length === 0) return 0;
  const registers = sketches.reduce((merged, sketch) => merged.map((rank, i) => Math.max(rank, sketch[i])));
  const size = registers.length;
  let empty = registers.filter((rank) => rank === 0).length / size;
  if (empty === 1) return 0;
  let sigma = empty;
  for (let weight = 1, before = -1; sigma !== before; weight *= 2) {
    before = sigma;
    sigma += (empty *= empty) * weight;
  }
  const sum = registers.reduce((total, rank) => total + (rank === 0 ? 0 : 2 ** -rank), size * sigma);
  return Math.round((size * size) / (2 * Math.LN2) / sum);
}

/** `parts` holds each partition's size and its records with the lowest random priorities. */
export function drawSample<T>(
  parts: (number | [number, T])[],
  count: number,
  withReplacement: boolean,
  seed: number,
): T[] {
  const total = parts.reduce<number>((sum, part) => sum + (typeof part === "number" ? part : 0), 0);
  const shuffled = parts
    .filter((part) => typeof part !== "number")
    .sort(([a], [b]) => a - b)
    .map(([, record]) => record);
  if (!withReplacement || total === 0) return shuffled.slice(0, count);
  // A draw either repeats one of the records drawn so far, or takes the next of a random order.
  const random = seededRandom(seed, -1);
  let distinct = 0;
  return Array.from({ length: count }, () => {
    const pick = Math.floor(random() * total);
    return shuffled[pick < distinct ? pick : distinct++];
  });
}
