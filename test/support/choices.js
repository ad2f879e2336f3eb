import { seededRandom } from "../../dist/plan/random.js";

/** Choices that depend only on the seed and the case's number. */
export function chooser(seed, number) {
  const next = seededRandom(seed, number);
  const below = (limit) => Math.floor(next() * limit);
  return {
    below,
    chance: (probability) => next() < probability,
    pick: (items) => items[below(items.length)],
    several: (least, most, make) => Array.from({ length: least + below(most - least + 1) }, (_, i) => make(i)),
  };
}
