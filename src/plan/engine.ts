import type { Question } from "./cluster.js";
import type { CallSite } from "./errors.js";
import type { PlanNode } from "./nodes.js";
import type { JobProgress } from "./progress.js";
import type { RowInput } from "./sql/tasks.js";
import type { Records } from "./steps.js";

export type Goal =
  /**
   * The records of some partitions (null for all), in order; at least `limit` of them if there are that many. Jobs with
   * the same `stream` fetch the partitions of one iterator, which must go together.
   */
  | { kind: "collect"; partitions: number[] | null; limit: number | null; stream?: number }
  | { kind: "save"; format: "lines" | "objects"; path: string }
  /** On a cluster: keeps the records there as lines of JSON, and fetches a `RowFile` for each partition. */
  | { kind: "table"; input: RowInput }
  /** Only settles the number of partitions, which may take running the stages before a shuffle. */
  | { kind: "partitions" };

export interface Job {
  plan: PlanNode;
  goal: Goal;
  site: CallSite;
  /** Names a job that only prepares what the user asked for. Such a job is reported only if it takes a while. */
  aside?: string;
}

export interface JobResult {
  partitions: number;
  results: Records[];
  /** For the goal `table`: its number, and Spark's plan for its lines. */
  table?: { id: number; lines: object };
}

export interface RunningJob {
  result: Promise<JobResult>;
  cancel(): void;
}

/** What an engine has settled about a node so far. */
export interface NodeReport {
  id: number;
  partitions: number | null;
  /** For each parent, whether its records come through a shuffle; null while undecided. */
  shuffled: boolean[] | null;
  choices: string[];
  cachedPartitions: number;
  cachedBytes: number;
}

/** A node that the user has asked to cache, and that a job has used since. */
export interface CacheReport extends Pick<NodeReport, "id" | "partitions" | "cachedPartitions" | "cachedBytes"> {
  site: CallSite;
}

export type EngineEvent =
  | { type: "progress"; job: JobProgress }
  | { type: "output"; stream: "stdout" | "stderr"; data: Uint8Array }
  | { type: "notice"; text: string }
  | { type: "accumulators"; updates: Records };

/** Runs plans. Events are delivered on the caller's thread, also while `run` blocks it. */
export interface Engine {
  run(job: Job): JobResult;
  start(job: Job): RunningJob;
  /** Runs no task. */
  describe(plan: PlanNode): NodeReport[];
  cached(): CacheReport[];
  unpersist(node: PlanNode): void;
  /** Stores a broadcast value, or removes it when given null. */
  broadcast(id: string, value: Records | null): void;
  /** Only for a cluster. */
  ask(question: Question): unknown;
  cancelAll(): void;
  stop(): void;
}
