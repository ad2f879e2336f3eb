import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { folderWith } from "../support/files.js";
import { Kernel } from "../support/kernel.js";
import { shell } from "../support/processes.js";

const kernel = new Kernel();
afterAll(() => kernel.stop());

/** Every warning that some cells get. */
async function warningsOf(...cells) {
  const warnings = [];
  for (const cell of cells) warnings.push(...(await kernel.run(cell).then(() => kernel.remarks)));
  return warnings.join("\n");
}

test("the first cell already knows sc", async () => {
  expect(await kernel.run("sc.parallelize([1.5]).map(n => n.toFixed(2)).first()")).toContain("1.50");
  expect(kernel.remarks).toEqual([]);
  expect(await warningsOf("sc.parallelize([1.5]).map(n => n.length).count()")).toMatch(
    /'length' does not exist on type 'number'/,
  );
});

test.each([
  [["const lim = 3", 'const lim = "three"', "lim.toUpperCase()"]],
  [
    [
      "const n = 1",
      "const n = [n, n]",
      "const { length: n } = n",
      "const n = await Promise.resolve(n.toFixed())",
      "n.trim()",
    ],
  ],
  [["class K { a = 1 }", "const old = new K()", "class K { b = 2 }", "const k: K = new K()", "k.b + old.a"]],
  [["interface I { a: 1 }", "interface I { b: 2 }", "type G<T> = T[]", "const g: G<I> = [{ b: 2 }]"]],
  [["const User = { id: 1 }", "type User = typeof User", "const u: User = { id: User.id }"]],
  [['import { basename as f } from "node:path"', 'f("a").trim()', "const f = 2", "let wide = f", "wide = 3"]],
  [
    [
      "const list = []",
      "list.push(1)",
      "let later",
      "later = 2",
      "function untyped(x) { return x.y }",
      "if (1) { var v = 1 }",
      "v + 1",
    ],
  ],
  [
    [
      "const walk = (k: number): number => k && walk(k - 1)",
      "const walk = (k: string): string => k && walk(k.slice(1))",
    ],
  ],
  [
    [
      'import "sparkts/testing"',
      "SparkOperation.pure(sc.range(1)).sourceFrom",
      'sql("select 1 n").map((row) => row.n * 2)',
    ],
  ],
  [["const five = 5", "console.log(five); const five = 6", "globalThis.extra = 1", "extra"]],
  [
    [
      "sc.range(3)",
      ".map(i => i.toFixed())",
      ".first().trim()",
      "_.length",
      "const rdd = sc.range(3)",
      ".map(String)",
      "rdd.first().trim()",
    ],
  ],
  [
    [
      "const df: DataFrame = sql`select ${1} n`",
      'df.select(col("n"), F.abs("n")).first().n',
      ":sql select 1",
      "_.count()",
    ],
  ],
])("%j gets no warning", async (cells) => {
  expect(await warningsOf(...cells)).toBe("");
  expect(kernel.status).toBe("ok");
});

test("a type error warns, with its line, and the cell still runs", async () => {
  expect(await kernel.run("const ok = 1", "const ok = ok + 1\nconst bad: string = ok\nbad")).toMatch(/\n2$/);
  expect(kernel.remarks).toEqual([
    `Type warning (cell ${kernel.lastCell}, line 2): Type 'number' is not assignable to type 'string'.\n  2 │ const bad: string = ok`,
  ]);
});

