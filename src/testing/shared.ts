import { SparkConf, SparkContext, SparkSession } from "../index.js";

const contexts = new Map<string, SparkContext>();

/**
 * One context for all the tests in a process that ask with the same settings. It starts when first asked for, and needs
 * no stopping. Unless the settings say otherwise it is `local[2]`, in UTC, so that results don't depend on the machine.
 * @example
 * const sc = sharedContext();
 * test("counts", () => assertRDDEquals(countWords(sc.parallelize(["a a"])), [["a", 2]]));
 */
export function sharedContext(settings: Record<string, string> = {}): SparkContext {
  const all = {
    "spark.master": "local[2]",
    "spark.app.name": "test",
    "spark.sql.session.timeZone": "UTC",
    ...settings,
  };
  const key = JSON.stringify(Object.entries(all).sort());
  if (contexts.get(key)?.isStopped !== false)
    contexts.set(key, new SparkContext(new SparkConf().setAll(Object.entries(all))));
  return contexts.get(key)!;
}

/** The session of `sharedContext(settings)`. */
export const sharedSession = (settings?: Record<string, string>): SparkSession =>
  SparkSession.builder().sparkContext(sharedContext(settings)).getOrCreate();
