import { col, F, lit, Window } from "sparkts";
import { describe, expect, test, vi } from "vitest";
import { STATEMENTS } from "../spark/queries.js";
import { errorOf, IS_CLUSTER, session, sorted } from "../support/contexts.js";
import { tableCells } from "../support/files.js";

const spark = session();
const sc = spark.sparkContext;
for (const { file, query } of STATEMENTS) if (file === "setup.sql") spark.sql(query);
const [staff, depts, nested, odd] = ["staff", "depts", "nested", "odd"].map((name) => spark.table(name));
const valuesOf = (frame) => frame.collect().map((row) => Object.values(row));

function printed(action) {
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  try {
    action();
    return log.mock.calls.join("\n");
  } finally {
    log.mockRestore();
  }
}

const byId = Window.partitionBy("dept").orderBy(F.desc("id"));
const bosses = staff.filter("id < 3");

// The SQL on the right is itself checked against Spark, by spark-answers.test.ts.
test.each([
  [
    () => staff.select("id", col("pay").multiply(2).plus(col("id")).as("x"), staff.col("name")),
    "select id, pay * 2 + id x, name from staff",
  ],
  [
    () =>
      staff
        .selectExpr("id + 1 as n", "*")
        .where("n > 2")
        .where(col("dept").isin([20, 30])),
    "select id + 1 n, * from staff where id > 1 and dept in (20, 30)",
  ],
  [() => staff.select("name").filter(col("id").gt(3)), "select name from staff where id > 3"],
  [
    () =>
      staff
        .withColumn("PAY", col("pay").cast("int"))
        .withColumn("k", lit("x"))
        .drop("hired", "nope", staff.col("boss"))
        .withColumnRenamed("dept", "d"),
    "select id, name, dept d, int(pay) PAY, 'x' k from staff",
  ],
  [() => odd.select("`net.kg`", "unit price", odd.col("order")).drop("net.kg"), "select `unit price`, order from odd"],
  [
    () => nested.select("s.*", col("m").getItem("a"), F.size("xs"), F.explode_outer("xs").as("x")),
    "select s.*, m['a'], size(xs), explode_outer(xs) x from nested",
  ],
  [
    () => nested.select(col("s").withField("z", lit(1)).dropFields("x").as("s")),
    "select if(s is null, null, struct(s.y, 1 z)) s from nested",
  ],
  [
    () =>
      nested.select(F.transform("xs", (x, i) => x.plus(i)).as("t"), F.aggregate("xs", 0, (a, x) => a.plus(x)).as("a")),
    "select transform(xs, (x, i) -> x + i) t, aggregate(xs, 0, (a, x) -> a + x) a from nested",
  ],
  [
    () =>
      staff.select(
        F.concat_ws("-", "name", "id"),
        F.regexp_replace("name", "[ao]", "_"),
        F.trim("name", "A"),
        F.date_format("hired", "yyyy"),
        F.round("pay", 1),
      ),
    "select concat_ws('-', name, id), regexp_replace(name, '[ao]', '_'), trim('A' from name), date_format(hired, 'yyyy'), round(pay, 1) from staff",
  ],
  [
    () =>
      staff.select(
        F.when(col("pay").gt(100), "high").when(col("pay").isNull(), null).otherwise("low").as("band"),
        F.expr("-id as n"),
      ),
    "select case when pay > 100 then 'high' when pay is null then null else 'low' end band, -id n from staff",
  ],
  [
    () => staff.groupBy("dept").agg(F.count("*"), F.countDistinct("pay"), F.avg("pay").as("mean")),
    "select dept, count(*), count(distinct pay), avg(pay) mean from staff group by dept",
  ],
  [
    () => staff.groupBy(F.year("hired").as("year")).count(),
    "select year(hired) year, count(*) count from staff group by 1",
  ],
  [
    () => staff.select("dept", "pay", "name").groupBy("dept").sum(),
    "select dept, sum(dept), sum(pay) from staff group by dept",
  ],
  [() => staff.agg({ pay: "mean", "*": "count" }), "select avg(pay), count(*) from staff"],
  [() => staff.rollup("dept", "boss").max("id"), "select dept, boss, max(id) from staff group by rollup(dept, boss)"],
  [
    () => staff.cube("dept", "boss").agg(F.grouping_id()),
    "select dept, boss, grouping_id() from staff group by cube(dept, boss)",
  ],
  [
    () => staff.groupBy("dept").pivot("boss").sum("pay"),
    "select * from (select dept, boss, pay from staff) pivot (sum(pay) for boss in (null, 1, 2, 3))",
  ],
  [
    () => staff.groupBy("dept").pivot("boss", [2]).count(),
    "select * from (select dept, boss from staff) pivot (count(*) for boss in (2))",
  ],
  [
    () => staff.unpivot(["id"], ["dept", "boss"], "k", "v"),
    "select * from (select id, dept, boss from staff) unpivot include nulls (v for k in (dept, boss))",
  ],
  [
    () =>
      staff.select(
        F.row_number().over(byId).as("n"),
        F.sum("id").over(byId.rowsBetween(-1, Window.unboundedFollowing)).as("s"),
        F.max("id").over().as("m"),
      ),
    "select row_number() over w n, sum(id) over (partition by dept order by id desc rows between 1 preceding and unbounded following) s, max(id) over () m from staff window w as (partition by dept order by id desc)",
  ],
  ...["inner", "left_outer", "right", "full_outer", "left_semi", "left_anti"].flatMap((type) => [
    [
      () => staff.join(F.broadcast(depts), "dept", type),
      `select * from staff ${type.replace("_", " ")} join depts using (dept)`,
    ],
    [
      () => staff.join(depts, staff.col("dept").equalTo(depts.col("dept")), type),
      `select * from staff ${type.replace("_", " ")} join depts on staff.dept = depts.dept`,
    ],
  ]),
  [
    () => staff.join(depts, ["dept"], "left").select(depts.col("dept"), staff.col("*")),
    "select depts.dept, id, name, staff.dept, pay, hired, boss from staff left join depts using (dept)",
  ],
  [
    () => staff.join(depts, staff.col("dept").equalTo(depts.col("dept"))).drop(depts.col("dept")),
    "select staff.*, title from staff join depts on staff.dept = depts.dept",
  ],
  [
    () =>
      staff
        .as("a")
        .join(staff.alias("b"), col("a.boss").equalTo(col("b.id")))
        .select("a.id", "b.name"),
    "select a.id, b.name from staff a join staff b on a.boss = b.id",
  ],
  [
    () => staff.join(bosses, staff.col("boss").equalTo(bosses.col("id"))).select(staff.col("id"), bosses.col("name")),
    "select a.id, b.name from staff a join staff b on a.boss = b.id and b.id < 3",
  ],
  [
    () => staff.join(staff, staff.col("dept").equalTo(staff.col("dept"))),
    "select * from staff a join staff b on a.dept = b.dept",
  ],
  [() => depts.crossJoin(odd), "select * from depts, odd"],
  [
    () => depts.union(depts.select("dept", lit("x"))).distinct(),
    "select * from depts union select dept, 'x' from depts",
  ],
  [
    () => depts.unionByName(depts.select("title", lit(1).as("n")), true),
    "select *, null n from depts union all select null, title, 1 from depts",
  ],
  [
    () => nested.select("s").unionByName(spark.sql("select struct('b' y, 2 x) s")),
    "select s from nested union all select struct(2 x, 'b' y)",
  ],
  [() => depts.select("dept").except(staff.select("dept")), "select dept from depts except select dept from staff"],
  [
    () => staff.select("dept").intersectAll(staff.select("dept").limit(3)),
    "select * from values (10), (10), (20) t(dept)",
  ],
  [() => staff.orderBy(F.desc("id")).dropDuplicates("dept").select("id"), "select max(id) id from staff group by dept"],
  [() => staff.na.drop(), "select * from staff where id = 2"],
  [() => staff.na.drop(2, ["name", "pay", "nAme"]), "select * from staff where name is not null"],
  [
    () => staff.select("id", "name", "dept").na.fill(2.7).na.fill({ name: 0 }),
    "select id, coalesce(name, '0') name, coalesce(dept, 2) dept from staff",
  ],
  [
    () => depts.na.replace("*", new Map([[10, null]])).na.replace("title", { toys: "games" }),
    "select nullif(dept, 10) dept, replace(title, 'toys', 'games') title from depts",
  ],
  [
    () => staff.transform((frame) => frame.hint("merge").repartition(2).coalesce(1).orderBy("id").limit(2)),
    "select * from staff limit 2",
  ],
])("%# gives the same as its SQL", (make, query) => {
  const [ours, expected] = [make(), spark.sql(query)];
  expect(ours.dtypes).toEqual(expected.dtypes);
  expect(sorted(ours.collect())).toEqual(sorted(expected.collect()));
});

