// A driver that does what its parent asks, until the injector kills it.
import { join } from "node:path";
import { SparkSession } from "sparkts";
import { SparkError } from "../../dist/plan/errors.js";
import { ACTIONS, load, save, SOURCES, STEPS } from "./programs.js";

const spark = SparkSession.builder()
  .master("local[2]")
  .config("spark.local.dir", join(process.env.FAULTS_ROOT, "temporary"))
  .config("spark.shuffle.spill.numElementsForceSpillThreshold", 500)
  .getOrCreate();
const sc = spark.sparkContext;

let latest = null;

function build({ count, source, steps, action, output }, path) {
  let rdd = SOURCES[source](sc, count, spark);
  for (const step of steps) rdd = STEPS[step](rdd, sc, count);
  return output ? () => save(rdd, output, path) : ACTIONS[action](rdd, count);
}

const REQUESTS = {
  run({ program, path }) {
    spark.catalog.clearCache();
    latest = null;
    latest = build(program, path);
    return latest();
  },
  runAgain: () => latest(),
  saveOld: ({ program, path, count }) => save(sc.range(-count, 0, 1, 2), { ...program.output, mode: "error" }, path),
  load: ({ program, path }) => load(spark, program.output, path),
  /** A job waits for the engine, which first cleans up after dead drivers. */
  ready: () => sc.range(0, 2, 1, 2).count(),
};

process.on("message", (request) => {
  try {
    process.send({ value: REQUESTS[request.kind](request) });
  } catch (error) {
    process.send({ error: error instanceof SparkError ? error.message : `Not a SparkError: ${error.stack}` });
  }
});
