import { existsSync, readdirSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { TaskContext } from "sparkts";
import { describe, expect, test } from "vitest";
import { context, jobsOf, sorted } from "../support/contexts.js";
import { BIN, folderWith } from "../support/files.js";
import { isRunning, shell, start } from "../support/processes.js";

const temporary = folderWith();
const sc = context(
  { "spark.local.dir": temporary, "spark.executor.memory": "64m", "spark.driver.maxResultSize": "1m" },
  "local[2]",
);
const add = (a, b) => a + b;
const filesIn = (folder, kind) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.includes(`${kind}-`))
    .map((name) => join(folder, name));
const isFirstAttemptAt = (partition) =>
  TaskContext.get().attemptNumber() === 0 && TaskContext.get().partitionId() === partition;
const die = () => process.kill(process.pid, "SIGKILL");

describe("recovery", () => {
  test("executors killed in both stages give the same answer, and accumulators count once", () => {
    const seen = sc.longAccumulator();
    const sums = sc
      .range(0, 1000, 1, 4)
      .map((n) => (seen.add(1), n === 300 && isFirstAttemptAt(1) && die(), [n % 2, n]))
      .reduceByKey(add, 2)
      .map((pair) => (isFirstAttemptAt(0) && die(), pair));
    const [job] = jobsOf(() =>
      expect(sums.collect()).toEqual([
        [0, 249_500],
        [1, 250_000],
      ]),
    );
    expect([seen.value, job.stages.map(({ failed, done }) => [failed, done])]).toEqual([
      1000,
      [
        [1, 4],
        [1, 2],
      ],
    ]);
  });

  test("results that a dying task had already sent are not repeated", () => {
    const rdd = sc.range(0, 100_000, 1, 1).map((n) => (n === 90_000 && isFirstAttemptAt(0) && die(), n));
    expect(rdd.collect()).toEqual(sc.range(100_000).collect());
  });

  test.each([
    ["deleted", (file) => rmSync(file)],
    ["cut short", (file) => truncateSync(file, 3)],
  ])("shuffle files and cached blocks that are %s are computed again", (_, damage) => {
    const mapped = sc.longAccumulator();
    const cached = sc
      .range(0, 100, 1, 3)
      .map((n) => (mapped.add(1), [n % 10, n]))
      .reduceByKey(add)
      .cache();
    const result = cached
      .map(([key, sum]) => [key % 2, sum])
      .groupByKey()
      .mapValues((sums) => sums.reduce(add));
    const expected = [
      [0, 2450],
      [1, 2500],
    ];
    expect(sorted(result.collect())).toEqual(expected);
    for (const kinds of [["cache"], ["shuffle"], ["cache", "shuffle"]]) {
      for (const kind of kinds) filesIn(temporary, kind).forEach(damage);
      expect([sorted(result.collect()), cached.count(), mapped.value]).toEqual([expected, 10, 100]);
    }
  });

  test("only the lost map output is computed again", () => {
    const before = filesIn(temporary, "shuffle");
    const rdd = sc.range(0, 100, 1, 5).repartition(2);
    rdd.count();
    rmSync(filesIn(temporary, "shuffle").find((file) => !before.includes(file)));
    const [job] = jobsOf(() => expect(rdd.sum()).toBe(4950));
    expect(job.stages.map(({ status, done }) => [status, done])).toEqual([
      ["skipped", 0],
      ["done", 2],
      ["done", 1],
    ]);
  });

  test("code that throws is tried again only if spark.task.maxFailures says so", () => {
    const flaky = (from) => {
      const calls = from.longAccumulator();
      from.range(4).foreach(() => {
        calls.add(1);
        if (TaskContext.get().attemptNumber() < 2) throw new Error("flaky");
      });
      return calls.value;
    };
    expect(() => flaky(sc)).toThrow(/flaky[^]*task \d$/);
    expect(() => flaky(context({}, "local[1,2]"))).toThrow("2 attempts");
    expect(flaky(context({ "spark.task.maxFailures": 3 }, "local"))).toBe(4);
  });
});

