/** What the signatures infer. `npm run typecheck` checks this file; it is never run. */
import {
  col,
  F,
  HashPartitioner,
  parseCsvLine,
  RangePartitioner,
  SparkContext,
  type Column,
  type RDD,
  type SparkSession,
} from "sparkts";
import { expectTypeOf } from "vitest";

declare const sc: SparkContext;

const rows = sc
  .textFile("log")
  .map(parseCsvLine)
  .mapPartitionsWithIndex((i, it) => (i === 0 ? it.drop(1) : it));
expectTypeOf(rows.first()).toEqualTypeOf<string[]>();
expectTypeOf(
  sc
    .parallelize([1.5])
    .map((n) => n.toFixed(2))
    .first(),
).toEqualTypeOf<string>();

const pairs = rows.map((r) => [r[13], 1]);
expectTypeOf(pairs.first()).toEqualTypeOf<[string, number]>();
expectTypeOf(
  pairs
    .reduceByKey((a, b) => a + b)
    .sortBy(([, n]) => n, false)
    .first(),
).toEqualTypeOf<[string, number]>();
expectTypeOf(
  sc
    .parallelize([[["n", 1], 2]])
    .groupByKey()
    .first(),
).toEqualTypeOf<[[string, number], number[]]>();
expectTypeOf(rows.map(async (r) => [r[0], r]).first()).toEqualTypeOf<[string, string[]]>();
expectTypeOf(
  rows
    .map((r) => [r[0], [r[1]]])
    .reduceByKey((a, b) => a.concat(b))
    .first(),
).toEqualTypeOf<[string, string[]]>();
expectTypeOf(
  rows
    .keyBy((r) => [r[0], r.length])
    .keys()
    .first(),
).toEqualTypeOf<[string, number]>();
expectTypeOf(
  pairs
    .mapValues((n) => [n, 1])
    .reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]])
    .values()
    .first(),
).toEqualTypeOf<[number, number]>();
expectTypeOf(rows.map((r): unknown => r).first()).toEqualTypeOf<unknown>();
export const generic = <T, U>(rdd: RDD<T>, fn: (record: T) => U): RDD<U> => rdd.map(fn);

expectTypeOf(rows.flatMap((r) => r).first()).toEqualTypeOf<string>();
expectTypeOf(rows.flatMap((r) => r.map((field) => [field, 1])).first()).toEqualTypeOf<[string, number]>();
expectTypeOf(rows.flatMap((r) => (r.length > 1 ? [[r[0], 1]] : [])).first()).toEqualTypeOf<[string, number]>();
expectTypeOf(rows.flatMap((r) => r[0].match(/a/)?.[0]).first()).toEqualTypeOf<string>();
expectTypeOf(
  rows
    .flatMap(function* (r) {
      yield r.length;
    })
    .first(),
).toEqualTypeOf<number>();
expectTypeOf(rows.mapPartitions((it) => it.map((r) => [r[0], 1])).first()).toEqualTypeOf<[string, number]>();
expectTypeOf(rows.mapPartitions((it) => it.map(async (r) => r.length)).first()).toEqualTypeOf<number>();
expectTypeOf(rows.collect((r) => (r.length > 0 ? r.length : undefined)).first()).toEqualTypeOf<number>();
expectTypeOf(
  sc
    .parallelize([1, null])
    .filter((n) => n !== null)
    .first(),
).toEqualTypeOf<number>();

const flags = rows.map((r) => [r[0], r.length > 1]);
expectTypeOf(pairs.leftOuterJoin(flags).first()).toEqualTypeOf<[string, [number, boolean | null]]>();
expectTypeOf(pairs.cogroup(flags, pairs).first()).toEqualTypeOf<[string, [number[], boolean[], number[]]]>();
expectTypeOf(
  pairs
    .foldByKey(0, (a, b) => a + b)
    .partitionBy(new HashPartitioner(2))
    .partitionBy(new RangePartitioner(2, pairs))
    .first(),
).toEqualTypeOf<[string, number]>();
expectTypeOf(
  pairs
    .aggregateByKey(
      [0, 0],
      ([sum, n], v) => [sum + v, n + 1],
      (a, b) => [a[0] + b[0], a[1] + b[1]],
    )
    .values()
    .first(),
).toEqualTypeOf<number[]>();
expectTypeOf(
  pairs.aggregate(
    0,
    (sum, [, n]) => sum + n,
    (a, b) => a + b,
  ),
).toEqualTypeOf<number>();
expectTypeOf(pairs.aggregateByKey(0, (most, n) => Math.max(most, n), Math.max).first()).toEqualTypeOf<
  [string, number]
>();
expectTypeOf(
  pairs
    .combineByKey(
      (v) => [v, 1],
      ([sum, n], v) => [sum + v, n + 1],
      (a, b) => [a[0] + b[0], a[1] + b[1]],
    )
    .values()
    .first(),
).toEqualTypeOf<number[]>();
expectTypeOf(
  pairs
    .combineByKey(
      (v) => [v],
      (list, v) => [...list, v],
      (a, b) => a.concat(b),
    )
    .values()
    .first(),
).toEqualTypeOf<number[]>();
expectTypeOf(
  rows
    .map((r) => [r[0], 0])
    .reduceByKey((a, b) => a + b)
    .first(),
).toEqualTypeOf<[string, number]>();
expectTypeOf(pairs.countByKey()).toEqualTypeOf<Map<string, number>>();
expectTypeOf(pairs.values().sum()).toEqualTypeOf<number>();
expectTypeOf(["a,b"].map(parseCsvLine)).toEqualTypeOf<string[][]>();

// @ts-expect-error pair methods need pairs
rows.reduceByKey((a, b) => a + b);
// @ts-expect-error nor are numbers pairs
sc.range(1).keys();
// @ts-expect-error numeric methods need numbers
sc.textFile("log").sum();
// @ts-expect-error the keys of a join must agree
pairs.join(sc.parallelize([[1, 1]]));
// @ts-expect-error a comparator is not a key function
sc.range(1).sortBy((a: number, b: number) => a - b);

declare const spark: SparkSession;
const tracks = spark.createDataset([{ id: 1, title: "a" }]);
const sizes = pairs.toDS();
expectTypeOf(tracks.joinWith(sizes, col("id").gt(0)).first()).toEqualTypeOf<
  [{ id: number; title: string }, [string, number]]
>();
expectTypeOf(tracks.joinWith(sizes, col("id").gt(0), "left_outer").first()[1]).toEqualTypeOf<[string, number] | null>();
expectTypeOf(
  tracks
    .map(({ id, title }) => [title, id])
    .orderBy("_1")
    .first(),
).toEqualTypeOf<[string, number]>();
expectTypeOf(tracks.flatMap(({ title }) => title.split(" ")).first()).toEqualTypeOf<string>();
expectTypeOf(spark.sql`select ${1} n`.as<{ n: number }>().rdd.first()).toEqualTypeOf<{ n: number }>();
expectTypeOf(F.transform("xs", (x) => x.plus(1))).toEqualTypeOf<Column>();
// @ts-expect-error There is no such function.
expectTypeOf(F.list_sum);
