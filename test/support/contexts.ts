import { inspect } from "node:util";
import { SparkConf, SparkContext, SparkSession } from "sparkts";
import { afterAll, vi } from "vitest";
import { progressListeners } from "../../dist/context/session.js";

/** The suites that hold for any engine run on this master. */
export const MASTER = process.env.SPARKTS_TEST_MASTER ?? "local[2]";

export const IS_CLUSTER = MASTER.startsWith("sc://");

const contexts = [];
afterAll(() => contexts.forEach((sc) => sc.stop()));

export function context(settings = {}, master = MASTER) {
  contexts.push(new SparkContext(master, "test", new SparkConf().setAll(Object.entries(settings))));
  return contexts.at(-1);
}

export const session = (settings = {}, master = MASTER) =>
  SparkSession.builder()
    .sparkContext(context({ "spark.sql.session.timeZone": "UTC", ...settings }, master))
    .getOrCreate();

/** The last progress report of each job that `action` runs. */
export function jobsOf(action) {
  const jobs = [];
  const listener = (job) => job.status !== "running" && jobs.push(job);
  progressListeners.add(listener);
  try {
    action();
  } finally {
    progressListeners.delete(listener);
  }
  return jobs;
}

export const canonical = (value) =>
  inspect(value, { sorted: true, depth: null, maxArrayLength: null, breakLength: Infinity });

/** For comparing results whose order isn't promised. */
export const sorted = (values) =>
  values
    .map((value) => [canonical(value), value])
    .sort(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0))
    .map(([, value]) => value);

export function noticesOf(action) {
  const write = vi.spyOn(process.stderr, "write").mockImplementation(() => true);
  try {
    action();
    return write.mock.calls.join("");
  } finally {
    write.mockRestore();
  }
}

export function errorOf(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error("It didn't throw.");
}
