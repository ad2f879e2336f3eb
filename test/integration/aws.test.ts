import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { EMR } from "@aws-sdk/client-emr";
import { S3 } from "@aws-sdk/client-s3";
import { emr } from "sparkts/plugins/emr";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { httpProxy } from "../servers/proxies.js";
import { startAws } from "../servers/services.js";
import { QUICK_JVM, sparkEnv } from "../servers/spark.js";
import { npm10 } from "../servers/tools.js";
import { errorOf, session } from "../support/contexts.js";
import { countRows, EXPECTED_COUNTS, folderWith, ROOT, tableCells } from "../support/files.js";
import { cleanEnv, shell, start } from "../support/processes.js";

const Bucket = "data";
let server, s3, spark, sc;
beforeAll(async () => {
  server = await startAws();
  Object.assign(process.env, server.env);
  s3 = new S3({ forcePathStyle: true });
  await s3.createBucket({ Bucket });
  spark = session();
  sc = spark.sparkContext;
});
afterAll(() => server?.stop());

const put = (Key, Body) => s3.putObject({ Bucket, Key, Body });
const keysIn = async (Prefix) => ((await s3.listObjectsV2({ Bucket, Prefix })).Contents ?? []).map(({ Key }) => Key);
const through = (url, code) =>
  shell(["--master", "local[2]", "-e", code], { env: cleanEnv({ AWS_ENDPOINT_URL: url }) });