test("isin takes a Dataset, but is refused by name on Spark 4.0", () => {
  const make = () => staff.filter(col("dept").isin(depts.select("dept")));
  if (IS_CLUSTER && spark.sql("select version() v").first().v.startsWith("4.0.")) {
    expect(() => make().collect()).toThrow("isin of a Dataset before Spark 4.1");
    return;
  }
  const expected = spark.sql("select * from staff where dept in (select dept from depts)");
  expect(make().dtypes).toEqual(expected.dtypes);
  expect(sorted(make().collect())).toEqual(sorted(expected.collect()));
});

test("an order lasts through later steps, callbacks and the cache", () => {
  const ordered = spark.range(300_000).select(col("id").multiply(7919).mod(300_000).as("n")).orderBy(col("n").desc());
  const top = [299_999, 299_998];
  expect(
    ordered
      .withColumn("m", lit(1))
      .filter("n > 5")
      .select("n")
      .take(2)
      .map(({ n }) => n),
  ).toEqual(top);
  expect(ordered.map(({ n }) => n).take(2)).toEqual(top);
  expect(
    ordered
      .cache()
      .rdd.map(({ n }) => n)
      .take(2),
  ).toEqual(top);
  // Spark gathers the partitions' own firsts in any order.
  if (!IS_CLUSTER) expect(ordered.agg(F.first("n").as("a"), F.last("n").as("b")).first()).toEqual({ a: top[0], b: 0 });
  expect(valuesOf(staff.select("id").orderBy(col("pay").asc_nulls_last(), F.desc("id")).offset(1))).toEqual([
    [4],
    [2],
    [1],
    [3],
  ]);
});

