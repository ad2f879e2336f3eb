import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startHdfs } from "../servers/spark.js";
import { errorOf, jobsOf, MASTER, session } from "../support/contexts.js";
import { countRows, EXPECTED_COUNTS, fileWith, folderWith, ROOT } from "../support/files.js";
import { shell } from "../support/processes.js";

const spark = session();
const sc = spark.sparkContext;

test("packages and local files travel with the callbacks that use them", async () => {
  const cwd = folderWith({
    "node_modules/twice/package.json": '{ "name": "twice", "dependencies": { "two": "1" } }',
    "node_modules/twice/index.js": 'const two = require("two"); module.exports = (n) => [two * n, __filename];',
    "node_modules/two/package.json": '{ "name": "two", "type": "commonjs" }',
    "node_modules/two/index.js": "module.exports = 2;",
    "point.ts": "export class Point { constructor(readonly x: number) {} get next() { return this.x + 1; } }",
    "table.json": '{ "extra": 100 }',
    "job.ts": `
      import twice from "twice";
      import { Point } from "./point.js";
      const points = sc.parallelize([1, 2], 2).map((n) => new Point(twice(n)[0] + require("./table.json").extra));
      console.log(points.repartition(1).collect().map((point) => point instanceof Point && point.next).sort().join());
      console.log(sc.parallelize([1], 1).map((n) => twice(n)[1]).first());`,
  });
  const { stdout, stderr } = await shell(["--master", MASTER, "job.ts"], { cwd });
  const [values, loadedFrom] = stdout.split("\n");
  expect(values, stderr).toBe("103,105");
  // The executors could see the original too, since they are on this machine.
  expect(loadedFrom).toMatch(/\/sparkts-\w+\/.*twice\/index\.js$/);
});

test("a task's output arrives, and its error has the user's line and record", async () => {
  const code = `sc.textFile(args[0], 1).foreach((line) => {\n  console.log("saw", line);\n  JSON.parse(line);\n})`;
  const { stdout, stderr, status } = await shell(["--master", MASTER, "-e", code, fileWith("1\n{oops\n")]);
  expect([status, stdout]).toEqual([1, "saw 1\nsaw {oops\n"]);
  expect(stderr).toMatch(
    /SyntaxError in foreach[^]*3 │ +JSON.parse\(line\)[^]*record: +'\{oops'[^]*input\.txt, line 2/,
  );
  expect(stderr).not.toMatch(/org\.apache|Traceback/);
});

test("take and toLocalIterator run only the partitions that they need", () => {
  const seen = sc.collectionAccumulator();
  const numbers = sc.range(0, 80, 1, 8).mapPartitionsWithIndex((i, rows) => (seen.add(i), rows));
  expect([numbers.take(2), numbers.toLocalIterator()[Symbol.iterator]().next().value]).toEqual([[0, 1], 0]);
  expect([...new Set(seen.value)]).toEqual([0]);
});

test("large values travel as broadcasts and as partitions", () => {
  const table = sc.broadcast(new Map(Array.from({ length: 200_000 }, (_, i) => [`key ${i}`, i])));
  const keys = sc.parallelize([...table.value.keys()], 2);
  expect(keys.map((key) => table.value.get(key)).sum()).toBe((199_999 * 200_000) / 2);
});

test("a shuffle is kept for later jobs, and progress has Spark's stages", () => {
  const calls = sc.longAccumulator();
  const sums = sc
    .range(0, 100, 1, 3)
    .map((n) => (calls.add(1), [n % 2, n]))
    .reduceByKey((a, b) => a + b, 2);
  const [first, second] = jobsOf(() => [sums.count(), sums.count()]);
  expect(first.stages.at(0)).toMatchObject({ tasks: 3, done: 3, status: "done" });
  expect([second.stages.at(0).status, calls.value]).toEqual(["skipped", 100]);
});

test("saves and checkpoints on a shared disk read back", () => {
  const folder = folderWith();
  sc.setCheckpointDir(join(folder, "checkpoints"));
  const pairs = sc.range(0, 4, 1, 2).map((n) => [n, new Set([BigInt(n)])]);
  pairs.checkpoint();
  pairs.saveAsObjectFile(join(folder, "objects"));
  pairs.keys().saveAsTextFile(join(folder, "text"));
  expect(sc.objectFile(join(folder, "objects")).collect()).toEqual([0, 1, 2, 3].map((n) => [n, new Set([BigInt(n)])]));
  expect(readdirSync(join(folder, "text"))).toEqual(["_SUCCESS", "part-00000", "part-00001"]);
  expect(readFileSync(join(folder, "text/part-00001"), "utf8")).toBe("2\n3\n");
});

