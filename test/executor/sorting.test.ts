import fc from "fast-check";
import { expect, test } from "vitest";
import { sortPairs } from "../../src/executor/sorting.js";

const text = fc.string({
  unit: fc.constantFrom("a", "b", "\0", "é", "\u03fe", "\u03ff", "\uff5e", "😀"),
  maxLength: 7,
});
const byCodePoint = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));
const numerically = (a, b) => (a < b ? -1 : a > b ? 1 : Number.isNaN(a) - Number.isNaN(b));

test.each([
  [
    "strings",
    fc.oneof(
      text,
      text.map((rest) => `shared-${rest}`),
      fc.stringMatching(/^[ab]{0,8}$/),
    ),
    byCodePoint,
  ],
  [
    "numbers",
    fc.oneof(
      fc.double(),
      fc.integer({ min: -3, max: 3 }),
      fc.nat(9).map((n) => -1 - n * 1e-15),
      fc.constantFrom(-0, NaN),
    ),
    numerically,
  ],
])("%s are sorted stably, either way", (_, key, compare) => {
  const check = (keys, ascending) => {
    const pairs = keys.map((value, i) => [value, i]);
    expect(sortPairs([...pairs], ascending)).toEqual(
      pairs.toSorted(([a], [b]) => (ascending ? compare(a, b) : compare(b, a))),
    );
  };
  fc.assert(fc.property(fc.array(key, { maxLength: 400, size: "max" }), fc.boolean(), check), {
    seed: 1,
    numRuns: 200,
  });
});
