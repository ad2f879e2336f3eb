import { F, lit } from "sparkts";
import { describe, expect, test } from "vitest";
import { requireFewSteps } from "../../dist/engines/spark/sql/nesting.js";
import { errorOf, noticesOf, session } from "../support/contexts.js";

const spark = session({ "sparkts.sql.memory": "512m" });
const valuesOf = (frame) => frame.collect().map((row) => Object.values(row));
const columnOf = (frame) => valuesOf(frame).flat();
const upTo = (count) => Array.from({ length: count }, (_, i) => i);

describe("a user's text is never taken for our own SQL", () => {
  test.each([
    [
      "transform(array(1, 2), x -> transform(array(10), y -> concat('_v9999 ', x, ' ', y)))",
      [["_v9999 1 10"], ["_v9999 2 10"]],
    ],
    ["sort_array(array(2, 1), concat('_c1_a', '') = '_c1_a')", [1, 2]],
    ["percentile(id, length(concat('uuid(', '')) / 5)", 0],
    ["round(1.23456, length(concat('_c1_', '')) - 2)", 1.23],
  ])("%s", (expression, expected) => {
    expect(valuesOf(spark.range(1).selectExpr(expression))).toEqual([[expected]]);
  });

  test("explain shows a literal as it is", () => {
    const { relation } = spark.range(3).where("string(id) > '_c1_x'");
    expect(spark.range(1).sql.engine.explain(relation, false, { operator: "explain" })).toContain("'_c1_x'");
  });

  test("a name may hold %s", () => {
    const query = "with recursive `a%s` as (select 1 n union all select n + 1 from `a%s`) select * from `a%s`";
    expect(errorOf(() => spark.sql(query).collect()).message).toMatch(/a%s recursed over \d+ times/);
  });
});

