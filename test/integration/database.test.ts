import { writeFileSync } from "node:fs";
import { join } from "node:path";
import mysql from "mysql2/promise";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { watchingProxy } from "../servers/proxies.js";
import { LOGIN, startMariaDb, startPostgres } from "../servers/services.js";
import { errorOf, IS_CLUSTER, MASTER, noticesOf, session } from "../support/contexts.js";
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

  test("truncate keeps the table, in any case, and empties no other", async () => {
    await ask("create table parent (n bigint primary key, note integer default 7)");
    const overwrite = (truncate) =>
      numbers(0, 1)
        .write.mode("overwrite")
        .jdbc(url, "parent", { ...LOGIN, truncate });
    overwrite("True");
    expect(await ask("select note from parent")).toEqual([[7]]);
    expect(() => overwrite("yes")).toThrow('truncate must be true or false, not "yes"');
    await ask("create table child (n bigint, foreign key (n) references parent (n) on delete cascade)");
    await ask("insert into child values (0)");
    expect(() => overwrite(true)).toThrow("would change rows of child");
    expect(await stored("child")).toEqual([0]);
  });

  const queried = (query, parameters = "") =>
    spark.read
      .format("jdbc")
      .options({ url: `${withLogin}?${parameters}`, query })
      .load();
  const texts = (data) =>
    data
      .selectExpr(data.columns.map((column) => `cast(${column} as string) ${column}`))
      .collect()
      .map(Object.values);

  test("a server without TLS is used only if that is allowed, and a silent one is given up", () => {
    expect(queried("select 1 a", "sslmode=prefer").count()).toBe(1);
    expect(() => queried("select 1 a", "ssl")).toThrow(/does not support (SSL|secure)/);
    const [sleep, limit] = name === "PostgreSQL" ? ["pg_sleep", 1] : ["sleep", 1000];
    expect(() => queried(`select ${sleep}(30) a`, `socketTimeout=${limit}`).collect()).toThrow("the socketTimeout");
  });

  describe.runIf(name === "PostgreSQL")("alone", () => {
    test("the URL's parameters are obeyed", async () => {
      await ask("create schema sales");
      const parameters = "currentSchema=sales,public&ApplicationName=night+job&options=-c%20work_mem=7MB";
      numbers(0, 1).write.jdbc(`${withLogin}?${parameters}&reWriteBatchedInserts=true`, "orders");
      expect(await stored("sales.orders")).toEqual([0]);
      const settings = "select n, current_setting('application_name') a, current_setting('work_mem') w from orders";
      expect(texts(queried(settings, parameters))).toEqual([["0", "night job", "7MB"]]);
      const refused = () => numbers(0, 1).write.jdbc(`${withLogin}?readOnly=true`, "never");
      expect(noticesOf(() => expect(refused).toThrow("read-only"))).toBe("");
    });

    // The values are those of Spark 4 with pgjdbc 42.7.
    test("long decimals, infinities and far years are read as in Spark", () => {
      const decimals = "select avg(x) a, -avg(x) b, -4e-19 c, 9.9999999999999999999 d from unnest(array[0, 0, 2]) x";
      expect(texts(queried(decimals))).toEqual([
        ["0.666666666666666667", "-0.666666666666666667", "0.000000000000000000", "10.000000000000000000"],
      ]);
      expect(() => queried("select 1e21 a").collect()).toThrow("doesn't fit a decimal(38,18)");
      const times = queried(
        "select x::date d, x::timestamptz t from unnest(array['infinity', '-infinity', '0044-03-15 BC', '12345-01-01']) x",
      );
      const expected = [
        ["9999-12-31", "9999-12-31 23:59:59.999"],
        ["0001-01-03", "0001-01-03 00:00:00"],
        ["-0043-03-15", "-0043-03-15 00:00:00"],
        ["+12345-01-01", "+12345-01-01 00:00:00"],
      ];
      expect(texts(times)).toEqual(expected);
      times.write.jdbc(withLogin, "times");
      const back = spark.read.jdbc(withLogin, "times", { partitionColumn: "d", numPartitions: 2 });
      expect(texts(back).sort()).toEqual(expected.toSorted());
    });

    test("under a publication of all tables, writes work, and their staging table isn't published", async () => {
      await ask("create table published (n bigint)");
      await ask(`create table seen (n bigint);
        create function look() returns trigger language plpgsql as $$ begin
          insert into seen select count(*) from pg_publication_tables where tablename like 'sparkts_staging%';
          return null;
        end $$;
        create trigger look after insert on published execute function look();
        create publication everything for all tables`);
      numbers(0, 2).write.mode("append").jdbc(withLogin, "published");
      numbers(2, 4).write.mode("overwrite").jdbc(withLogin, "published", { truncate: true });
      expect([await stored("published"), await stored("seen")]).toEqual([
        [2, 3],
        [0, 0],
      ]);
      await ask("drop publication everything");
    });

    test("staged rows that a restart has lost are an error", async () => {
      await ask(`create table restarted (n bigint);
        create function lose() returns event_trigger language plpgsql as $$ declare t text; begin
          select relname into t from pg_class where relname like 'sparkts_staging%' and relkind = 'r' order by oid desc;
          execute format('create rule lose as on insert to %I do instead nothing', t);
        end $$;
        create event trigger lose on ddl_command_end when tag in ('ALTER TABLE') execute function lose()`);
      expect(() => numbers(0, 2).write.mode("append").jdbc(withLogin, "restarted")).toThrow("has lost the rows");
      await ask("drop event trigger lose");
    });
  });

  describe.runIf(name === "MariaDB")("alone", () => {
    // The values are those of Spark 4 with Connector/J 9.1.
    test("BOOLEAN, zero dates and serverTimezone are read as in Spark", async () => {
      await ask("create table flags (b boolean, u tinyint(1) unsigned, d date)");
      await ask("insert into flags values (0, 1, '0000-00-00'), (2, 1, null), (-1, 1, null), (-2, 1, null)");
      expect(queried("select b, u from flags").collect()).toEqual([false, true, true, false].map((b) => ({ b, u: 1 })));
      expect(texts(queried("select b from flags", "tinyInt1isBit=False")).join()).toBe("0,2,-1,-2");
      expect(() => queried("select d from flags").collect()).toThrow("zeroDateTimeBehavior=convertToNull");
      expect(queried("select d from flags", "zeroDateTimeBehavior=CONVERT_TO_NULL").first()).toEqual({ d: null });
      await ask("create table local (t timestamp null, d datetime)");
      await ask("insert into local values ('2024-01-01 12:00', '2024-01-01 12:00')");
      for (const zone of ["Asia/Tokyo", "GMT%2B9"])
        expect(texts(queried("select * from local", `serverTimezone=${zone}&useUnicode=true`))).toEqual([
          ["2024-01-01 03:00:00", "2024-01-01 03:00:00"],
        ]);
      const tokyo = `${withLogin}?serverTimezone=Asia/Tokyo`;
      spark.read.jdbc(tokyo, "local").write.mode("append").jdbc(tokyo, "local");
      expect(await ask("select count(*) from local group by t, d")).toEqual([[2]]);
    });

    test("a server that demands a key of every table can be appended to", async () => {
      await ask("create table demanded (n bigint primary key)");
      await ask("set global innodb_force_primary_key = on");
      onTestFinished(() => ask("set global innodb_force_primary_key = off"));
      numbers(0, 3).write.mode("append").jdbc(withLogin, "demanded");
      expect(await stored("demanded")).toEqual([0, 1, 2]);
    });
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

// A connection is made by the same code on both engines.
describe.skipIf(IS_CLUSTER).each(Object.keys(DATABASES))("%s with TLS, and a certificate for localhost", (name) => {
  let server;
  beforeAll(async () => void (server = await DATABASES[name].start({ tlsFor: "DNS:localhost" })));
  afterAll(() => server?.stop());

  const query =
    name === "PostgreSQL"
      ? "select ssl from pg_stat_ssl where pid = pg_backend_pid()"
      : "select variable_value <> '' `ssl` from information_schema.session_status where variable_name = 'SSL_CIPHER'";
  function isEncrypted(parameters, options = {}, host = "127.0.0.1") {
    const url = `${server.url.replace("127.0.0.1", host)}?${parameters}`;
    return Boolean(
      spark.read
        .format("jdbc")
        .options({ url, query, ...LOGIN, ...options })
        .load()
        .first().ssl,
    );
  }

  test("TLS is used unless it is turned off", () => {
    const parameters = ["", "sslmode=prefer", "ssl-mode=REQUIRED", "sslmode=disable", "useSSL=False"];
    expect(parameters.map((some) => isEncrypted(some))).toEqual([true, true, true, false, false]);
  });

  test("the authority and the name are checked when that is asked for", () => {
    const authority = { sslrootcert: server.cert };
    expect(() => isEncrypted("ssl")).toThrow(/self.signed.*as sslrootcert/);
    expect(() => isEncrypted("", { ssl: "True" })).toThrow(/self.signed/);
    expect(() => isEncrypted("sslmode=verify-full", authority)).toThrow("does not match");
    expect(isEncrypted("sslmode=verify-ca", authority)).toBe(true);
    expect(isEncrypted("sslmode=verify-full", authority, "localhost")).toBe(true);
  });

  test.runIf(name === "PostgreSQL")("channel binding and a client's certificate are obeyed", async () => {
    expect(isEncrypted("sslmode=require&channel_binding=require")).toBe(true);
    const client = { sslcert: server.cert, sslkey: server.key };
    expect(
      isEncrypted("", { ...client, query: "select client_dn ssl from pg_stat_ssl where pid = pg_backend_pid()" }),
    ).toBe(true);
    for (const method of ["password", "trust"]) {
      await server.crash();
      writeFileSync(join(server.folder, "data/pg_hba.conf"), `hostssl all all 127.0.0.1/32 ${method}`);
      await server.resume();
      expect(isEncrypted("channel_binding=prefer")).toBe(true);
      expect(() => isEncrypted("channel_binding=require")).toThrow("has no channel binding");
    }
  });
});