test("describe and summary give Spark's figures", () => {
  const frame = spark.createDataFrame(
    [
      [1, "a", 1.5, true],
      [2, null, 2, true],
      [4, "7", null, true],
    ],
    "n long, s string, d double, b boolean",
  );
  expect(valuesOf(frame.summary())).toEqual([
    ["count", "3", "2", "2"],
    ["mean", "2.3333333333333335", "7.0", "1.75"],
    ["stddev", expect.stringMatching(/^1.52752523165194/), null, "0.3535533905932738"],
    ["min", "1", "7", "1.5"],
    ["25%", "1", "7.0", "1.5"],
    ["50%", "2", "7.0", "1.5"],
    ["75%", "4", "7.0", "2.0"],
    ["max", "4", "a", "2.0"],
  ]);
  expect(valuesOf(frame.describe("n").filter("summary <> 'stddev'")).flat()).toEqual([
    "count",
    "3",
    "mean",
    "2.3333333333333335",
    "min",
    "1",
    "max",
    "4",
  ]);
});

test("samples and random columns are the same at each action, and splits are disjoint", () => {
  const groups = spark.range(20_000).groupBy("id").count();
  const [a, b] = groups.randomSplit([3, 1]);
  expect([a.count() + b.count(), a.intersect(b).count()]).toEqual([20_000, 0]);
  expect(b.count() / 5000).toBeCloseTo(1, 0.7);
  expect(groups.sample(true, 2, 1).count() / 40_000).toBeCloseTo(1, 1);
  const random = spark.range(1000).select(F.rand().as("u"), F.randn(1).as("n"));
  expect(random.collect()).toEqual(random.collect());
  expect(valuesOf(random.agg(F.avg("u"), F.stddev("n"), F.countDistinct("u")))[0]).toEqual([
    expect.closeTo(0.5, 1),
    expect.closeTo(1, 0.7),
    1000,
  ]);
});

test("repartition decides the partitions that callbacks see", () => {
  const frame = spark.range(100).withColumn("k", col("id").mod(5));
  const parts = frame.repartition(3, "k").sortWithinPartitions(F.desc("id")).rdd.glom().collect();
  expect(parts).toHaveLength(3);
  expect(parts.flatMap((rows) => [...new Set(rows.map(({ k }) => k))]).sort()).toEqual([0, 1, 2, 3, 4]);
  for (const rows of parts) expect(rows).toEqual(rows.toSorted((a, b) => b.id - a.id));
  expect([frame.repartition(7), frame.repartition(7).coalesce(2)].map(({ rdd }) => rdd.getNumPartitions())).toEqual([
    7, 2,
  ]);
});

