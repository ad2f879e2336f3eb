// Runs jobs whose data is many times the executors' memory, and reports the largest process against that setting.
import assert from "node:assert";
import { manyKeys } from "./data.js";
import { measure, SHELL } from "./measure.js";

const MEMORY_MB = 256;
const { path, keys, lines } = manyKeys();
const PAIRS = `const lines = sc.textFile(args[0]), pairs = lines.map((line) => [line.slice(0, 16), line.slice(17)]);`;
const ascending = `(it) => { let last = ""; return it.filter(([key]) => { const ok = key >= last; last = key; return ok; }); }`;

/** Each runs with the partitions that the engine picks, and with two, which forces it to spill. */
const JOBS = {
  reduceByKey: [
    (n) => `pairs.mapValues(() => 1).reduceByKey((a, b) => a + b, ${n}).filter(([, n]) => n === 2).count()`,
    lines - keys,
  ],
  distinct: [(n) => `lines.distinct(${n}).count()`, keys],
  sortByKey: [(n) => `pairs.sortByKey(true, ${n}).mapPartitions(${ascending}).count()`, lines],
  join: [(n) => `pairs.join(pairs.mapValues((text) => text.length), ${n}).count()`, keys + 3 * (lines - keys)],
};

const results = {};
for (const [name, [code, expected]] of Object.entries(JOBS)) {
  for (const partitions of [undefined, 2]) {
    const label = `${name}, ${partitions ?? "automatic"} partitions`;
    if (process.argv[2] && !label.includes(process.argv[2])) continue;
    const { seconds, megabytes, stdout } = await measure([
      ...SHELL,
      "--conf",
      `spark.executor.memory=${MEMORY_MB}m`,
      "-e",
      PAIRS + code(partitions),
      path,
    ]);
    assert.equal(Number(stdout), expected, label);
    results[label] = {
      seconds: Math.round(seconds),
      "largest process (MB)": megabytes,
      "× the setting": +(megabytes / MEMORY_MB).toFixed(2),
    };
    console.error(label, results[label]);
  }
}
console.table(results);