test("a declaration that failed or was refused leaves its name's type as it was", async () => {
  await kernel.run("const kept = 1", 'const first = "a"; const kept = String(JSON.parse("{"))');
  expect([await kernel.run(":type kept"), await kernel.run(":type first")]).toEqual(["number", "string"]);
  expect(await kernel.run(":set typecheck error", "const kept: string = 2")).toMatch(/^Type error[^]*didn't run/);
  expect([await kernel.run(":type kept"), await kernel.run("kept")]).toEqual(["number", "1"]);
  expect(await kernel.run(":set typecheck off", "const unchecked: string = 2")).toBe("unchecked = 2");
  expect(await kernel.run(":set typecheck warn", ":type unchecked")).toBe("string");
});

test("a local module is typed, as it now is", async () => {
  const file = `${folderWith({ "util.ts": "export const twice = (n: number) => n * 2" })}/util.ts`;
  expect(await warningsOf(`import { twice } from "${file}"`, 'twice("a")')).toMatch(/'string' is not assignable/);
});

test.each([
  ['const rows = sc.textFile("samples/small.txt").map(parseCsvLine)', /^rows: RDD<string\[\]> = MapPartitionsRDD/],
  ["const pairs = rows.map((r) => [r[13], 1])", /^pairs: RDD<\[string, number\]> = /],
  ["const over = (n: number) => n > 1", /^over: \(n: number\) => boolean$/],
  [":type pairs.groupByKey().collect()", /^\[string, number\[\]\]\[\]$/],
  [":type process.exit(1)", /^never$/],
  [":type nothing.here", /Cannot find name 'nothing'/],
  [":doc reduceByKey", /^reduceByKey<K, V>\(fn:[^]*Merges the values[^]*Example:\n {2}words.map/],
  [":doc sc.textFile", /^textFile\(path: string, minPartitions\?: number\): RDD<string>/],
  [":doc DataFrame.withColumn", /^withColumn\(/],
  [":doc nonesuch", /Nothing here is called nonesuch/],
  [":vars", /\npairs +RDD<\[string, number\]> +MapPartitionsRDD/],
])("%s prints %s", async (cell, printed) => {
  expect(await kernel.run(cell)).toMatch(printed);
});

describe("Tab", () => {
  beforeAll(() =>
    kernel.run(
      'const sales = sql("select 1 price, 2 `unit price`, 3 shop"); sales.createOrReplaceTempView("sales")',
      'sql("select 1 size").createOrReplaceTempView("stock")',
      "const parsed = JSON.parse('{\"alpha\": 1}'), myVariable = 1",
    ),
  );

  test.each([
    ["sc.textF|", "textF", ["textFile(path: string, minPartitions?: number): RDD<string>"]],
    ["sc.parallelize([1]).map(n => n.toFi|", "toFi", ["toFixed(fractionDigits?: number): string"]],
    ["const sales = sales.withColumnR|\n.count()", "withColumnR", [expect.stringContaining("withColumnRenamed(")]],
    ["myvar|", "myvar", ["myVariable: number"]],
    ["parsed.a|", "a", ["alpha"]],
    ['sc.textFile("samples/small.t|")', "small.t", ["small.txt"]],
    ["read(`samp|", "samp", ["samples/"]],
    ['sales.write.mode("ov|', "ov", ["overwrite"]],
    ['sales.groupBy("un|', "un", ["unit price: int"]],
    ['sql("select * from s|")', "s", ["sales  table", "stock  table"]],
    ["sql`select ${1}, a.s| from sales as a, stock`", "s", ["shop: int"]],
    [":sql select unit| from sales", "unit", ["`unit price`: int"]],
    [":sql select percentile_c|", "percentile_c", ["percentile_cont(…)"]],
    [":exp|", "exp", [expect.stringMatching(/^export /), expect.stringMatching(/^explain /)]],
    [":load samples/word-|", "word-", ["word-count.ts"]],
    [":time myV|", "myV", ["myVariable: number"]],
    [":set ty|", "ty", ["typecheck"]],
  ])("completes %j", async (marked, typed, offered) => {
    expect(await kernel.complete(marked)).toEqual({ typed, offered });
  });
});

describe("JavaScript's logic on a Column", () => {
  test.each([
    ['col("a").gt(1) && col("b").gt(5) && col("c").isNull()', /&& drops the Column on its left. Write a\.and\(b\)/],
    ['col("a").gt(1) || col("b").gt(5)', /Write a\.or\(b\)/],
    ['!col("a").isNull()', /Write F\.not\(a\)/],
    ['col("a").gt(1) ? "big" : "small"', /Write F\.when/],
    ['let all = col("a").gt(1); all &&= col("b").gt(5)', /a\.and\(b\)/],
  ])("%s gets one warning", async (code, warning) => {
    await kernel.run(code);
    expect(kernel.remarks).toHaveLength(1);
    expect(kernel.remarks[0]).toMatch(warning);
    expect(kernel.remarks[0].match(/Type warning/g)).toHaveLength(1);
  });

  test("is fine where the Column may be missing", async () => {
    const cell =
      '(all: Column[], given?: Column) => [given || lit(true), all[0] || lit(true), all.length > 0 && col("a")]';
    expect(await warningsOf(cell)).toBe("");
  });

  test("is a warning under --check too", async () => {
    const { stderr, stdout } = await shell(["--check", "-e", 'void (col("a").gt(1) && col("b").gt(5)); "ran"']);
    expect(stderr).toMatch(/^Type warning.*a\.and\(b\)/);
    expect(stdout).toBe("ran\n");
  });
});

test("assigning to an earlier cell's constant speaks of no import", async () => {
  expect(await warningsOf("const fixed = 1", "fixed = 2")).toMatch(/Cannot assign to 'fixed' because it is a constant/);
});