test("a cached Dataset is computed once, until it is unpersisted", () => {
  const calls = sc.longAccumulator();
  const frame = sc
    .range(5)
    .map((n) => (calls.add(1), n))
    .toDF("n int");
  const derived = frame.filter("n > 2");
  frame.createOrReplaceTempView("counted");
  frame.cache();
  expect([
    calls.value,
    derived.count(),
    spark.sql("select * from counted").count(),
    frame.join(frame, "n").count(),
    calls.value,
  ]).toEqual([0, 2, 5, 5, 5]);
  expect([spark.catalog.isCached("counted"), frame.unpersist().count(), calls.value]).toEqual([true, 5, 10]);
  spark.sql("cache table counted");
  expect([calls.value, frame.count(), calls.value]).toEqual([15, 5, 15]);
  spark.sql("uncache table counted");
  expect(frame.storageLevel).toBe("NONE");
});

test("a long chain of steps and a deep expression stay workable", () => {
  let frame = spark.range(3).toDF("n");
  let sum = col("n");
  for (let i = 0; i < 200; i++) frame = frame.withColumn("n", col("n").plus(1));
  for (let i = 0; i < 60; i++) sum = F.pmod(sum.plus(1), 1000);
  expect(valuesOf(frame.select(sum))).toEqual([[260], [261], [262]]);
});

describe("views and settings", () => {
  test("a query keeps the view that it was written against, and a SQL view follows its tables", () => {
    spark.range(1).createOrReplaceTempView("base");
    spark.sql("create temp view follower as select count(*) n from base");
    const before = spark.sql("select * from BASE");
    spark.sql("select * from base union all select * from base").registerTempTable("base");
    expect([before.count(), spark.table("base").count(), spark.table("follower").first().n]).toEqual([1, 2, 2]);
    expect(errorOf(() => before.createTempView("base")).message).toMatch(/already a view base/);
    expect(
      spark.catalog
        .listTables()
        .collect()
        .map(({ name }) => name),
    ).toContain("follower");
    if (!IS_CLUSTER) expect(spark.sql("analyze table base compute statistics for all columns").collect()).toEqual([]);
    expect([
      spark.catalog.dropTempView("base"),
      spark.catalog.dropTempView("base"),
      spark.catalog.tableExists("base"),
    ]).toEqual([true, false, false]);
    expect(errorOf(() => spark.table("follower")).message).toMatch(
      IS_CLUSTER ? /`base` cannot be found/ : /no table or view `base`/,
    );
  });

  test("values are bound, never pasted into the text", () => {
    const hostile = "x'; drop view staff; --\0\u0001\u0002 $1 %s ?";
    expect(spark.sql`select ${hostile} s, ${2n ** 63n} n, ${[1, 2]} xs, ${null} z, '?' q`.first()).toEqual({
      s: hostile,
      n: "9223372036854775808",
      xs: [1, 2],
      z: null,
      q: "?",
    });
    expect(spark.sql`select id from ${staff} where id in (${[2, 9]}) or id in (${[]})`.collect()).toEqual([{ id: 2 }]);
    expect([spark.sql("select :a + :a n", { a: 2 }).first().n, spark.sql("select ? - ? n", [5, 1]).first().n]).toEqual([
      4, 4,
    ]);
    expect(spark.createDataFrame([{ [hostile]: hostile }]).first()).toEqual({ [hostile]: hostile });
    expect(errorOf(() => spark.sql`select '${1}'`).message).toMatch(/no quotes around it/);
    expect(errorOf(() => spark.sql`select ${undefined}`).message).toMatch(/Use null/);
  });

  test.skipIf(IS_CLUSTER)("a setting that we can't honour is refused", () => {
    const lenient = session({ "spark.sql.ansi.enabled": "false" });
    expect(lenient.sparkContext.range(2).count()).toBe(2);
    expect(errorOf(() => lenient.range(2)).message).toMatch(/It is always true/);
    spark.conf.set("my.key", 1);
    expect([spark.conf.get("my.key"), spark.conf.get("spark.sql.ansi.enabled"), spark.conf.get("none", "x")]).toEqual([
      "1",
      "true",
      "x",
    ]);
    expect(errorOf(() => spark.sql("set spark.sql.ansi.enabled=false")).message).toMatch(
      /doesn't support spark.sql.ansi.enabled=false/,
    );
    expect(errorOf(() => spark.conf.set("spark.sql.session.timeZone", "Mars/Olympus")).message).toMatch(
      /not a time zone/,
    );
  });
});

