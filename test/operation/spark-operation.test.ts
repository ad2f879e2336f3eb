import fc from "fast-check";
import { SparkOperation as Op } from "sparkts";
import { describe, expect, test } from "vitest";
import { session } from "../support/contexts.js";

const spark = session();
const sc = spark.sparkContext;

describe("the monad laws hold, for results and for the order of effects", () => {
  const effects = [];
  const leaf = fc.oneof(
    fc.integer().map(Op.pure),
    fc.integer().map((n) => Op.of((context) => (effects.push(n), n + context.defaultParallelism))),
    fc.integer().map((n) =>
      Op.gen(function* () {
        return (yield* Op.of(() => effects.push(n))) + n;
      }),
    ),
    fc.integer().map((n) =>
      Op.of(() => {
        throw n;
      }),
    ),
  );
  const operation = fc
    .array(leaf, { minLength: 1, maxLength: 3 })
    .map((all) => all.reduce((a, b) => a.map2(b, (x, y) => x - y)));
  const step = fc.func(operation);
  const outcome = (op) => {
    effects.length = 0;
    try {
      return [op.run(sc), ...effects];
    } catch (error) {
      return [{ error }, ...effects];
    }
  };
  const holds = (arbitraries, sides) =>
    fc.assert(
      fc.property(
        ...arbitraries,
        (...values) => void expect(outcome(sides(...values)[0])).toEqual(outcome(sides(...values)[1])),
      ),
      { seed: 9 },
    );

  test("left identity", () => holds([fc.integer(), step], (n, f) => [Op.pure(n).flatMap(f), f(n)]));
  test("right identity", () => holds([operation], (m) => [m.flatMap(Op.pure), m]));
  test("associativity", () =>
    holds([operation, step, step], (m, f, g) => [m.flatMap(f).flatMap(g), m.flatMap((x) => f(x).flatMap(g))]));
  test("a generator is flatMap", () =>
    holds([operation, step], (m, f) => [
      m.flatMap(f),
      Op.gen(function* () {
        return yield* f(yield* m);
      }),
    ]));
});

test("100,000 steps don't overflow the stack, however they are nested", () => {
  const ones = Array.from({ length: 100_000 }, () => 1);
  const down = (n) =>
    n === 0
      ? Op.pure(0)
      : Op.pure(n - 1)
          .flatMap(down)
          .map((total) => total + 1);
  const nested = (n) =>
    Op.gen(function* () {
      return n === 0 ? 0 : 1 + (yield* nested(n - 1));
    });
  const chains = [
    ones.reduce((op) => op.map((n) => n + 1), Op.pure(0)),
    ones.reduce((op) => op.zip(Op.pure(1)).map(([a, b]) => a + b), Op.pure(0)),
    Op.traverse(ones, Op.pure).map((all) => all.length),
    down(100_000),
    nested(100_000),
  ];
  expect(Op.sequence(chains).run(spark)).toEqual(chains.map(() => 100_000));
});

test("building runs nothing, and each run starts afresh", () => {
  let runs = 0;
  const counts = Op.traverse(new Set([2, 3]).values(), (n) =>
    Op.of((context, own) => (runs++, context.range(n).count() + own.range(n).count())),
  );
  expect(runs).toBe(0);
  expect([counts.run(sc), counts.run(spark), runs]).toEqual([[4, 6], [4, 6], 4]);
});

test("an error reaches a generator's catch and finally", () => {
  const seen = [];
  const guarded = Op.gen(function* () {
    try {
      return yield* Op.of((context) => context.textFile("/nowhere").count()).map(() => seen.push("map"));
    } catch (error) {
      return yield* Op.pure(error.message);
    } finally {
      seen.push("finally");
    }
  });
  expect([guarded.run(sc), seen]).toEqual([expect.stringContaining("does not exist"), ["finally"]]);
});

test("runInNewContext stops its context after a result, an error or a promise", async () => {
  const used = [];
  const using = (action) => Op.of((context) => (used.push(context), action(context))).runInNewContext("local[1]");
  expect(using((context) => context.master)).toBe("local[1]");
  expect(() => using((context) => context.emptyRDD().first())).toThrow(/empty/);
  expect(await using(async (context) => (await null, context.range(3).count()))).toBe(3);
  expect(used.map(({ isStopped }) => isStopped)).toEqual([true, true, true]);
});

test.each([
  [
    () =>
      Op.pure(1)
        .flatMap((n) => n)
        .run(sc),
    /gave a number where a SparkOperation is needed.*use map/,
  ],
  [() => Op.pure(1).run(), /run needs a SparkContext or a SparkSession/],
  [() => Op.gen(async function* () {}).run(sc), /isn't async/],
  [() => Op.of(sc.range(1)), /needs a function/],
  [() => Op.sequence(undefined), /sequence needs an array, not undefined/],
  [() => Op.traverse(3, Op.pure), /traverse needs an array, not a number/],
])("%s is refused", (action, message) => {
  expect(action).toThrow(message);
});