describe("S3", () => {
  test("a listing goes past 1,000 keys, small objects are packed, and globs pick among them", async () => {
    for (let at = 0; at < 1050; at += 10)
      await Promise.all(Array.from({ length: 10 }, (_, i) => put(`many/${at + i}.txt`, `${at + i}\n`)));
    await put("many/_SUCCESS", "not data");
    await put("many-more/0.txt", "not in the folder");
    const all = sc.textFile("s3://data/many").map(Number);
    expect(all.sum()).toBe((1049 * 1050) / 2);
    expect(all.getNumPartitions()).toBeLessThan(50);
    expect(sc.textFile("s3a://data/many/10{1,2}[0-1].txt").collect()).toEqual(["1010", "1011", "1020", "1021"]);
  });

  test("splits fetch ranges, a download that breaks off goes on, and each line comes once", async () => {
    const lines = Array.from({ length: 200_000 }, (_, i) => `é ${i}`);
    await put("large.txt", lines.join("\r\n"));
    let fetched = 0;
    const proxy = await httpProxy(server.url, async ({ path }, forward) => {
      const answer = await forward();
      if (!path.includes("/large.txt")) return answer;
      const cutAt = fetched < 200_000 && answer.body.length > 200_000 ? 200_000 : undefined;
      fetched += cutAt ?? answer.body.length;
      return { ...answer, cutAt };
    });
    const { stdout, stderr } = await through(
      proxy,
      'console.log(sc.textFile("s3n://data/large.txt", 4).collect().join())',
    );
    expect(stdout === `${lines.join()}\n`, stderr).toBe(true);
    expect(fetched / Buffer.byteLength(lines.join("\r\n"))).toBeLessThan(1.5);
  });

  test("read and spark.read take objects, packed or not", async () => {
    await put("tables/a b+é.csv.gz", gzipSync("name;price\nx;1,5\n"));
    const { stdout, stderr } = await through(server.url, 'JSON.stringify(read("s3://data/tables").collect())');
    expect(stdout, stderr).toContain('[{"name":"x","price":1.5}]');
    expect(spark.read.option("sep", ";").csv("s3://data/tables/*.gz").count()).toBe(2);
  });

  test("odd keys and EMR's markers are read as in Spark", async () => {
    const names = ["a.txt", "/a.txt", "A.txt", "a b+%41?.txt", `${"k".repeat(300)}.txt`];
    await put("odd/day=1_$folder$", Buffer.alloc(0));
    for (const name of names) await put(`odd/day=1/${name}`, name);
    expect(sc.textFile("s3://data/odd/*").collect().sort()).toEqual(names.toSorted());
    expect(spark.read.text("s3://data/odd").count()).toBe(names.length);
    const day = spark.read.option("basePath", "s3://data/odd").text("s3://data/odd/day=1");
    const rows = day.selectExpr("value", "day", "input_file_name() file").collect();
    expect(rows.map(({ day, file }) => [day, decodeURIComponent(file)])).toEqual(
      rows.map(({ value }) => [1, `s3://data/odd/day=1/${value}`]),
    );
  });

  test("a save is encrypted if the settings ask for that", async () => {
    const { sparkContext } = session({ "spark.hadoop.fs.s3a.encryption.algorithm": "AES256" });
    sparkContext.parallelize(["x"], 1).saveAsTextFile("s3://data/sealed");
    expect(await s3.headObject({ Bucket, Key: "sealed/part-00000" })).toMatchObject({ ServerSideEncryption: "AES256" });
  });

  const LARGE_SAVE = (folder) =>
    `sc.range(0, 200_000, 1, 1).map((n) => String(n).padStart(99)).saveAsTextFile("s3://data/${folder}")`;

  test("a large save goes up in parts, with _SUCCESS last", async () => {
    const puts = [];
    const proxy = await httpProxy(
      server.url,
      ({ method, path }, forward) => (method === "PUT" && puts.push(path), forward()),
    );
    expect(await through(proxy, LARGE_SAVE("saved"))).toMatchObject({ status: 0 });
    expect(puts.map((path) => /partNumber=\d|_SUCCESS/.exec(path)[0])).toEqual([
      "partNumber=1",
      "partNumber=2",
      "partNumber=3",
      "_SUCCESS",
    ]);
    expect(sc.textFile("s3://data/saved").map(Number).sum()).toBe((199_999 * 200_000) / 2);
    expect(errorOf(() => sc.parallelize(["x"]).saveAsTextFile("s3://data/saved")).message).toContain("already exists");
  });

  test("a store that goes away mid-write is an error, and leaves no _SUCCESS and no parts", async () => {
    const proxy = await httpProxy(server.url, ({ path }, forward) =>
      path.includes("partNumber=2") ? null : forward(),
    );
    const { status, stderr } = await through(proxy, LARGE_SAVE("broken"));
    expect(status).toBe(1);
    expect(stderr).toContain("Can't write s3://data/broken/part-00000");
    expect(await keysIn("broken")).toEqual([]);
    expect((await s3.listMultipartUploads({ Bucket })).Uploads ?? []).toEqual([]);
  });

  test("overwrite replaces a table, even one that it reads", () => {
    spark.range(3).write.parquet("s3://data/table");
    spark.read
      .parquet("s3://data/table")
      .selectExpr("id + 10 as id")
      .write.mode("overwrite")
      .parquet("s3://data/table");
    expect(spark.read.parquet("s3://data/table").orderBy("id").collect()).toEqual([{ id: 10 }, { id: 11 }, { id: 12 }]);
  });

  test("a missing path, a missing bucket and a changed object are named", async () => {
    expect(errorOf(() => sc.textFile("s3://data/absent").count()).message).toMatch(/not exist.*s3:\/\/data\/absent/);
    expect(errorOf(() => sc.textFile("s3://absent/a").count()).message).toContain("no such bucket");
    await put("changing.txt", "one\n");
    const lines = sc.textFile("s3://data/changing.txt");
    await put("changing.txt", "two\n");
    expect(errorOf(() => lines.collect()).message).toContain("has changed since it was listed");
  });

  test("the sample counts the log there", async () => {
    const { stdout, stderr } = await shell(["samples/s3.ts", "s3://data/sample"]);
    expect(stdout, stderr).toContain("100 lines");
    expect(tableCells(stdout)[2]).toEqual(["298x298", "21"]);
  });
});

