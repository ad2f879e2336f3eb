import { col, F, lit } from "sparkts";
import { expect, test } from "vitest";
import { errorOf, session } from "../support/contexts.js";

const spark = session({ "sparkts.sql.memory": "512m" });
const valuesOf = (frame) => frame.collect().map((row) => Object.values(row));
const columnOf = (frame) => valuesOf(frame).flat();
const upTo = (count) => Array.from({ length: count }, (_, i) => i);
const id = col("id");

const ten = spark.range(10);

test("random values are the same at every use where the rows come in no set order", () => {
  const groups = spark.range(300_000).groupBy(F.expr("id % 150000").as("k")).count();
  const frame = groups.selectExpr("k", "uuid() u", "rand() r", "monotonically_increasing_id() m");
  expect(frame.join(frame, ["k", "u", "r", "m"]).count()).toBe(150_000);
});

test("1,000 unions keep their order", () => {
  const all = upTo(1000).reduce((frame, i) => frame.union(spark.range(i + 1, i + 2)), spark.range(1));
  expect(columnOf(all)).toEqual(upTo(1001));
});

test("3,000 terms joined by or, or by and", () => {
  const evens = upTo(3000).map((i) => id.equalTo(i * 2));
  expect(columnOf(ten.where(evens.reduce((all, next) => all.or(next))))).toEqual([0, 2, 4, 6, 8]);
  expect(columnOf(ten.where(evens.reduce((all, next) => next.not().and(all), lit(true))))).toEqual([1, 3, 5, 7, 9]);
});

test("a sum of 1,000 terms, also as a key", () => {
  const sum = upTo(1000)
    .map(() => "id")
    .join(" + ");
  const query = `select ${sum} from range(3) group by ${sum} order by 1`;
  expect(columnOf(spark.sql(query))).toEqual([0, 1000, 2000]);
});

test("1,000 whens inside each other, and a deep branch that only some rows may reach", () => {
  const quotient = upTo(70).reduce((sum) => sum.plus(1), lit(6).divide(id));
  const first = F.when(id.gt(0), quotient).otherwise(-1);
  const nested = upTo(1000).reduce((rest, i) => F.when(id.equalTo(i + 2), i).otherwise(rest), first);
  expect(columnOf(spark.range(4).select(nested.as("n")))).toEqual([-1, 76, 0, 1]);
});

test("2,000 filters, each guarded by those before", () => {
  const odd = upTo(2000).reduce((frame, i) => frame.where(id.notEqual(3998 - i * 2)), ten);
  expect(columnOf(odd.where("9 div id > 1"))).toEqual([1, 3]);
});

test("a column that is replaced 100 times, beside 100 that are added", () => {
  const frame = upTo(100).reduce((all, i) => all.withColumn("id", id.plus(1)).withColumn(`c${i}`, id), spark.range(1));
  expect(valuesOf(frame)).toEqual([[100, ...upTo(100).map((i) => i + 1)]]);
  const counted = upTo(100).reduce(
    (all) => all.select(id.plus(1).as("id")),
    ten.selectExpr("id", "id % 5 k").repartition(2, "k"),
  );
  expect(
    counted
      .where("k = 1")
      .rdd.map((row) => row.id)
      .collect()
      .sort(),
  ).toEqual([101, 106]);
});

test("past a limit, the refusal says so", () => {
  const deep = upTo(2001).reduce((sum) => sum.plus(1), id);
  expect(errorOf(() => ten.select(deep)).message).toMatch(/QUERY_TOO_COMPLEX.*nested over 2000 deep/);
  const doubled = upTo(40).reduce((sum) => sum.plus(sum), id);
  expect(errorOf(() => ten.select(doubled)).message).toMatch(/QUERY_TOO_COMPLEX.*over 1000000 parts/);
  const steps = upTo(2500).reduce((frame) => frame.limit(5), ten);
  expect(errorOf(() => steps.collect()).message).toMatch(/QUERY_TOO_COMPLEX.*cache\(\)/);
});

test("pivot turns 20,000 rows into 1,000 columns", () => {
  const frame = spark.range(20_000).selectExpr("id div 1000 k", "id % 1000 p", "id").groupBy("k").pivot("p").sum("id");
  const rows = frame.orderBy("k").collect();
  expect(rows.flatMap((row) => upTo(1000).map((p) => row[p]))).toEqual(upTo(20_000));
});

test("describe takes 1,000 columns", () => {
  const wide = spark.range(50).selectExpr(...upTo(1000).map((i) => `id + ${i} c${i}`));
  const [count, mean, , min] = valuesOf(wide.describe());
  expect(count).toEqual(["count", ...upTo(1000).map(() => "50")]);
  expect(mean).toEqual(["mean", ...upTo(1000).map((i) => `${i + 24.5}`)]);
  expect(min).toEqual(["min", ...upTo(1000).map(String)]);
});
