import type { CallSite } from "./errors.js";

export type RunStatus = "running" | "done" | "failed" | "cancelled";

/** The keys that one task gathered values for, in groupByKey, cogroup or a join. */
export interface Grouping {
  site: CallSite;
  keys: number;
  values: number;
  /** How many values each of a few keys has. */
  sample: number[];
  largest: { key: string; values: number };
}

/** One attempt at a task. */
export interface TaskReport {
  partition: number;
  attempt: number;
  status: Exclude<RunStatus, "running">;
  executor: string;
  milliseconds: number;
  gcMilliseconds: number;
  recordsRead: number;
  /** From files, and from shuffles or the cache. */
  inputBytes: number;
  storedBytes: number;
  shuffleBytes: number;
  spillBytes: number;
  resultRecords: number;
  resultBytes: number;
  groupings: Grouping[];
  error: string | null;
}

export interface StageDetails {
  site: CallSite;
  partitions: number;
  tasks: TaskReport[];
  /** The datasets that it computed with a callback, and that aren't cached. */
  computed: { id: number; site: CallSite }[];
  largestClosure: { site: CallSite; bytes: number } | null;
}

export interface StageProgress {
  id: number;
  name: string;
  /** A stage is skipped when an earlier job left its shuffle files. */
  status: RunStatus | "skipped";
  tasks: number;
  done: number;
  running: number;
  failed: number;
  /** From 0 to 1, counting the part that running tasks have read. */
  fraction: number;
  recordsRead: number;
  bytesRead: number;
  shuffleBytes: number;
  spillBytes: number;
  milliseconds: number;
  /** Only in a job's last report, and not for a skipped stage. */
  details?: StageDetails;
}

/** The whole state of a job. Each report replaces the one before. */
export interface JobProgress {
  id: number;
  action: string;
  status: RunStatus;
  stages: StageProgress[];
  /** What the engine chose by itself, such as a join strategy; the routine ones last. */
  choices: string[];
  milliseconds: number;
}
