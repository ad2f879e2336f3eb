// Runs each job on sparkts and on its peers in turn, and checks that their answers agree.
// Arguments name the jobs to run, and BENCH_PEERS the peers. docs/performance.md has the set-up.
import assert from "node:assert";
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { tpch } from "../test/spark/tpch-data.js";
import { imageLog, links, ROOT, SCALE, words } from "./data.js";
import { describeRun, median, pairedRatio, RUNS, SHELL } from "./measure.js";
import { ENV, HAS_SPARK, PEERS, SPARK_SHELL, startPeer } from "./peers.js";

function tpchInput() {
  try {
    const path = join(ROOT, "bench/data", `tpch-${SCALE}.json`);
    writeFileSync(path, JSON.stringify(tpch(String(SCALE))));
    return path;
  } catch {
    console.error("TPC-H is left out: it needs pysail and tpchgen-cli.");
    return null;
  }
}

const INPUTS = {
  tiny: () => "",
  filter: () => words(181),
  words: () => words(181),
  log: () => imageLog(62),
  sort: () => words(181),
  join: () => 5_000_000 * SCALE,
  pagerank: links,
  group: () => imageLog(124),
  sql: () => imageLog(124),
  tpch: tpchInput,
};
const RDD_JOBS = ["filter", "words", "log", "sort", "join", "pagerank", "group"];
/** A job is repeated unmeasured until it has had this long to warm up. */
const WARM_UP_SECONDS = 2;

const isWanted = (job) => process.argv.length === 2 || process.argv.includes(job);
const names = Object.keys(PEERS).filter(
  (name) => name === "sparkts" || (process.env.BENCH_PEERS ?? name).includes(name),
);
/** For each job and peer, its runs. */
const runs = {};

function launch(name, [program, ...args], input = "") {
  const start = performance.now();
  const { stdout, stderr } = spawnSync(program, args, { input, env: ENV, cwd: ROOT, encoding: "utf8" });
  assert.match(stdout, /lines=100\b/, stderr);
  ((runs.launch ??= {})[name] ??= []).push({ seconds: (performance.now() - start) / 1000 });
}

for (let run = 0; run < RUNS && isWanted("launch"); run++) {
  const count = 'sc.textFile("samples/small.txt").count()';
  launch("sparkts", [process.execPath, ...SHELL, "-e", `"lines=" + ${count}`]);
  if (HAS_SPARK && names.includes("Scala")) launch("Scala", SPARK_SHELL, `println("lines=" + ${count})\n`);
  if (HAS_SPARK && names.includes("PySpark"))
    launch("PySpark", [
      ENV.PYSPARK_PYTHON,
      "-c",
      `import pyspark; sc = pyspark.SparkContext(); print("lines=%d" % ${count})`,
    ]);
}

const peers = new Map();
try {
  for (const job of Object.keys(INPUTS).filter(isWanted)) {
    const input = INPUTS[job]();
    const able = input === null ? [] : names.filter((name) => (PEERS[name].jobs ?? job).split(" ").includes(job));
    for (const name of able) {
      if (!peers.has(name)) peers.set(name, await startPeer(PEERS[name].command));
      for (let warm = 0; warm < WARM_UP_SECONDS;) warm += (await peers.get(name).run(job, input)).seconds + 0.01;
    }
    for (let run = 0; run < RUNS * (job === "tiny" ? 5 : 1); run++)
      for (const name of able) {
        const result = await peers.get(name).run(job, input);
        ((runs[job] ??= {})[name] ??= []).push(result);
        assert.strictEqual(result.answer, runs[job].sparkts[0].answer, `${name} and sparkts disagree on ${job}`);
      }
    console.error(`${job} is done`);
  }
} finally {
  await Promise.all([...peers.values()].map((peer) => peer.stop()));
}

const secondsOf = (results) => results.map(({ seconds }) => seconds);
const mapValues = (object, change) =>
  Object.fromEntries(
    Object.entries(object).flatMap(([key, value]) =>
      [change(value, key)].flatMap((changed) => (changed ? [[key, changed]] : [])),
    ),
  );
const tableOf = (figure) =>
  mapValues(runs, (byPeer) =>
    mapValues(byPeer, (results, name) => Number(figure(results, byPeer.sparkts, name).toPrecision(3))),
  );

const ratios = tableOf((results, ours, name) =>
  name === "sparkts" ? 0 : pairedRatio(secondsOf(results), secondsOf(ours)),
);
if (RDD_JOBS.every((job) => ratios[job])) {
  const meanOf = (name) => RDD_JOBS.reduce((product, job) => product * ratios[job][name], 1) ** (1 / RDD_JOBS.length);
  ratios["RDD jobs, geometric mean"] = mapValues(ratios.filter, (_, name) => Number(meanOf(name).toPrecision(3)));
}
console.log(`${describeRun()}\nSeconds`);
console.table(tableOf((results) => median(secondsOf(results))));
console.log("How many times as long as sparkts");
console.table(ratios);
console.log("Peak MB, of all processes");
console.table(tableOf((results) => Math.max(...results.map(({ megabytes = 0 }) => megabytes))));
