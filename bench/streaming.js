// Runs 10,000 batches of a windowed stream with state, as fast as they go, and shows that nothing grows with them.
import assert from "node:assert";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SparkConf, SparkContext, StreamingContext } from "sparkts";
import { SCALE } from "./data.js";
import { peakOf } from "./measure.js";

const BATCHES = 10_000 * SCALE;
const scratch = mkdtempSync(join(tmpdir(), "bench-"));
const sc = new SparkContext(new SparkConf().set("spark.local.dir", scratch));
const ssc = new StreamingContext(sc, 1);
const queue = [sc.range(100)];
const totals = ssc
  .queueStream(queue)
  .map((n) => [n % 10, 1])
  .reduceByKeyAndWindow((a, b) => a + b, 3)
  .updateStateByKey(([count = 0], total) => (total ?? 0) + count);

const rows = {};
let [done, since, files] = [0, performance.now(), 0];
totals.foreachRDD((rdd) => {
  if (++done % 10 === 0) files = Math.max(files, readdirSync(scratch, { recursive: true }).length);
  if (done % (BATCHES / 5) === 0) {
    rows[done] = {
      "ms a batch": +((performance.now() - since) / (BATCHES / 5)).toFixed(1),
      "largest process so far (MB)": Math.round(peakOf(process.pid)),
      "most files": files,
      lineage: rdd.toDebugString().split("\n").length,
    };
    [since, files] = [performance.now(), 0];
  }
  if (done < BATCHES) return void queue.push(sc.range(100));
  assert.strictEqual(rdd.values().sum(), 100 * (3 * BATCHES - 3));
  void ssc.stop(true, false);
});
ssc.start();
await ssc.awaitTermination();
rmSync(scratch, { recursive: true });
console.table(rows);