test("read keeps the zeros of a partition's value", () => {
  const folder = join(folderWith(), "zips");
  spark.sql("select 1 n, '01234' zip, 7 day").write.partitionBy("zip", "day").parquet(folder);
  expect(spark.read.detect(folder).collect()).toEqual([{ n: 1, zip: "01234", day: 7 }]);
});

test("a missing path says whose paths they are", () => {
  expect(errorOf(() => sc.textFile("README.md").count()).message).toMatch(/does not exist.*Paths are the cluster's/);
});

test("overwrite refuses a folder that holds the program's working folder", async () => {
  const folder = folderWith({ "project/mine.txt": "kept" });
  const code = 'spark.range(1).write.mode("overwrite").csv(args[0])';
  const { stderr } = await shell(["--master", MASTER, "-e", code, `${folder}/project/..`], {
    cwd: join(folder, "project"),
  });
  expect(stderr).toContain("would remove the working folder");
  expect(existsSync(join(folder, "project/mine.txt"))).toBe(true);
});

describe("HDFS", () => {
  const lines = Array.from({ length: 5000 }, (_, i) => `é ${i}`);
  let hdfs;
  beforeAll(async () => {
    const folder = folderWith({ "lines.txt": lines.join("\r\n"), "prices.csv": "name;price\nx;1,5\n" });
    cpSync(join(ROOT, "samples/small.txt"), join(folder, "log.txt"));
    hdfs = await startHdfs(folder);
  });
  afterAll(() => hdfs?.stop());

  test("the log analysis runs from it, and the embedded engine points to --master", async () => {
    const args = ["samples/image-log.ts", `${hdfs.url}/data/log.txt`];
    const { stdout, stderr } = await shell(["--master", MASTER, ...args]);
    expect(countRows(stdout), stderr).toEqual([...EXPECTED_COUNTS, ...EXPECTED_COUNTS]);
    expect((await shell(args)).stderr).toContain("--master sc://");
  });

  test("splits give each line once, also beside other input, and a save reads back", () => {
    const split = sc.textFile(`${hdfs.url}/data/lines.txt`, 3);
    expect([split.getNumPartitions() >= 3, split.collect()]).toEqual([true, lines]);
    split
      .union(sc.textFile(fileWith("last\n")))
      .coalesce(1)
      .saveAsTextFile(`${hdfs.url}/saved`);
    expect(sc.textFile(`${hdfs.url}/saved`).collect()).toEqual([...lines, "last"]);
    expect(errorOf(() => split.saveAsTextFile(`${hdfs.url}/saved`)).message).toContain("already exists");
  });

  test("a Delta table's files are refused there", () => {
    const table = `${hdfs.url}/table`;
    spark.range(1).write.parquet(table);
    spark.sql("select '{}'").write.text(`${table}/_delta_log`);
    expect(errorOf(() => sc.textFile(`${table}/*.parquet`).count()).message).toContain("is a Delta table");
    expect(errorOf(() => spark.read.detect(table).count()).message).toContain("is a Delta table");
  });

  test("a dozen requests at once, in a job and in clearing up, print no warning", async () => {
    const code = `
      const cached = Array.from({ length: 12 }, () => sc.range(0, 1, 1, 1).cache());
      console.log(sc.union(cached).count());
      for (const rdd of cached) rdd.unpersist();
      console.log(sc.textFile(Array(12).fill(args[0]).join()).first())`;
    const { stdout, stderr } = await shell(["--master", MASTER, "-e", code, `${hdfs.url}/data/prices.csv`]);
    expect([stdout, stderr]).toEqual(["12\nname;price\n", ""]);
  });

  test("read works out a file's layout there, and a missing file is named", async () => {
    const code =
      'console.log(JSON.stringify(read(args[0] + "prices.csv").collect())); sc.textFile(args[0] + "absent").count()';
    const { stdout, stderr } = await shell(["--master", MASTER, "-e", code, `${hdfs.url}/data/`]);
    expect(stdout, stderr).toBe('[{"name":"x","price":1.5}]\n');
    expect(stderr).toContain(`Input path does not exist: ${hdfs.url}/data/absent`);
  });
});
