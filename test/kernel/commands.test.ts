import { parse } from "csv-parse/sync";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { folderWith, ROOT, tableCells } from "../support/files.js";
import { Kernel } from "../support/kernel.js";

const kernel = new Kernel({
  typecheck: "off",
  plugins: [{ specifier: "sparkts/plugins/plot", from: join(ROOT, "cell.ts") }],
});
afterAll(() => kernel.stop());

test.each([
  [":h", /:export EXPR FILE +write rows[^]*:restore/],
  [":help stage", /^:stage \[N\] +list the tasks/],
  [":histroy", /no command :histroy. Did you mean :history\?/],
  [":t", /Did you mean :type, :time or :tables\?/],
  [":type", /Use it as :type EXPR/],
  [":jobs 3", /Use it as :jobs,/],
  [":set typechek off", /Did you mean typecheck/],
  [":set table.maxRows 0", /must be a whole number/],
  [":set spark.executor.memory 2g", /fixed when the shell starts/],
  [":set spark.sql.session.timeZone UTC", /^spark.sql.session.timeZone is UTC$/],
  [":time const timed = 1 + 1", /^timed = 2\nTime: \d+ ms$/],
  [
    ":set advice on\nconst mixed = 1 ? 2\n:mixed\n:time [mixed,\n3]\n:sql select\n4 n;\n_.first().n + mixed",
    /^advice is on\nmixed = 2\n\[ 2, 3 \]\nTime[^]*\n6$/,
  ],
  ["`a\n:quit`\n:jobs\nnope()", /^a\n:quit\n[^]*ReferenceError \(cell \d+, line 4\)/],
  ["1\n:reset", /:reset only works at the shell's prompt, as a cell of its own/],
  [":load nowhere.ts", /There is no file \/.*nowhere.ts/],
  [":explain 3", /needs an RDD or a Dataset, not a number/],
  [":stage 99", /no stage 99/],
  [":storage", /Nothing is cached/],
])("%s prints %s", async (cell, printed) => {
  expect(await kernel.run(cell)).toMatch(printed);
});

test(":sql shows rows and leaves its DataFrame, and :tables lists the views", async () => {
  expect(await kernel.run(":sql create temp view v as select 1 n, 'a' s")).toBe("");
  expect(tableCells(await kernel.run(":sql select *\nfrom v;")).at(-1)).toEqual(["1", "a"]);
  expect(await kernel.value(`res${kernel.lastCell}.collect()`)).toEqual([{ n: 1, s: "a" }]);
  expect(await kernel.run(":tables")).toMatch(/\nv +n: int, s: string$/);
});

test(":load runs a script or a notebook, with imports from its own folder", async () => {
  const folder = folderWith({
    "a b.ts": 'import { two } from "./two"; const loaded = two',
    "two.ts": "export const two = 2",
    "book.ts": '// %%\nimport { two } from "./two"\n// %% [70]\ntwo * 3\n// %%\nconst loaded = res70 + loaded',
  });
  expect(await kernel.value(`:load "${folder}/a b.ts"`, `:load ${folder}/book.ts`, "loaded")).toBe(8);
});

test(":explain draws stages in the order they run, and runs no job", async () => {
  await kernel.run("const counts = sc.range(0, 9, 1, 3).keyBy((n) => n % 2).reduceByKey((a, b) => a + b, 2).cache()");
  const jobs = await kernel.run(":jobs");
  const drawn = await kernel.run(":explain counts.values()");
  expect(drawn.replace(/ +cell \d+/g, "").split("\n")).toEqual([
    ...["┌ stage A, 3 partitions", "│ range", "│ keyBy", "└ shuffle", "┌ stage B, 2 partitions"],
    ...["│ reduceByKey  reads the shuffle of A; cached: 0 partitions, 0 B", "│ values", "└ result"],
  ]);
  expect(await kernel.run(":jobs")).toBe(jobs);
  expect(await kernel.run("counts.count()", ":sql cache table v", ":storage")).toMatch(
    /\ncounts +RDD \d+, reduceByKey.* 2 of 2 +\d+ B\nv +Dataset +all/,
  );
});

test(":jobs and :stage show each attempt, with its figures and its error", async () => {
  await kernel.run(`sc.range(0, 3e5, 1, 3).map((n) => {
    if (n === 1e5 && TaskContext.get().attemptNumber() === 0) process.exit(3);
    return [n, Array(50).fill(n).length];
  }).reduceByKey((a, b) => a + b, 2).count()`);
  const [, first, second] = /count +done .* 5 .* (\d+), (\d+)$/.exec(await kernel.run(":jobs"));
  const table = await kernel.run(`:stage ${first}`);
  expect(table).toMatch(
    /task +attempt +status +executor +duration +GC time +records +input +shuffle read +shuffle write +spill/,
  );
  expect(table).toMatch(
    /\n1 +0 +failed +\d+ .*\n {2}error: its executor exited with status 3\n1 +1 +done +\d+ .* 100,000 +0 B +0 B +[\d.]+ [KM]B +0 B\n/,
  );
  expect(table).toMatch(/\nmin .*\nmedian .* 100,000 .*\nmax +[\d.]+ m?s +[1-9]\d* ms /);
  expect(await kernel.run(`:stage ${second}`)).toMatch(/\nmax .* 0 B +[\d.]+ [KM]B +0 B +0 B$/);
});

describe(":export", () => {
  const folder = folderWith({ "mine.csv": "precious" });
  const exported = async (code, name) => {
    await kernel.run(`:export ${code} "${join(folder, name)}"`);
    return readFileSync(join(folder, name), "utf8");
  };

  test("keeps formulas text, and numbers numbers", async () => {
    const rows = `[{ "=h": "=1+1", n: -5 }, { "=h": "@x", n: "-5", late: 'a,"b"\\n' }, { "=h": "-2+3\\n4", n: 2n ** 60n }]`;
    expect(parse(await exported(`sc.parallelize(${rows})`, "a b.csv"))).toEqual([
      ["'=h", "n", "late"],
      ["'=1+1", "-5", ""],
      ["'@x", "-5", 'a,"b"\n'],
      ["'-2+3\n4", "1152921504606846976", ""],
    ]);
  });

  test("writes a Dataset's values whole", async () => {
    const frame = `sql("select date'2020-01-02' d, 9007199254740993 n, map('a', 1) m, 'x|<b>' s, null z")`;
    expect(await exported(frame, "f.csv")).toBe('d,n,m,s,z\n2020-01-02,9007199254740993,"{""a"":1}",x|<b>,\n');
    expect(await exported(frame, "f.json")).toBe(
      '[\n{"d":"2020-01-02","n":9007199254740993,"m":{"a":1},"s":"x|<b>","z":null}\n]\n',
    );
    expect(await exported(`${frame}.select("s")`, "f.md")).toBe("| s |\n| --- |\n| x\\|\\<b> |\n");
    expect(await exported(`${frame}.select("d").limit(0)`, "f.csv")).toBe("d\n");
  });

  test("writes dates, times and long decimals as df.write.json does, at any depth", async () => {
    await kernel.run(":set spark.sql.session.timeZone America/New_York");
    const frame = `sql("select date'2024-01-01' d, timestamp_ntz'2024-01-01 10:00:00' n, timestamp'2024-01-01 10:00:00.123456' t, 1.23456789012345678901234 x, array(struct(date'2024-01-02' d)) a")`;
    await kernel.run(`${frame}.write.json(${JSON.stringify(join(folder, "written"))})`);
    const [part] = readdirSync(join(folder, "written")).filter((name) => name.startsWith("part-"));
    const line = await exported(frame, "times.jsonl");
    expect(line).toBe(readFileSync(join(folder, "written", part), "utf8"));
    expect(line).toContain('"d":"2024-01-01","n":"2024-01-01T10:00:00.000","t":"2024-01-01T10:00:00.123456-05:00"');
    expect(parse(await exported(`${frame}.select("a")`, "times.csv"))).toEqual([["a"], ['[{"d":"2024-01-02"}]']]);
    expect(await exported(`${frame}.select("t").rdd`, "rdd.jsonl")).toBe('{"t":"2024-01-01T15:00:00.123456Z"}\n');
    expect(await exported("spark.createDataset([[1], [2]])", "bare.jsonl")).toBe("[1]\n[2]\n");
  });

  test("loses no file that was there", async () => {
    expect(await exported("sc.range(9).map(() => { throw 1 })", "mine.csv")).toBe("precious");
    expect(await exported("[[1, 2]]", "mine.csv")).toBe("_1,_2\n1,2\n");
    expect(readFileSync(join(folder, "mine.csv.bak"), "utf8")).toBe("precious");
    expect(readdirSync(folder).filter((name) => name.startsWith("."))).toEqual([]);
  });
});

describe("advice", () => {
  const adviceOn = (...cells) => kernel.run(...cells).then(() => kernel.remarks.join("\n"));
  const SLOW = "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100)";

  test.each([
    [
      "sc.range(2e5).map((n) => [n % 5, 1]).groupByKey()",
      "count()",
      /groupByKey \(cell \d+\) shuffled .*B, about 40,000 values for each key.*reduceByKey would shuffle at most 2 for each/,
    ],
    [
      'sc.range(2e5).keyBy((n) => (n % 2 ? "hot" : n)).cogroup(sc.range(9).keyBy(String))',
      "count()",
      /the key 'hot' has 100,000 values, and the median key 1\./,
    ],
    [
      `sc.range(0, 4, 1, 4).mapPartitions((it) => it).union(sc.range(0, 900, 1, 1).filter((n) => n > 0 || ${SLOW}))`,
      "count()",
      /task 4 of stage \d+ read 900 records/,
    ],
    ["sc.range(1e6)", "collect().length", /collect \(cell \d+\) brought .* MB/],
    [
      "(() => { const big = 'x'.repeat(2e6); return sc.range(2).map((n) => big[n]) })()",
      "count()",
      /callback of map .* captured 1.9 MB.*broadcast/,
    ],
  ])("on %s is given once", async (rdd, action, advice) => {
    expect(await adviceOn(`const subject = ${rdd}; const act = () => subject.${action}`, "act()")).toMatch(advice);
    expect(await adviceOn("act()")).not.toMatch(advice);
  });

  test("names a costly RDD that is computed again", async () => {
    expect(await adviceOn(`const costly = sc.range(0, 1, 1, 1).map(String).map(() => ${SLOW})`, "costly.count()")).toBe(
      "",
    );
    expect(await adviceOn("costly.map(String).count()")).toMatch(/costly was computed again.*costly.cache\(\)/);
  });

  test("on a chart speaks of the user's RDD, and not of the operators that draw it", async () => {
    const advice = await adviceOn(`const plotted = sc.range(0, 1, 1, 1).filter(() => ${SLOW})`, "plot.hist(plotted)");
    expect(advice).toMatch(/^Advice: plotted was computed again/);
    expect(await kernel.run('plot.hist(["a"])')).toMatch(
      /^Error in plot.hist \(cell \d+, line 1\): A chart needs numbers/,
    );
  });

  test("needs evidence, and can be turned off", async () => {
    expect(await adviceOn("sc.range(999).map((n) => [0, n]).groupByKey().count()")).toBe("");
    expect(await adviceOn("sc.range(2e5).map((n) => [n >> 1, n]).groupByKey().count()")).toBe("");
    expect(await adviceOn(":set advice off", "sc.range(2e5).map((n) => [0, n]).groupByKey().count()")).toBe("");
  });
});
