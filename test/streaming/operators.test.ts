import fc from "fast-check";
import { StreamingContext } from "sparkts";
import { testOperation } from "sparkts/testing";
import { expect, test } from "vitest";
import { context } from "../support/contexts.js";

const sc = context();
const add = (a, b) => a + b;
const ones = (stream) => stream.map((word) => [word, 1]);
const check = (input, operation, expected, options) =>
  testOperation(input, operation, expected, { sc, useSet: true, ...options });

test.each([
  [(s) => s.flatMap((word) => [word, word + word]).filter((word) => word !== "a"), [["aa", "b", "bb"], [], ["aa"]]],
  [
    (s) => s.count().union(s.repartition(1).glom()),
    [
      [3, ["a", "b", "a"]],
      [0, []],
      [1, ["a"]],
    ],
  ],
  [
    (s) => s.countByValue(),
    [
      [
        ["a", 2],
        ["b", 1],
      ],
      [],
      [["a", 1]],
    ],
  ],
  [(s) => s.reduce(add), [["aba"], [], ["a"]]],
  [(s) => s.mapPartitions((words) => words.map(async (word) => word.length)), [[1], [], [1]]],
  [
    (s) =>
      ones(s)
        .groupByKey()
        .flatMapValues((all) => [all.length])
        .mapValues(String),
    [
      [
        ["a", "2"],
        ["b", "1"],
      ],
      [],
      [["a", "1"]],
    ],
  ],
  [
    (s) => s.countByValue().leftOuterJoin(ones(s.filter((word) => word === "b"))),
    [
      [
        ["a", [2, null]],
        ["b", [1, 1]],
      ],
      [],
      [["a", [1, null]]],
    ],
  ],
  [
    (s) => ones(s).join(s.countByValue()),
    [
      [
        ["a", [1, 2]],
        ["b", [1, 1]],
      ],
      [],
      [["a", [1, 1]]],
    ],
  ],
  [
    (s) => s.transformWith(s.count(), (words, count, time) => words.cartesian(count).map(([, n]) => n + time)),
    [[1003], [], [3001]],
  ],
  [(s) => s.countByWindow(2000), [[3], [3], [1], [1], [0]]],
  [
    (s) => ones(s).groupByKeyAndWindow(3000, 2000),
    [
      [
        ["a", [1, 1]],
        ["b", [1]],
      ],
      [["a", [1]]],
      [],
    ],
  ],
  [
    (s) => s.countByValueAndWindow(3000),
    [
      [
        ["a", 2],
        ["b", 1],
      ],
      [
        ["a", 2],
        ["b", 1],
      ],
      [
        ["a", 3],
        ["b", 1],
      ],
      [["a", 1]],
    ],
  ],
  [
    (s) => ones(s).updateStateByKey((fresh, total) => (total === 1 ? undefined : (total ?? 0) + fresh.length)),
    [
      [
        ["a", 2],
        ["b", 1],
      ],
      [["a", 2]],
      [["a", 3]],
    ],
  ],
])("%s", (operation, expected) => {
  expect(() => check([["a", "b", "a"], [], ["a"]], operation, expected)).not.toThrow();
});

test("windows and state agree with a model, for any lengths and slides", () => {
  const batches = fc.array(fc.array(fc.integer({ min: 0, max: 2 }), { maxLength: 3 }), { minLength: 6, maxLength: 6 });
  const tally = (keys) => [...new Set(keys)].map((key) => [key, keys.filter((other) => other === key).length]);
  const property = fc.property(
    batches,
    fc.integer({ min: 1, max: 4 }),
    fc.integer({ min: 1, max: 3 }),
    (input, length, slide) => {
      const windows = input.flatMap((_, i) =>
        (i + 1) % slide === 0 ? [input.slice(Math.max(0, i + 1 - length), i + 1).flat()] : [],
      );
      const windowed = (s) => ones(s).reduceByKeyAndWindow(add, length * 50, slide * 50);
      check(input, windowed, windows.map(tally), { batchDuration: 50 });
      const totals = (s) => windowed(s).updateStateByKey((counts, total) => counts.reduce(add, total ?? 0));
      check(
        input,
        totals,
        windows.map((_, i) => tally(windows.slice(0, i + 1).flat())),
        { batchDuration: 50 },
      );
    },
  );
  fc.assert(property, { seed: 9, numRuns: 8 });
});

test("a callback is captured when its operator is called, and a window computes each batch once", () => {
  const calls = sc.longAccumulator();
  let factor = 2;
  const operation = (s) => {
    const scaled = s.map((n) => (calls.add(1), n * factor));
    factor = 100;
    return scaled.window(3000);
  };
  check([[1], [2], [3]], operation, [[2], [2, 4], [2, 4, 6]]);
  expect(calls.value).toBe(3);
});

test.each([
  [(s) => s.window(1500), /multiples of the stream's 1000 ms, and 1500 isn't/],
  [(s) => s.union(s.window(2000, 2000)), /slide by 1000 and 2000 ms/],
  [(s) => s.join(sc.range(1)), /For an RDD, use transform/],
  [(s) => s.union(new StreamingContext(sc, 1000).queueStream([])), /different StreamingContexts/],
  [(s) => s.transform((rdd) => rdd.count()), /must return an RDD, not a number/],
  [(s) => ones(s).reduceByKeyAndWindow(add, add, 2000), /no inverse function/],
  [(s) => s.map(() => s.count()), /is a DStream/],
  [(s) => s.map((word) => word.no.such), /TypeError in map \(test\/streaming\/operators.test.ts, line \d+\)/],
])("%s is refused", (operation, message) => {
  expect(() => check([["a"]], operation, [[]])).toThrow(message);
});