// On a cluster, these messages are Spark's own.
describe.skipIf(IS_CLUSTER)("errors", () => {
  test.each([
    [
      "select id,\n  nmae from staff",
      /no column `nmae`. Did you mean name.*\n {2}SQL line 2: {3}nmae from staff\n {16}\^{4}$/,
    ],
    ["select * from staf", /no table or view `staf`. Did you mean staff/],
    ["select net.kg from odd", /needs backticks: `net.kg`/],
    ["select list_sum(array(1))", /no SQL function list_sum/],
    ["select uper(name) from staff", /Did you mean upper/],
    ["select s.z from nested", /no field z. Did you mean x or y/],
    ["select * form staff", /Syntax error at staff/],
    ["select 'open", /string is never closed/],
    ["select upper(xs) from nested", /In upper, xs is ARRAY<INT>, but must be a string/],
    ["select name + name from staff", /use \|\| or concat/],
    ["insert into staff values (1)", /doesn't support INSERT/],
    ["from staff |> where id = 1", /doesn't support the pipe syntax/],
    [
      "select cast(name as int) from staff",
      /The value 'Ada' can't be cast to INT[^]*in: select cast\(name as int\) from staff/,
    ],
    ["select 1 div (300000 - id) from range(400000)", /DIVIDE_BY_ZERO/],
  ])("%j", (query, message) => {
    expect(errorOf(() => spark.sql(query).collect()).message).toMatch(message);
  });

  test.each([
    [() => staff.select("nmae"), /no column `nmae`. Did you mean name/],
    [() => staff.select(depts.col("title")), /column of another Dataset/],
    [() => staff.join(staff, staff.col("id").lt(staff.col("boss"))), /Name each side with as/],
    [() => staff.filter(col("id") > 1), /operators don't work on a Column/],
    [() => staff.filter(col("id") === 1), /equalTo, not with ===/],
    [() => staff.withColumn("x", 1), /Use lit/],
    [() => staff.join(depts, "dept", "sideways"), /no join type "sideways"/],
    [() => staff.join(sc.range(1)), /Call toDF/],
    [() => staff.map(() => depts.count()), /depts.* is a Dataset/],
    [() => staff.filter("id > 9").first(), /Dataset is empty/],
  ])("%s is reported at once", (make, message) => {
    expect(errorOf(make).message).toMatch(message);
  });
});

test("show, printSchema and explain print Spark's names and types", () => {
  expect(tableCells(printed(() => staff.select("id", "pay", "hired", "name", "id").show(3)))).toEqual([
    ["id", "pay", "hired", "name", "id"],
    ["int", "decimal(5,2)", "date", "string", "int"],
    ["1", "120.50", "2019-03-01", "Ada", "1"],
    ["2", "90.00", "2020-02-29", "Bo", "2"],
    ["3", "null", "2021-12-31", "Çelik", "3"],
  ]);
  expect(printed(() => depts.limit(0).show())).toMatch(/dept │ title[^]*\(no rows\)/);
  expect(printed(() => nested.select("id", "m", "s.y").printSchema())).toBe(
    "root\n |-- id: integer (nullable = false)\n |-- m: map (nullable = true)\n |    |-- key: string\n" +
      " |    |-- value: integer (valueContainsNull = true)\n |-- y: string (nullable = true)\n",
  );
  const [join, aggregate] = IS_CLUSTER
    ? [/^== Physical Plan ==\n[^]*Join \[dept/, /HashAggregate/]
    : [/^== Physical Plan ==\n[^]*JOIN.*dept = dept/, /AGGREGATE/];
  expect(printed(() => staff.join(depts, "dept").explain())).toMatch(join);
  expect(spark.sql("explain select count(*) from staff").first().plan).toMatch(aggregate);
});
