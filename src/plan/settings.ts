import { SparkError } from "./errors.js";
import { didYouMean, nearest } from "./nearest.js";

/** A Spark Connect server, and how to be let in. */
export interface Address {
  host: string;
  port: number;
  isSecure: boolean;
  token: string | null;
  user: string;
  userAgent: string;
  /** Sent with every call. */
  headers: Record<string, string>;
}

export interface ClusterSettings {
  address: Address;
  /** The command that starts Node on the executors. */
  node: string;
  /** How long to keep trying when the connection drops, in milliseconds. */
  patience: number;
  /** How often an idle session is kept alive. */
  heartbeat: number;
  /** The user's settings, of which the server takes those that it can change. */
  options: [key: string, value: string][];
}

/** What an engine is told about its context's configuration. */
export interface Settings {
  /** Null for the embedded engine. */
  cluster: ClusterSettings | null;
  cores: number;
  defaultParallelism: number | null;
  executorMemory: number;
  sqlMemory: number;
  maxResultSize: number;
  /** Attempts of a task whose code throws. */
  maxFailures: number;
  /** Attempts of a task whose executor dies. */
  maxExecutorLosses: number;
  localDir: string | null;
  broadcastThreshold: number;
  maxSplitBytes: number;
  shufflePartitionBytes: number;
  spillRecords: number;
}

/** Ours, all of which are read when a context starts. */
export const OWN_KEYS = [
  "sparkts.connect.heartbeat",
  "sparkts.connect.patience",
  "sparkts.executor.node",
  "sparkts.shuffle.partitionBytes",
  "sparkts.sql.memory",
];

/** Spark's that are read when a context starts. */
export const STARTING_KEYS = [
  "spark.default.parallelism",
  "spark.driver.maxResultSize",
  "spark.executor.memory",
  "spark.files.maxPartitionBytes",
  "spark.local.dir",
  "spark.master",
  "spark.task.maxFailures",
];

export const fixedAtStart = (key: string): string =>
  `${key} is fixed when the context starts. Give it with --conf, in .replrc, or to the SparkConf.`;

export function requireKnownIfOwn(key: string): void {
  if (!/^\s*sparkts\./i.test(key) || OWN_KEYS.includes(key)) return;
  const meant = didYouMean(nearest(key, OWN_KEYS, 1, 5));
  throw new SparkError(`There is no setting ${key}.${meant || ` Those of sparkts are ${OWN_KEYS.join(", ")}.`}`);
}

/** For a key that is set while the context runs. */
export function refuseOwnKey(key: string): void {
  requireKnownIfOwn(key);
  if (OWN_KEYS.includes(key)) throw new SparkError(fixedAtStart(key));
}

/** Reads a size such as `512m` or `2gb`; the units are powers of 1024, as in Spark. */
export function parseBytes(size: string | number, name: string, bareUnit = 1): number {
  const match = /^(\d+(?:\.\d+)?)\s*(b|[kmgt]i?b?)?$/i.exec(String(size).trim());
  if (!match) throw new SparkError(`${name} must be a size such as 512k, 128m or 2g, not "${size}"`);
  const unit = match[2] ? 1024 ** "bkmgt".indexOf(match[2][0].toLowerCase()) : bareUnit;
  return Math.round(Number(match[1]) * unit);
}

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log(Math.max(bytes, 1)) / Math.log(1024)));
  const scaled = bytes / 1024 ** power;
  return `${scaled.toFixed(power > 0 && scaled < 10 ? 1 : 0)} ${["B", "KB", "MB", "GB", "TB"][power]}`;
}

/** How Node is started for an executor. */
export function nodeFlags(memoryBytes: number): string[] {
  const megabytes = Math.floor(memoryBytes / 2 ** 20);
  const young = Math.min(32, Math.max(1, Math.floor(megabytes / 32)));
  return [
    `--max-old-space-size=${megabytes}`,
    `--min-semi-space-size=${Math.ceil(young / 2)}`,
    `--max-semi-space-size=${young}`,
    // Each step of a stage is a few frames deep, and a stage may have thousands.
    "--stack-size=3900",
    "--expose-gc",
  ];
}

export const isLoopback = (host: string): boolean => /^(localhost|127(\.\d+){3}|\[::1\])$/i.test(host);
