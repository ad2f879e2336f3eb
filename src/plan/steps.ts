import type { CallSite } from "./errors.js";
import type { RowStep } from "./sql/tasks.js";

/** A function or other value with everything that it refers to, frozen when it was captured. */
export type Closure = Uint8Array;

/** The classes that some blocks mention, by class key. */
export type ClassDefinitions = Record<string, Closure>;

/** Encoded records. Engines move these without looking inside. */
export interface Records {
  blocks: Uint8Array[];
  classes: ClassDefinitions;
}

/** How the values of one key become one result. */
export type Aggregator =
  | { kind: "group" }
  | { kind: "first" }
  | { kind: "count" }
  | { kind: "reduce"; merge: Closure }
  | { kind: "fold"; zero: Records; add: Closure; merge: Closure }
  | { kind: "combine"; create: Closure; add: Closure; merge: Closure };

/** Work on the records of one partition. Actions are steps too: they leave a few records for the driver. */
export type Step =
  | { op: "map" | "flatMap" | "filter" | "mapDefined" | "keyBy" | "mapValues" | "flatMapValues"; fn: Closure }
  | { op: "mapPartitions"; fn: Closure; withIndex: boolean }
  | { op: "zipPartitions"; fn: Closure }
  | { op: "keys" | "values" | "asKeys" | "glom" | "parseJson" | "zip" | "zipWithIndex" | "zipWithUniqueId" }
  | { op: "checkPairs" }
  | { op: "withKey"; key: Records }
  | { op: "pipe"; command: string[]; env: Record<string, string> }
  | { op: "sample"; withReplacement: boolean; from: number; to: number; seed: number }
  | { op: "sampleByKey"; withReplacement: boolean; fractions: Records; seed: number }
  /** `input` says whether the values are raw or were combined before a shuffle. */
  | { op: "aggregateByKey"; aggregator: Aggregator; input: "values" | "combined" }
  /** Combines what fits in memory, so one key may come out more than once. */
  | { op: "combineForShuffle"; aggregator: Aggregator }
  | { op: "sortByKey"; ascending: boolean }
  | { op: "join"; type: JoinType; hashed: 0 | 1 | null }
  | { op: "filterByKeys"; filter: Uint8Array }
  | { op: "foreach" | "foreachPartition" | "reduce"; fn: Closure }
  | { op: "aggregate"; zero: Records; fn: Closure }
  | { op: "best"; count: number; key: Closure | null; ascending: boolean }
  | { op: "reservoir"; count: number; seed: number }
  | { op: "sampleKeys"; count: number }
  | { op: "histogram"; edges: number[] }
  | { op: "distinctSketch"; precision: number }
  | { op: "count" | "stats" | "sum" }
  | RowStep;

export type JoinType = "cogroup" | "inner" | "left" | "right" | "full" | "subtract";

export interface LabelledStep {
  step: Step;
  site: CallSite;
}
