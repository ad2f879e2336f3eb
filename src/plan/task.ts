import type { CallSite, TaskFailure } from "./errors.js";
import type { FileFormat } from "./nodes.js";
import type { Grouping } from "./progress.js";
import type { DetectedReader, DetectedSplit } from "./sql/detection.js";
import type { NativeQuery, TableReader } from "./sql/tasks.js";
import type { ClassDefinitions, Closure, LabelledStep, Records } from "./steps.js";

/** The lines of a file that start after byte `start` (or at 0) and no later than byte `end`. */
export interface FileSplit {
  path: string;
  start: number;
  end: number;
  /** What the user knows the file as, if `path` is a copy. */
  name?: string;
  /** The file as it was when it was cut into splits. */
  listed?: { size: number; digest: string };
}

/** One whose path is a URL of a plugin's file system. */
export type RemoteSplit = FileSplit & { size: number; version?: string };

/** Blocks in one file, as offset and length in turn. */
export interface StoredBlocks {
  file: string;
  extents: number[];
}

/** Whole lines in a file of a query's rows. */
export interface LineBlock {
  offset: number;
  length: number;
  checksum: number;
}

export type Input =
  | { kind: "files"; format: FileFormat; splits: FileSplit[]; system?: Closure }
  /** `numbers` has each split's position among the source's files. */
  | { kind: "tableFiles"; reader: TableReader; splits: FileSplit[]; numbers: number[] }
  | { kind: "detectedFiles"; reader: DetectedReader; splits: DetectedSplit[] }
  | { kind: "query"; query: NativeQuery }
  | { kind: "queryLines"; path: string; blocks: LineBlock[] }
  | { kind: "records"; records: Records }
  | { kind: "range"; start: number; step: number; from: number; to: number }
  /** Blocks that a task wrote end in checksums. Those that the driver uploads to a cluster have none. */
  | { kind: "stored"; stored: StoredBlocks[]; classes: ClassDefinitions; hasChecksums?: boolean }
  | { kind: "concat"; slices: Slice[] }
  | { kind: "cartesian"; left: Slice; right: Slice }
  /** On a cluster: stored blocks, which Spark brings to the task. Null stands for all units, or all buckets. */
  | {
      kind: "fed";
      parts: [piece: number, units: number[] | null][];
      buckets: number[] | null;
      classes: ClassDefinitions;
    }
  /** A step that reads several slices side by side. */
  | { kind: "zip"; slices: Slice[]; call: StepCall }
  /** Computes a slice into `file`, then reads it from there. */
  | { kind: "persist"; slice: Slice; file: string };

/** A step, by its number in the stage, and the partition that it is applied to. */
export interface StepCall {
  step: number;
  index: number;
  partitions: number;
  /** Records in earlier partitions, for the steps that number them. */
  offset: number;
}

/** The recipe for one partition: an input, and the narrow steps fused onto it. */
export interface Slice {
  input: Input;
  calls: StepCall[];
}

/** How a shuffle picks a record's bucket. */
export type Routing =
  /** By the key's hash as Spark computes it, or (`spread`) by a scrambled one that patterns in keys can't skew. */
  | { scheme: "hash" | "spread"; buckets: number }
  | { scheme: "custom"; buckets: number; fn: Closure }
  | { scheme: "range"; buckets: number; samples: Records[]; ascending: boolean }
  | { scheme: "roundRobin"; buckets: number };

export type Sink =
  | { kind: "results"; limit: number | null }
  | { kind: "shuffle"; routing: Routing }
  /** Only counts them. */
  | { kind: "discard" }
  /** A Bloom filter of the keys. */
  | { kind: "keyFilter"; bytes: number }
  | { kind: "save"; format: "lines" | "objects" };

/** The driver's working folder, arguments and environment variables when a job started. */
export interface Surroundings {
  folder: string;
  argv: string[];
  env: Record<string, string | undefined>;
  /** On a cluster: the files of the modules that captured functions need. */
  modules?: string[];
}

