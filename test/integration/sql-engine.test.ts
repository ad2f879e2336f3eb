import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { F } from "sparkts";
import { expect, test } from "vitest";
import { errorOf, session } from "../support/contexts.js";
import { countRows, EXPECTED_COUNTS, folderWith, tableCells } from "../support/files.js";
import { cleanEnv, shell } from "../support/processes.js";
import { Terminal } from "../support/terminal.js";

test("the log analysis continues in SQL", async () => {
  const { stdout, stderr } = await shell(["samples/image-log-sql.ts"]);
  const [names, , ...rows] = tableCells(stdout).filter((cells) => cells.length === 6);
  const widths = rows.map((cells) => Number(cells[names.indexOf("width")]));
  expect([stderr, countRows(stdout).filter((cells) => cells.length === 2)]).toEqual(["", EXPECTED_COUNTS]);
  expect(widths).toEqual(widths.filter((width) => width < 200).sort((a, b) => b - a));
  expect(widths.length).toBeGreaterThan(1);
});

test("the rule applier prefers the more specific rule, and gives null where there is none", async () => {
  expect(tableCells((await shell(["samples/rule-applier.ts"])).stdout).slice(2)).toEqual([
    ["Low Tide", "The Examples", "North", "monetize"],
    ["Paper Moons", "The Examples", "South", "block"],
    ["Switchback", "Sample Trio", "North", "track"],
    ["Third Rail", "Sample Trio", "South", "null"],
  ]);
});

test("DuckDB is loaded for the first query, and never into the shell or the other executors", async () => {
  const code = `
    const loaded = () => process.report.getReport().sharedObjects.some((path) => /duckdb/.test(path));
    const inQuery = spark.range(1).select(F.udf(loaded, "boolean")().as("x")).first().x;
    JSON.stringify([inQuery, loaded(), spark.range(9).map(loaded).collect().includes(true)])`;
  expect((await shell(["-e", code])).stdout).toBe("[true,false,false]\n");
});

test("times are in the machine's zone unless a setting says otherwise", async () => {
  const code = 'sql("select string(timestamp_seconds(0)) t").first().t';
  expect((await shell(["-e", code], { env: cleanEnv({ TZ: "Asia/Tokyo" }) })).stdout).toBe("1970-01-01 09:00:00\n");
});

test("a query larger than its memory spills, and leaves no files behind", () => {
  const folder = folderWith();
  const spark = session({ "sparkts.sql.memory": "100m", "spark.local.dir": folder });
  const keys = spark.range(4_000_000).select(F.md5(F.string("id")).as("key"));
  expect(keys.groupBy("key").count().agg(F.count("*").as("n"), F.max("count").as("most")).first()).toEqual({
    n: 4_000_000,
    most: 1,
  });
  expect(errorOf(() => keys.agg(F.collect_list("key")).collect()).message).toMatch(
    /needs more than sparkts.sql.memory \(100 MB\)/,
  );
  spark.stop();
  expect(readdirSync(folder)).toEqual([]);
});

test("a result that is too large is refused while it streams", () => {
  const spark = session({ "spark.driver.maxResultSize": "1m" });
  expect(errorOf(() => spark.range(1e12).collect()).message).toMatch(/spark.driver.maxResultSize/);
  expect(spark.range(1e12).take(1)).toEqual([{ id: 0 }]);
});

test("a query whose executor dies runs again", () => {
  const spark = session();
  const marks = folderWith();
  const dying = F.udf((id) => {
    if (id === 150_000 && !existsSync(`${marks}/died`))
      process.kill((writeFileSync(`${marks}/died`, ""), process.pid), "SIGKILL");
    return id;
  }, "bigint");
  expect(spark.range(160_000).select(dying("id")).collect()).toHaveLength(160_000);
  expect(readdirSync(marks)).toEqual(["died"]);
});

test("a query moves the panel and stops on Ctrl-C, and views and the cache survive", async () => {
  const terminal = await Terminal.open();
  await terminal.run('spark.range(3).cache().createOrReplaceTempView("kept"); spark.table("kept").count()');
  await terminal.run('spark.range(1e7).cache().createOrReplaceTempView("many")');
  terminal.type('sql("select max(md5(repeat(string(id), 300))) from many").show()\r');
  await terminal.waitFor(/stage \d+ +show +█+░+ /);
  terminal.type("\x03");
  expect(await terminal.finished()).toMatch(/show cancelled after .*\nInterrupted\./);
  expect(await terminal.run('sql("select sum(id) n from kept").first().n + 1')).toMatch(/\n4$/);
});
