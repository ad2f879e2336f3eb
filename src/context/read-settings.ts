import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { SparkError } from "../plan/errors.js";
import { parseBytes, requireKnownIfOwn, type Settings } from "../plan/settings.js";
import { isClusterMaster, parseAddress, withoutToken } from "./address.js";
import type { SparkConf } from "./spark-conf.js";

const MEGABYTE = 1024 * 1024;
const MIN_EXECUTOR_MEMORY = 32 * MEGABYTE;
const MIN_SQL_MEMORY = 512 * MEGABYTE;
const MAX_CORES = 1024;

function readMaster(master: string): { cores: number; failures: number | null } {
  const match = /^local(?:\[(\*|[1-9]\d*)(?:\s*,\s*([1-9]\d*))?\])?$/.exec(master);
  if (isClusterMaster(master)) return { cores: 1, failures: null };
  if (!match || Number(match[1]) > MAX_CORES)
    throw new SparkError(
      `The master must be local, local[N] or local[*], with N from 1 to ${MAX_CORES}, or sc://host:port for a Spark server, not "${withoutToken(master)}".`,
    );
  return {
    cores: match[1] === "*" ? availableParallelism() : Number(match[1] ?? 1),
    failures: match[2] ? Number(match[2]) : null,
  };
}

/** Checks a configuration and fills in the defaults. Keys of Spark's that mean nothing here are passed over. */
export function readSettings(conf: SparkConf): Settings {
  for (const [key] of conf.getAll()) requireKnownIfOwn(key);
  const text = (key: string): string | null => conf.getOption(key);
  const size = (key: string, fallback: number, bareUnit = 1): number => {
    const value = text(key);
    return value === null ? fallback : parseBytes(value, key, bareUnit);
  };
  const count = (key: string): number | null => {
    const value = text(key);
    if (value !== null && !/^[1-9]\d*$/.test(value))
      throw new SparkError(`${key} must be a whole number, 1 or more, not "${value}"`);
    return value === null ? null : Number(value);
  };

  const master = conf.get("spark.master");
  const { cores, failures } = readMaster(master);
  const cluster = {
    node: text("sparkts.executor.node") ?? "node",
    patience: count("sparkts.connect.patience") ?? 30_000,
    heartbeat: count("sparkts.connect.heartbeat") ?? 60_000,
    options: conf.getAll().filter(([key]) => key !== "spark.master"),
  };
  const executorMemory = size("spark.executor.memory", 1024 * MEGABYTE, MEGABYTE);
  if (executorMemory < MIN_EXECUTOR_MEMORY) throw new SparkError("spark.executor.memory must be at least 32m");
  const maxFailures = failures ?? count("spark.task.maxFailures");
  const localDir = text("spark.local.dir");
  const threshold = "spark.sql.autoBroadcastJoinThreshold";
  return {
    cluster: isClusterMaster(master) ? { address: parseAddress(master, process.env), ...cluster } : null,
    cores,
    defaultParallelism: count("spark.default.parallelism"),
    executorMemory,
    sqlMemory: size("sparkts.sql.memory", Math.max(cores * executorMemory, MIN_SQL_MEMORY)),
    maxResultSize: size("spark.driver.maxResultSize", 1024 * MEGABYTE),
    maxFailures: maxFailures ?? 1,
    maxExecutorLosses: maxFailures ?? 4,
    localDir: localDir === null ? null : resolve(localDir.split(",")[0]),
    broadcastThreshold: /^-\d+[a-z]*$/i.test(text(threshold)?.trim() ?? "") ? -1 : size(threshold, 10 * MEGABYTE),
    maxSplitBytes: Math.max(1, size("spark.files.maxPartitionBytes", 32 * MEGABYTE)),
    shufflePartitionBytes: Math.max(1, size("sparkts.shuffle.partitionBytes", 32 * MEGABYTE)),
    spillRecords: count("spark.shuffle.spill.numElementsForceSpillThreshold") ?? Infinity,
  };
}