describe("EMR", () => {
  const clusters = async () => (await new EMR().listClusters({})).Clusters;
  const launch = (job, cwd = ROOT) =>
    shell(["-e", `console.log(JSON.stringify(await emr.launch(${JSON.stringify(job)})))`], { cwd });

  test("the sample's dry run prints the request, and a missing input launches nothing", async () => {
    const request = JSON.parse((await shell(["samples/emr.ts"])).stdout);
    expect(request.Instances.InstanceGroups.map((group) => group.InstanceCount)).toEqual([1, 2]);
    expect(request.Instances.KeepJobFlowAliveWhenNoSteps).toBe(false);
    const { stderr } = await launch({
      script: "samples/image-log.ts",
      inputs: ["s3://data/no/*"],
      folder: "s3://data/jobs",
    });
    expect(stderr).toContain("Input path does not exist: s3://data/no/*");
    const job = { Script: "samples/image-log.ts", folder: "s3://data/jobs" };
    const log = vi.spyOn(console, "log").mockImplementation(() => {});
    expect(await emr.launch(job, { dryrun: "True" })).toMatchObject({ clusterId: null });
    log.mockRestore();
    await expect(emr.launch(job, true)).rejects.toThrow("in an object");
    await expect(emr.launch({ ...job, packages: "lodash" })).rejects.toThrow("packages must be an array");
    await expect(emr.launch({ ...job, steps: [{ command: ["ls"], args: ["-l"] }] })).rejects.toThrow("is either");
    expect([await clusters(), await keysIn("jobs")]).toEqual([[], []]);
  });

  test("an installed package launches under npm 10", async () => {
    const outer = folderWith({ "app/job.ts": "", "app/package.json": "{}" });
    symlinkSync(join(ROOT, "node_modules"), join(outer, "node_modules"));
    for (const name of ["dist", "package.json"])
      cpSync(join(ROOT, name), join(outer, "app/node_modules/sparkts", name), { recursive: true });
    const code = `import { emr } from "sparkts/plugins/emr"; await emr.launch({ script: "job.ts", folder: "s3://data/installed" });`;
    const env = { ...process.env, PATH: `${npm10()}:${process.env.PATH}` };
    const { status, stderr } = await start(process.execPath, ["--input-type=module", "-e", code], {
      cwd: join(outer, "app"),
      env,
    }).done;
    expect(status, stderr).toBe(0);
    expect(await keysIn("installed")).toContainEqual(expect.stringMatching(/sparkts\.tgz$/));
  });

  test("a launch's own steps install sparkts and run the script on Spark", async () => {
    await put("log.csv", "x");
    const cwd = folderWith({ "count $it.ts": readFileSync(join(ROOT, "samples/image-log.ts")) });
    const job = { script: "count $it.ts", args: [join(ROOT, "samples/small.txt")], inputs: ["s3://data/log.*"] };
    const { stdout, stderr } = await launch({ ...job, folder: "s3://data/jobs" }, cwd);
    expect(stdout, stderr).toContain("clusterId");
    const { Steps } = await new EMR().listSteps({ ClusterId: JSON.parse(stdout).clusterId });
    const commands = ["Install sparkts", job.script].map((name) => Steps.find(({ Name }) => Name === name).Config.Args);
    // The cluster's folder becomes one of the test's.
    const work = folderWith();
    const conf = folderWith({
      "spark-defaults.conf": "spark.master local[2]\nspark.ui.enabled false\nspark.driver.host 127.0.0.1\n",
    });
    const { SPARK_HOME } = sparkEnv();
    const PATH = [dirname(process.execPath), join(SPARK_HOME, "bin"), process.env.PATH, server.bin].join(":");
    const env = { ...process.env, ...sparkEnv(), PATH, SPARK_CONF_DIR: conf, SPARK_SUBMIT_OPTS: QUICK_JVM };
    let result;
    for (const [program, ...args] of commands) {
      result = await start(
        program,
        args.map((word) => word.replace(/^\/tmp\/sparkts-\d{4}[\w-]+/, work)),
        { cwd: work, env },
      ).done;
      expect(result.status, result.stderr).toBe(0);
    }
    expect(countRows(result.stdout)).toEqual([...EXPECTED_COUNTS, ...EXPECTED_COUNTS]);
    expect(readFileSync(join(work, "server.log"), "utf8")).toContain("Spark Connect server started");
  });
});
