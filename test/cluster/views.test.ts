import { col } from "sparkts";
import { expect, test } from "vitest";
import { errorOf, session } from "../support/contexts.js";

const spark = session();
const embedded = session({}, "local[1]");
const ids = (frame) => frame.collect().map((row) => Object.values(row)[0]);

/** A view of 0, 1 and 2 whose callback counts its calls. */
function countingView(name) {
  const calls = spark.sparkContext.longAccumulator();
  spark
    .range(0, 3, 1, 1)
    .map(({ id }) => (calls.add(1), { id }), "id bigint")
    .createOrReplaceTempView(name);
  return calls;
}

test("a command runs, whatever its comments say", () => {
  spark.range(1).createOrReplaceTempView("old");
  spark.sql("-- drop the old table\nDROP VIEW old");
  expect(spark.catalog.tableExists("old")).toBe(false);
  spark.sql("/* with /* nested */ values */ create /* a */ temp view old as select 5 n");
  spark.sql("alter view old rename to `new`");
  expect([ids(spark.table("new")), spark.catalog.tableExists("old")]).toEqual([[5], false]);
  expect(ids(spark.sql(`${"-".repeat(200)}\nset note=it's`))).toEqual(["note"]);
});

test("a view's callbacks run only where its name stands for a table", () => {
  const calls = countingView("counted");
  const query = "select 'from counted' counted /* from counted */ from range(1) order by id, counted -- counted";
  expect([ids(spark.sql(query)), calls.value]).toEqual([["from counted"], 0]);
  expect([ids(spark.range(1).selectExpr("'counted' counted")), calls.value]).toEqual([["counted"], 0]);
  expect([ids(spark.sql("select count(*) from identifier(?)", ["counted"])), calls.value]).toEqual([[3], 3]);
  expect(ids(spark.sql("select count(*) from identifier('coun' || 'ted')"))).toEqual([3]);
  expect(ids(spark.sql("execute immediate 'select count(*) from counted'"))).toEqual([3]);
  spark.catalog.dropTempView("counted");
});

test("a view keeps its rows while another part of the plan is only analysed", () => {
  countingView("inner_rows");
  spark.sql("create temp view outer_rows as select * from inner_rows");
  const filtered = spark.sql("select * from outer_rows o").filter((row) => row.id > 1);
  expect(ids(spark.table("outer_rows").union(filtered))).toEqual([0, 1, 2, 2]);
});

test.each([
  ["rdd", (s) => s.sql("select * from v t").select("t.id").rdd],
  ["cache", (s) => s.sql("select * from v, range(1) r(n); -- all").cache().select("v.id")],
  ["an unselected column", (s) => s.sql("select id * 2 x from v t").orderBy(col("t.id").desc()).rdd],
  ["a WITH", (s) => s.sql("with w as (select * from v) select * from w t; -- all").select("t.id").rdd],
  [
    "a callback",
    (s) =>
      s
        .table("v")
        .as("a")
        .filter((row) => row.id > 0)
        .select("a.id"),
  ],
  [
    "a callback on a join",
    (s) =>
      s
        .sql("select * from v a join v b on a.id = b.id + 1")
        .filter((row) => row.id > 0)
        .select("b.id")
        .orderBy("id"),
  ],
])("a column is found by its table's alias with %s", (_, program) => {
  for (const each of [spark, embedded]) each.range(3).createOrReplaceTempView("v");
  expect(program(spark).collect()).toEqual(program(embedded).collect());
});

test("a cached query keeps the view that it was made from", () => {
  spark.range(2).createOrReplaceTempView("changing");
  const cached = spark.sql("select c.* from changing c where id in (select id from changing)").cache();
  spark.range(5).createOrReplaceTempView("changing");
  expect(cached.count()).toBe(2);
});

test.each([
  ["a cluster", spark],
  ["the embedded engine", embedded],
])("a name in backticks may hold a dot or a backtick, on %s", (_, own) => {
  const { catalog } = own;
  own.sql("create temp view `a.b` as select 1 n");
  own.range(1, 2).createOrReplaceTempView("`c.``d`");
  for (const name of ["`a.b`", "`c.``d`"]) {
    catalog.cacheTable(name);
    expect([catalog.tableExists(name), catalog.isCached(name), ids(own.table(name))]).toEqual([true, true, [1]]);
    expect([catalog.dropTempView(name), catalog.tableExists(name)]).toEqual([true, false]);
    expect(errorOf(() => own.table(name).count()).message).toContain("TABLE_OR_VIEW_NOT_FOUND");
  }
});

test("random values are the same at every use, and their columns keep their names", () => {
  const drawn = spark.sql("select uuid() u, rand() * 2 r, randn(), floor(rand()) from range(3)");
  expect(drawn.columns).toEqual(["u", "r", "randn()", "FLOOR(rand())"]);
  expect(drawn.join(drawn, ["u", "r", "randn()"]).count()).toBe(3);
  const selected = spark.range(3).selectExpr("rand() r", "uuid() u");
  expect(selected.collect()).toEqual(selected.collect());
});