describe("a job ends with a clear error, and the next one runs", () => {
  test.each([
    [() => sc.range(1).foreach(() => process.exit(7)), /exited with status 7[^]*4 attempts/],
    [
      () =>
        sc.range(1).foreach(() => {
          for (const hoard = []; ;) hoard.push({ n: hoard.length });
        }),
      /ran out of memory \(64 MB\).*spark.executor.memory/,
    ],
    [
      () =>
        sc.range(1).foreach(function recurse() {
          return 1 + recurse();
        }),
      /Maximum call stack/,
    ],
    [
      () => sc.range(1e12).collect(),
      /larger than spark.driver.maxResultSize \(1.0 MB\).*take.*toLocalIterator.*saveAsTextFile/,
    ],
    [
      () =>
        sc.range(0, 2, 1, 2).foreach((n) => {
          while (n === 0);
          throw new Error("one fails, one hangs");
        }),
      /one fails/,
    ],
  ])("%s", (action, message) => {
    expect(action).toThrow(message);
    expect(sc.range(10).sum()).toBe(45);
  });

  test("a result that would fill the driver's heap", async () => {
    const code =
      "try { sc.range(5e6).map(n => ({ a: [n], b: [n] })).collect() } catch (e) { console.log(e.message) }\nsc.range(3).count()";
    const { stdout } = await shell(["-e", code], { env: { ...process.env, NODE_OPTIONS: "--max-old-space-size=200" } });
    expect(stdout).toMatch(/doesn't fit in the driver's memory.*\n3\n$/);
  });

  test("a lost checkpoint", () => {
    const rdd = sc.range(5).localCheckpoint();
    rdd.count();
    filesIn(temporary, "checkpoint").forEach((file) => rmSync(file));
    expect(() => rdd.count()).toThrow("its lineage is gone");
  });
});

describe("saves are whole or absent", () => {
  test("after a failure, a retry or an existing folder", () => {
    const folder = folderWith();
    const out = join(folder, "out");
    expect(() =>
      sc
        .range(0, 4, 1, 4)
        .map((n) => (n === 3 ? n.a.b : n))
        .saveAsTextFile(out),
    ).toThrow("TypeError");
    expect(readdirSync(folder)).toEqual([]);
    sc.range(0, 100_000, 1, 1)
      .map((n) => (n === 90_000 && isFirstAttemptAt(0) && die(), n))
      .saveAsTextFile(out);
    expect(() => sc.range(1).saveAsTextFile(out)).toThrow("already exists");
    expect([readdirSync(out), sc.textFile(out).count()]).toEqual([["_SUCCESS", "part-00000"], 100_000]);
  });

  test.skipIf(process.platform === "win32").each(["SIGINT", "SIGKILL"])("after %s", async (signal) => {
    const cwd = folderWith();
    const code =
      'sc.range(0, 4, 1, 4).map(n => { if (n === 3) { console.log("stuck"); for (;;) {} } return n }).saveAsTextFile("out")';
    const { child, done } = start(process.execPath, [BIN, "-e", code], { cwd });
    child.stdout.once("data", () => child.kill(signal));
    await done;
    expect(existsSync(join(cwd, "out"))).toBe(false);
    await expect.poll(() => readdirSync(cwd)).toEqual([]);
  });

  test.skipIf(process.platform === "win32")("when no more can be written", async () => {
    const cwd = folderWith();
    const args = [
      "-c",
      'ulimit -f 100; exec "$@"',
      "sh",
      process.execPath,
      BIN,
      "-e",
      'sc.range(1e6).saveAsTextFile("out")',
    ];
    expect(await start("sh", args, { cwd }).done).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("Can't write in"),
    });
    expect(readdirSync(cwd)).toEqual([]);
  });
});

describe("temporary files", () => {
  test("go when nothing refers to them any more, and stay while something does", async () => {
    const folder = folderWith();
    const own = context({ "spark.local.dir": folder }, "local[2]");
    const build = () =>
      own
        .range(100)
        .keyBy((n) => n % 5)
        .reduceByKey(add)
        .cache();
    const kept = build().values();
    kept.count();
    const stored = () => [...filesIn(folder, "shuffle"), ...filesIn(folder, "cache")];
    const needed = stored();
    for (let i = 0; i < 250; i++) build().count();
    // Even in a loop that never yields.
    expect(stored().length).toBeLessThan(150 * needed.length);
    await expect.poll(stored).toEqual(needed);
    expect(kept.sum()).toBe(4950);
  });

  test("and executors go with sc.stop()", () => {
    const folder = folderWith();
    const own = context({ "spark.local.dir": folder }, "local[2]");
    const rdd = own
      .range(2)
      .repartition(2)
      .mapPartitions(() => [process.pid]);
    const pids = rdd.collect();
    own.stop();
    expect([pids.filter(isRunning), readdirSync(folder), own.isStopped]).toEqual([[], [], true]);
    expect(() => rdd.count()).toThrow("stopped");
  });
});
