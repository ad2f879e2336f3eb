/** How the cluster engine reads the user's SQL. This needs no server. */
import { expect, test } from "vitest";
import { mentionsIn } from "../../dist/engines/spark/sql/mentions.js";
import { StatementOutline } from "../../dist/engines/spark/sql/statement-outline.js";

test.each([
  ["-- drop the old table\nDROP VIEW v", false],
  ["/* a /* b */ select */ drop view v", false],
  [`${"-".repeat(1000)}\nshow tables`, false],
  ["with a as (select 1) insert /* all */ into t select * from a", false],
  ["with a as (select 1) delete from t", false],
  ["from a insert overwrite t select *", false],
  ["set key=it's", false],
  [`${"-".repeat(1000)}\n((select 1))`, true],
  ["select 1 -- insert into t", true],
  ["select `insert into`, r'\\', 'merge into' /* /*+ */", true],
  ["with a as (select 1 n) select max(n) delete from a", true],
])("statement %#, a query or a command, is told apart", (text, isQuery) => {
  expect(new StatementOutline(text).isQuery).toBe(isQuery);
});

test.each([
  ["select 'from x', x, `x` /* from x */ from a x, `B` where x in (x, x) order by x, x -- from x", ["a", "b"]],
  ["select extract(year from x), x is distinct from x from (a join (b, c) using (x, x)), d", ["a", "b", "c", "d"]],
  ["select (select x, x from a), t.* from b t join c on f(x, x), session.d, db.x", ["a", "b", "c", "d"]],
  ["from a |> union all table b", ["a", "b"]],
  ["describe extended a", ["extended", "a"]],
  ["create table t (x int, y int)", ["t"]],
  ["execute immediate 'select \\'x\\' from a'", ["a"]],
  ["select * from identifier('`a.b`')", ["a.b"]],
])("the tables of %s", (text, tables) => {
  expect([...mentionsIn(text).tables]).toEqual(tables);
});

test("a function is mentioned only by a call", () => {
  expect([...mentionsIn("select f(/* none */), g(1, 'g()'), h, 'i(1)'").functions]).toEqual([
    ["f", true],
    ["g", false],
  ]);
});
