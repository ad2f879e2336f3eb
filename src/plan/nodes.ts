import type { CallSite } from "./errors.js";
import type { DetectedReader, DetectedSplit } from "./sql/detection.js";
import type { NativeQuery, TableReader } from "./sql/tasks.js";
import type { Aggregator, Closure, JoinType, Records, Step } from "./steps.js";
import type { LineBlock } from "./task.js";

export type FileFormat = "lines" | "wholeText" | "objects";

/** The partitioning that an operator asks for. Where `partitions` is null the engine chooses. */
export type PartitionerSpec =
  | { scheme: "auto" }
  | { scheme: "hash"; partitions: number }
  | { scheme: "custom"; partitions: number; fn: Closure }
  /** Ranges come from the keys of the node's last parent. */
  | { scheme: "range"; partitions: number | null; ascending: boolean };

/** Files of a plugin's file system, which is captured. */
export interface RemoteInput {
  system: Closure;
  files: { path: string; size: number; version?: string }[];
}

export type Operation =
  | {
      kind: "files";
      format: FileFormat;
      paths: string;
      folder: string;
      minPartitions: number | null;
      remote?: RemoteInput;
    }
  /** The rows of CSV, JSON or text files, or what a survey finds out about them. */
  | { kind: "tableFiles"; files: { path: string; size: number }[]; reader: TableReader }
  /** Files whose layout was worked out. */
  | { kind: "detectedFiles"; partitions: DetectedSplit[][]; reader: DetectedReader }
  /** One partition, of the text that a statement in DuckDB's SQL gives. */
  | { kind: "query"; query: NativeQuery }
  /** The lines in a temporary file that such a statement wrote. */
  | { kind: "queryLines"; path: string; partitions: LineBlock[][] }
  /** The records of a Dataset. Before a job, the driver replaces it with the nodes that compute them. */
  | { kind: "relation"; lower: () => PlanNode }
  /** On a cluster: a plan in Spark's protocol that gives lines of JSON, and the step that makes records of them. */
  | { kind: "clusterRows"; lines: object; decode: Step }
  | { kind: "collection"; partitions: Records[] }
  | { kind: "range"; start: number; step: number; count: number; partitions: number }
  /** One step over the matching partitions of every parent. */
  | { kind: "step"; step: Step; keepsPartitioning: boolean }
  | { kind: "union" | "cartesian" }
  | { kind: "coalesce"; partitions: number }
  | { kind: "coalesceBySize"; bytes: number }
  | { kind: "repartition"; partitions: number }
  | { kind: "partitionBy"; partitioner: PartitionerSpec; sort: "ascending" | "descending" | null }
  | { kind: "aggregate"; partitioner: PartitionerSpec; aggregator: Aggregator }
  | { kind: "join"; partitioner: PartitionerSpec; type: JoinType; sides: number }
  /** What an engine makes of a node once it has stored its checkpoint; the lineage is gone. */
  | { kind: "checkpoint" };

/** One dataset in a lineage. An engine may drop what it stored for a node once the node is garbage. */
export interface PlanNode {
  readonly id: number;
  readonly site: CallSite;
  operation: Operation;
  parents: PlanNode[];
  persisted: boolean;
  /** Asks the next job to store it for good: in `folder`, or with the engine's temporary files. */
  checkpoint: { folder: string | null } | null;
  /** For a node that reads a file of the driver's: writes it again if it is lost. It is called before each job. */
  restore?: () => void;
}

/** A node and all its ancestors, each once, parents first. Lineages can be too deep for recursion. */
export function lineageOf<Node extends { id: number; parents: Node[] }>(root: Node): Node[] {
  const found = new Set([root]);
  for (const node of found) for (const parent of node.parents) found.add(parent);
  // Ids nearly give the order, but a Dataset's node gets its parents after it was made.
  const ordered = new Set<Node>();
  const pending = [...found].sort((a, b) => b.id - a.id);
  for (let node = pending.pop(); node; node = pending.pop()) {
    const waiting = node.parents.filter((parent) => !ordered.has(parent));
    if (waiting.length > 0) pending.push(node, ...waiting);
    else ordered.add(node);
  }
  return [...ordered];
}
