import mysql from "mysql2/promise";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { watchingProxy } from "../servers/proxies.js";
import { LOGIN, startMariaDb, startPostgres } from "../servers/services.js";
import { errorOf, IS_CLUSTER, MASTER, session } from "../support/contexts.js";
import { tableCells } from "../support/files.js";
import { cleanEnv, shell } from "../support/processes.js";

const spark = session({ "spark.task.maxFailures": "2" });
const numbers = (from, to) => spark.range(from, to, 1, 2).toDF("n");

const DATABASES = {
  PostgreSQL: {
    start: startPostgres,
    schema: "public",
    async query(url, text) {
      const client = new pg.Client(url);
      await client.connect();
      return (await client.query({ text, rowMode: "array" }).finally(() => client.end())).rows;
    },
  },
  MariaDB: {
    start: startMariaDb,
    schema: "shop",
    async query(url, sql) {
      const client = await mysql.createConnection(url);
      return (await client.query({ sql, rowsAsArray: true }).finally(() => client.end()))[0];
    },
  },
};

// Every step is a job, which is slow on a cluster, and what the two databases differ in doesn't depend on the engine.
describe.each(Object.keys(DATABASES).slice(0, IS_CLUSTER ? 1 : 2))("%s", (name) => {
  const { start, schema, query } = DATABASES[name];
  let server, url, withLogin;
  beforeAll(async () => {
    server = await start();
    url = `jdbc:${server.url}`;
    withLogin = server.url.replace("//", `//${LOGIN.user}:${LOGIN.password}@`);
  });
  afterAll(() => server?.stop());

  const ask = (sql) => query(withLogin, sql);
  const stored = async (table) => (await ask(`select n from ${table} order by n`)).map(([n]) => Number(n));
  const leftOver = () =>
    ask(
      `select table_name from information_schema.tables where table_schema = '${schema}' and table_name like 'sparkts%'`,
    );

  test("awkward values and names come back equal", () => {
    const data = spark.sql(String.raw`select * from values
      (1, 9223372036854775807L, 12345678901234567890.123456789012345678BD, timestamp'2024-03-31 01:30:00.123456Z',
        timestamp_ntz'1969-12-31 23:59:59.999999', date'1900-01-01', x'00ff275c', 'it\'s \\ "😀"\n', true, 0.1D + 0.2D, float(1.2345678)),
      (2, -9223372036854775808L, -0.000000000000000001BD, timestamp'1970-01-02 00:00:00Z',
        timestamp_ntz'9999-12-31 00:00:00', date'2024-02-29', x'', '', false, 1e-300D, float(-3e30)),
      (3, null, null, null, null, null, null, null, null, null, null)`);
    const named = data.toDF("id", "select", "Total Price", 'a"b', "a`b", "a.b", "größe", "x; drop", "?", "$1", "F");
    named.write.jdbc(url, "awkward", LOGIN);
    const back = spark.read.jdbc(withLogin, "awkward");
    expect(back.dtypes).toEqual(named.dtypes);
    expect(back.orderBy("id").collect()).toEqual(named.orderBy("id").collect());
    expect(back.where("id = 1").selectExpr('unix_micros(`a"b`) as us').first().us).toBe(1711848600123456);
  });

  test("save modes are Spark's", async () => {
    numbers(0, 2).write.jdbc(url, "modes", LOGIN);
    expect(errorOf(() => numbers(2, 3).write.jdbc(url, "modes", LOGIN)).message).toContain("modes already exists");
    numbers(2, 3).write.mode("ignore").jdbc(url, "modes", LOGIN);
    numbers(5, 6).write.mode("append").jdbc(url, "modes", LOGIN);
    expect(await stored("modes")).toEqual([0, 1, 5]);
    spark.read.jdbc(url, "modes", LOGIN).selectExpr("n + 1 as n").write.mode("overwrite").jdbc(url, "modes", LOGIN);
    expect(await stored("modes")).toEqual([1, 2, 6]);
    expect(await leftOver()).toEqual([]);
  });

  test("a partitioned read leaves out no row, beyond its bounds or null", async () => {
    await ask("create table spread (n integer)");
    await ask(`insert into spread values (null), ${Array.from({ length: 100 }, (_, i) => `(${i})`)}`);
    const options = { ...LOGIN, partitionColumn: "n", numPartitions: 4, fetchSize: 7, lowerBound: 20, upperBound: 60 };
    const totals = (rows) => rows.selectExpr("count(*) as n", "sum(n) as total").first();
    expect(totals(spark.read.jdbc(url, "spread", options))).toEqual({ n: 101, total: 4950 });
    const some = spark.read.format("jdbc").options({ url, ...LOGIN, query: "select n from spread where n < 4;" });
    expect(totals(some.load())).toEqual({ n: 4, total: 6 });
  });

  const writeThrough = (port, table, mode) => {
    const through = withLogin.replace(/:\d+\//, `:${port}/`);
    const code = `spark.range(0, 5000, 1, 2).toDF("n").write.mode("${mode}").jdbc(args[0], "${table}", { batchSize: 500 })`;
    return shell(["--master", MASTER, "--conf", "spark.task.maxFailures=3", "-e", code, through]);
  };

  test.each(IS_CLUSTER ? ["append"] : ["append", "overwrite"])(
    "%s adds no row twice when the answers to its commits are lost",
    async (mode) => {
      await ask(`create table lost_${mode} (n bigint)`);
      // The commit after the count is the last step's, and so is a RENAME.
      const unanswered = new Set();
      const proxy = await watchingProxy(server.port, (sent) => {
        const last = mode === "overwrite" && name === "MariaDB" ? "RENAME" : "COMMIT";
        const step = sent.includes("count(*)") ? sent.includes(last) && "last" : sent.includes("COMMIT") && "partition";
        return step && unanswered.size < unanswered.add(step).size;
      });
      const { status, stderr } = await writeThrough(proxy, `lost_${mode}`, mode);
      expect([status, unanswered.size], stderr).toEqual([0, 2]);
      expect(await stored(`lost_${mode}`)).toEqual(Array.from({ length: 5000 }, (_, i) => i));
      expect(await leftOver()).toEqual([]);
    },
  );

  test("a write that the database refuses leaves the table as it was", async () => {
    await ask("create table keyed (n bigint primary key)");
    await ask("insert into keyed values (1), (2500)");
    const write = (data, mode) => () => data.write.mode(mode).jdbc(url, "keyed", { ...LOGIN, truncate: true });
    expect(errorOf(write(numbers(2, 3000), "append")).message).toMatch(/duplicate/i);
    expect(errorOf(write(numbers(5, 9).union(numbers(8, 9)), "overwrite")).message).toMatch(/duplicate/i);
    expect(await stored("keyed")).toEqual([1, 2500]);
    expect(await leftOver()).toEqual([]);
  });

  test("errors name the server and the cause, and never the password", () => {
    const wrong = errorOf(() => spark.read.jdbc(withLogin.replace(LOGIN.password, "wrong-Pa55"), "modes"));
    expect(wrong.message).toMatch(/at 127\.0\.0\.1:\d+: .*(authentication failed|Access denied)/);
    expect(wrong.stack).not.toContain("wrong-Pa55");
    expect(errorOf(() => spark.read.jdbc(url, "absent", LOGIN)).message).toMatch(/absent.* exist/);
    expect(errorOf(() => spark.read.jdbc(url, "modes", { fetchRows: 1 })).message).toContain("no option fetchrows");
    expect(errorOf(() => spark.sql("select array(1) a").write.jdbc(url, "lists", LOGIN)).message).toContain("to_json");
  });

  test("a server that goes away mid-write is an error, and the table is as it was", async () => {
    await ask("create table kept (n bigint)");
    await ask("insert into kept values (7)");
    let crash;
    const proxy = await watchingProxy(server.port, (sent) => {
      if (sent.split("INSERT INTO").length > 3) crash ??= server.crash();
    });
    const { status, stderr } = await writeThrough(proxy, "kept", "overwrite");
    await crash;
    await server.resume();
    expect(status).toBe(1);
    expect(stderr).toMatch(/SQL at 127\.0\.0\.1:\d+: /);
    expect(stderr).toMatch(/sparkts_staging_\w+ may be left/);
    expect(stderr).not.toContain(LOGIN.password);
    expect(await stored("kept")).toEqual([7]);
  });

  test.runIf(name === "PostgreSQL")("the sample writes with the plugin and by hand", async () => {
    const env = cleanEnv({ DATABASE_URL: withLogin });
    const { stdout, stderr } = await shell(["--master", MASTER, "samples/database.ts"], { env });
    expect(tableCells(stdout).slice(2, 4), stderr).toEqual([
      ["298x298", "21"],
      ["500x500", "19"],
    ]);
    expect(await ask("select sum(n) from sparkts_sizes")).toEqual([["99"]]);
  });
});