describe("random values are the same at every use of a Dataset", () => {
  test.each([
    "uuid()",
    "transform(array(1, 1), x -> uuid())",
    "transform(array(1, 1), x -> rand())",
    "transform_values(map(1, 1), (k, v) -> randn())[1]",
  ])("%s", (expression) => {
    const frame = spark.range(3).withColumn("u", F.expr(expression));
    expect(frame.join(frame, "u").count()).toBe(3);
    expect(frame.collect()).toEqual(frame.collect());
  });

  test("a uuid is of version 4, and repeats in no other item, Dataset, element or step", () => {
    const uuid = F.expr("uuid()");
    const lateral = "select u from range(2) a, lateral (select uuid() u, a.id)";
    const recursive =
      "with recursive t as (select 1 n, uuid() u union all select n + 1, uuid() from t where n < 3) select u from t";
    const ids = [
      spark.range(2).select(uuid.as("a"), uuid.as("b")),
      spark.range(2).select(uuid),
      spark.range(2).selectExpr("explode(transform(array(1, 1), x -> uuid()))"),
      spark.range(2).selectExpr("uuid()", "explode(array(1, 1)) n").drop("n"),
      spark.sql(lateral),
      spark.sql(recursive),
    ].flatMap(columnOf);
    expect(new Set(ids).size).toBe(19);
    for (const one of ids) expect(one).toMatch(/^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
  });

  test("two calls in one expression differ, and a seed makes them agree", () => {
    const frame = spark.sql("select exists(array(1), x -> rand() / rand() = 1) a, uuid(1) = uuid(1) b");
    expect(valuesOf(frame)).toEqual([[false, true]]);
  });
});

describe("rows come in the same order at every run", () => {
  const numbers = spark.range(300_000).selectExpr("id", "id % 3 k");

  test("rows that tie keep the order that they had", () => {
    expect(columnOf(numbers.orderBy(F.desc("k")).limit(50).select("id"))).toEqual(upTo(50).map((i) => i * 3 + 2));
    const query = "select id from range(100) order by id % 2";
    expect(columnOf(spark.sql(query))).toEqual([...upTo(50).map((i) => i * 2), ...upTo(50).map((i) => i * 2 + 1)]);
  });

  test("groups and distinct rows go by their columns", () => {
    const keys = numbers.selectExpr("id * 7 % 1000 n");
    expect(columnOf(keys.distinct().limit(5))).toEqual(upTo(5));
    expect(columnOf(keys.distinct())).toEqual(upTo(1000));
    expect(columnOf(keys.groupBy("n").count().cache().select("n"))).toEqual(upTo(1000));
    expect(columnOf(keys.groupBy("n").count().orderBy("count").limit(5).select("n"))).toEqual(upTo(5));
  });
});

describe("what a loop builds", () => {
  const ten = spark.range(10);

  test("a cluster is sent at most 500 steps", () => {
    const longest = upTo(499).reduce((frame) => frame.union(ten), ten);
    requireFewSteps(longest.relation);
    expect(() => requireFewSteps(longest.limit(1).relation)).toThrow(/QUERY_TOO_COMPLEX.*500 steps/);
  });

  test("a chain of joins that runs out of memory is told to call cache()", () => {
    const small = session({ "sparkts.sql.memory": "32m" });
    const step = (frame, i) => frame.join(small.range(3).withColumn(`c${i}`, lit(i)), "id", "left");
    const chain = upTo(60).reduce(step, small.range(3));
    expect(() => chain.collect()).toThrow(/sparkts\.sql\.memory \(32 MB\).*long chain of steps.*cache\(\)/);
  });

  test("set operations of several kinds keep their grouping and widen their types", () => {
    const [a, b, c] = [spark.range(4), spark.range(2, 6), spark.range(3, 4)];
    expect(columnOf(a.except(b.except(c)).orderBy("id"))).toEqual([0, 1, 3]);
    expect(columnOf(a.union(b).intersect(c))).toEqual([3]);
    expect(columnOf(c.union(c).union(spark.sql("select 0.5")))).toEqual([3, 3, 0.5]);
  });

  test("a long run keeps its name, its nulls, and the guards of terms that may fail", () => {
    const terms = ["id = 0", ...upTo(40).map((i) => `10 div id = ${i + 10}`), "nullif(id, 2) > 2"];
    const run = terms.map((term) => F.expr(term)).reduce((all, next) => all.or(next));
    expect(columnOf(spark.range(4).select(run))).toEqual([true, true, null, true]);
    const plain = upTo(20).reduce((all) => all.or(lit(false)), lit(true));
    expect(ten.select(plain).columns).toEqual([`${"(".repeat(20)}true${" OR false)".repeat(20)}`]);
  });
});

describe("pivot", () => {
  const sales = spark.sql("select * from values (1, 'a', 1), (1, null, null), (2, 'b', null), (2, 'a', 3) t(k, p, v)");
  const unused = upTo(40).map((i) => `x${i}`);

  // The answers are Spark's. Many values take another way than few.
  // prettier-ignore
  test.each([
    [["count(v)", "sum(v)"], [[1, 0, null, 1, 1, null, null], [2, null, null, 1, 3, 0, null]]],
    [["collect_list(v)", "count(v)"], [[1, [], 0, [1], 1, [], 0], [2, [], 0, [3], 1, [], 0]]],
    [["count(v) > 0"], [[1, false, true, null], [2, null, true, false]]],
    [["coalesce(sum(v), 0)"], [[1, 0, 1, null], [2, null, 3, 0]]],
  ])("fills gaps as Spark does: %s", (aggregates, expected) => {
    for (const more of [[], unused]) {
      const frame = sales.groupBy("k").pivot("p", [null, "a", "b", ...more]).agg(aggregates.map((text) => F.expr(text)));
      expect(valuesOf(frame.orderBy("k")).map((row) => row.slice(0, expected[0].length))).toEqual(expected);
    }
  });
});

describe("describe and summary", () => {
  test.each([0, 9])("give the same figures for many columns as for few, over %i rows", (rows) => {
    const few = ["nullif(id, 2) a", "concat(id, repeat('x', int(id % 2))) b", "id / 4 c", "id * 1.5 d", "string(id) e"];
    const [narrow, wide] = [few, [...few, ...upTo(70).map((i) => `id f${i}`)]].map((items) =>
      spark
        .range(rows)
        .selectExpr(...items)
        .summary("count", "mean", "stddev", "min", "50%", "count_distinct"),
    );
    expect(wide.select(narrow.columns).collect()).toEqual(narrow.collect());
  });
});

describe("an unknown column", () => {
  const flights = spark.sql("select 'SEA' origin, 1 delay");

  test.each(["origin = SEA", "SEA = origin", "origin in ('LAX', SEA)", "lower(origin) != SEA", "origin like SEA"])(
    "beside text may lack its quotes: %s",
    (condition) => {
      expect(errorOf(() => flights.where(condition)).message).toContain("put it in quotes: 'SEA'.");
    },
  );

  test.each(["orign = 'SEA'", "delay = late"])("is otherwise just unknown: %s", (condition) => {
    expect(errorOf(() => flights.where(condition)).message).toMatch(/^\[UNRESOLVED_COLUMN(?!.*quotes)/);
  });

  test("is never said to be like an internal one", () => {
    const files = spark.read.csv("test/fixtures/tables/options.csv");
    for (const attempt of [() => files.select("file"), () => files.where("file = 1"), () => files.orderBy("file")])
      expect(errorOf(attempt).message).not.toMatch(/Did you mean.*file/);
  });

  test("is quoted among whole numbers", () => {
    const { message } = errorOf(() => spark.sql(`select ${"1234567, ".repeat(20)}nope, ${"1234567, ".repeat(20)}1`));
    expect(new Set(message.split("\n")[1].match(/\d+/g))).toEqual(new Set(["1234567"]));
  });
});

describe("a slip in SQL text gets its remedy", () => {
  const flights = spark.sql("select 'SEA' origin, 1 n, date'2020-01-05' d");

  test.each([
    ["n = 1 || n = 2", "write OR."],
    ["n != 1 || n > 2 || n < 0", "write OR."],
    ["(n = 1) || (n = 2)", "write OR."],
    ["n is null || n = 2", "write OR."],
    ["n = 1 | n = 2", "write OR."],
    ["n = 1 & n = 2", "write AND."],
    ["n = 1 && n = 2", "write AND."],
    ["n in (1) && n = 2", "write AND."],
    ["n === 1", "Write =."],
    ["n !== 1", "Write != or <>."],
    ["d > 2020-01-01", "put it in quotes: '2020-01-01'."],
    ["d between 2020/01/01 and 2021/01/01", "put it in quotes: '2020-01-01'."],
    ["d in (1/2/2020)", "with the year first, as in '2020-12-31'."],
    ["origin = New York", "put it in quotes: 'New York'."],
    ["case when true then true else origin = SEA end", "put it in quotes: 'SEA'."],
    ["d > 2020", "Cast them to one."],
    ["(origin = 'S' || 'EA') = 2", "Cast them to one."],
  ])("%s", (condition, remedy) => {
    const [said] = errorOf(() => flights.where(condition)).message.split("\n");
    expect(said.slice(-remedy.length)).toBe(remedy);
    expect(said.includes("Cast")).toBe(remedy.includes("Cast"));
  });

  test("or a notice, where it is valid SQL", () => {
    expect(noticesOf(() => flights.where("origin = 'S' || 'EA'"))).toBe("");
    expect(noticesOf(() => flights.where("origin = 'SEA' || origin = 'LAX'"))).toContain("write OR.");
  });
});

describe("a constant or a Column of any depth", () => {
  test("a value may hold another twice, but not itself", () => {
    const shared = [1];
    expect(columnOf(spark.range(1).select(lit([shared, shared])))).toEqual([[[1], [1]]]);
    const record = { items: new Map() };
    record.items.set("owner", record);
    shared.push(shared);
    for (const value of [shared, record]) expect(() => lit(value)).toThrow("contains itself");
  });

  test("a value that is too deep is refused", () => {
    expect(() => lit(upTo(10_000).reduce((inner) => [inner], 1))).toThrow("QUERY_TOO_COMPLEX");
  });

  test("a huge Column is described in part", () => {
    const deep = upTo(20_000).reduce((sum) => sum.plus(1), F.col("id"));
    expect(String(deep)).toBe(`${"(".repeat(100)}…${" + 1)".repeat(100)}`);
    const doubled = upTo(60).reduce((sum) => sum.plus(sum), F.col("id"));
    expect(String(doubled)).toMatch(/^\(+id \+ id\).* \+ …\)$/);
  });
});

describe("toJSON", () => {
  const frame = spark.sql("select 1 `a.b`, null gap, array('x') list, date'2020-01-05' day");

  test("gives each row as text", () => {
    expect(frame.toJSON().dtypes).toEqual([["value", "string"]]);
    expect(frame.toJSON().collect()).toEqual(['{"a.b":1,"list":["x"],"day":"2020-01-05"}']);
  });

  test("describes the Dataset to JSON.stringify", () => {
    const one = spark.range(1);
    expect(JSON.stringify(one)).toBe('"Dataset[id: bigint]"');
    expect(JSON.stringify([one])).toBe('["Dataset[id: bigint]"]');
  });
});
