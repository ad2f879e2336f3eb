/** What passes between the driver and the executors of a Spark cluster. engines/spark/bridge.py carries it. */
import type { UserFunction } from "./sql/expressions.js";
import type { ExecutorReply, InJob, Slice, StageDefinition, TaskFault } from "./task.js";

/**
 * What Spark's rows hold for a task: stored blocks, lines from part of a file, a whole file, or a query's rows. For
 * `rows` there is one task, which stands for whichever partition Spark gives it.
 */
export type Feed = "blocks" | "lines" | "file" | "rows";

export interface FedTask {
  /** The key of its rows. */
  key: string;
  partition: number;
  slice: Slice;
}

export interface StageWork {
  kind: "stage";
  stage: StageDefinition;
  feed: Feed;
  tasks: FedTask[];
  /** The number that the blocks it stores are known by. */
  piece: number;
  /** Uploaded files of blocks, for every task. */
  shared: string[];
  /** The folder that a save writes its attempts in; null hands the lines to Spark. */
  staging: string | null;
  destroyed: string[];
}

export type Work = (
  | StageWork
  | { kind: "service"; name: string; args: unknown[] }
  | { kind: "udf"; udf: UserFunction; zone: string; destroyed: string[] }
) & {
  /** Why some packages weren't sent, by their names. */
  refused: Record<string, string>;
};

/** What the bridge tells Node about the Spark task that it is in. */
export interface SparkTask {
  stage: number;
  partition: number;
  attempt: number;
  attemptId: number;
  /** The keys that had rows. Each key's data is in the file `input-KEY` in `folder`. */
  keys: string[];
  folder: string;
  /** Where the session's uploaded files are, and where its modules were unpacked. */
  files: string;
  mirror: string;
}

/** A row from an executor is a unit (its task's partition), a bucket and bytes. These are no buckets. */
export const Bucket = { replies: -1, failure: -2, done: -3 } as const;

/** A stored block starts with its piece, unit, bucket, position in its unit and length, in 4 bytes each. */
export const BLOCK_HEADER = 20;

export interface TaskEnd {
  type: "end";
  task: SparkTask;
  executor: string;
  milliseconds: number;
  output: string;
}

export type ClusterReply = ExecutorReply | TaskEnd | { type: "answer"; value: unknown };

/** Why Node gave up. It reaches the driver inside the text of Spark's error, as JSON in base64 after the mark. */
export type ClusterFailure =
  | { kind: "task"; fault: TaskFault; printed: string; partition: number; stage: number; attempt: number }
  | { kind: "error"; message: string };

export const FAILURE_MARK = "SPARKTS_FAILURE:";

/** What the driver asks of the engine's thread, besides jobs. Plans and requests are messages of Spark Connect. */
export type Question =
  | { kind: "connect" }
  | { kind: "cores" }
  | { kind: "call"; method: "AnalyzePlan" | "Config"; request: object }
  | ({ kind: "execute"; plan: object; isLines: boolean } & InJob)
  | ({ kind: "udf"; udf: UserFunction; zone: string; typeJson: string } & InJob)
  | ({ kind: "heads"; paths: string[]; format: "csv" | "json" | "parquet" | null; encoding: string | null } & InJob)
  | { kind: "checkOverwrite"; path: string }
  | { kind: "dropTable"; id: number };