/** What all tasks of a stage share. An executor is sent it once. */
export interface StageDefinition {
  id: number;
  site: CallSite;
  steps: LabelledStep[];
  sink: Sink;
  partitions: number;
  surroundings: Surroundings;
  broadcastFolder: string;
  memoryBytes: number;
  /** Spill after this many records, whatever memory is left. */
  spillRecords: number;
}

export interface Task {
  id: number;
  partition: number;
  attempt: number;
  slice: Slice;
  /** Where a shuffle or save is written. */
  output: string;
  /** A folder for this attempt's spill files; the task makes it if it needs it. */
  spillFolder: string;
}

/** A written file of blocks. `index` holds bucket, offset and length for each block. */
export interface BlockFile {
  file: string;
  index: number[];
  /** Of all its blocks and their buckets. It tells whether a file that was computed again came out the same. */
  digest: number;
  records: number;
  classes: ClassDefinitions;
}

/** Positions in a task's array of counters. */
export const Counter = {
  recordsRead: 0,
  recordsToRead: 1,
  bytesRead: 2,
  bytesToRead: 3,
  shuffleBytes: 4,
  spillBytes: 5,
  /** From 0 to 1, for a query, which reports its own progress. */
  queryFraction: 6,
  /** The part of `bytesRead` that came from shuffles and the cache. */
  storedBytes: 7,
  gcMilliseconds: 8,
} as const;
export const COUNTERS = Object.keys(Counter).length;

export interface TaskSuccess {
  /** Records that reached the sink. */
  records: number;
  /** The classes in the result blocks. */
  classes: ClassDefinitions;
  shuffle: BlockFile | null;
  persisted: BlockFile[];
  accumulators: Records | null;
  groupings: Grouping[];
  counters: number[];
}

export interface TaskFault extends Omit<TaskFailure, "stage" | "task" | "attempts"> {
  /** Set when the cause is a stored file that is missing or damaged. */
  lostFile: string | null;
}

export interface ExecutorRequest {
  /** Null when it is the stage of the executor's previous task. */
  stage: StageDefinition | null;
  task: Task;
}

export type ExecutorReply =
  | { type: "output"; stream: "stdout" | "stderr"; data: Uint8Array }
  | { type: "notice"; text: string }
  | { type: "block"; block: Uint8Array }
  /** The task starts again, so the blocks sent so far are void. */
  | { type: "restart" }
  | { type: "success"; success: TaskSuccess }
  | { type: "fault"; fault: TaskFault };

export function blocksIn({ file, index }: BlockFile, wanted: (bucket: number) => boolean): StoredBlocks {
  const extents: number[] = [];
  for (let i = 0; i < index.length; i += 3) if (wanted(index[i])) extents.push(index[i + 1], index[i + 2]);
  return { file, extents };
}

export function bytesIn({ extents }: StoredBlocks): number {
  let bytes = 0;
  for (let i = 1; i < extents.length; i += 2) bytes += extents[i];
  return bytes;
}

export const broadcastFile = (folder: string, key: string): string => `${folder}/broadcast-${key.replace(":", "-")}`;

/** An executor's pipes, beyond the standard three. Its watchdog thread reports counters on the last. */
export const ExecutorFd = { requests: 3, replies: 4, watchdog: 5 } as const;

/** The slices that an input is made of. */
export const partsOf = (input: Input): Slice[] =>
  "slices" in input
    ? input.slices
    : "slice" in input
      ? [input.slice]
      : "left" in input
        ? [input.left, input.right]
        : [];

/** The innermost slices, whose inputs are data. */
export function leavesOf(slice: Slice): Slice[] {
  const parts = partsOf(slice.input);
  return parts.length === 0 ? [slice] : parts.flatMap(leavesOf);
}

/** What comes with any request that runs as a job. */
export interface InJob {
  site: CallSite;
  aside?: string;
  surroundings: Surroundings;
}
