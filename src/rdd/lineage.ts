/** Describes datasets and their lineage in words. */
import { locate } from "../closure/scripts.js";
import { visible } from "../display/escape.js";
import type { NodeReport } from "../plan/engine.js";
import type { CallSite } from "../plan/errors.js";
import type { Operation, PlanNode } from "../plan/nodes.js";
import { formatBytes } from "../plan/settings.js";

/** Spark's names for the same kinds of dataset. */
const CLASS_NAMES: Record<Operation["kind"], string> = {
  files: "FileRDD",
  tableFiles: "FileScanRDD",
  detectedFiles: "FileScanRDD",
  query: "SQLExecutionRDD",
  queryLines: "SQLExecutionRDD",
  clusterRows: "SQLExecutionRDD",
  relation: "MapPartitionsRDD",
  collection: "ParallelCollectionRDD",
  range: "RangeRDD",
  step: "MapPartitionsRDD",
  union: "UnionRDD",
  cartesian: "CartesianRDD",
  coalesce: "CoalescedRDD",
  coalesceBySize: "CoalescedRDD",
  repartition: "ShuffledRDD",
  partitionBy: "ShuffledRDD",
  aggregate: "ShuffledRDD",
  join: "CoGroupedRDD",
  checkpoint: "CheckpointRDD",
};
const WIDE = new Set<Operation["kind"]>(["coalesceBySize", "repartition", "partitionBy", "aggregate", "join"]);
/** Deeper branches are drawn at this depth, so that a long chain of shuffles doesn't make a huge triangle. */
const MAX_INDENT = 90;

export const names = new WeakMap<PlanNode, string>();

/** Such as "cell 3" or "job.ts:12"; null if the user's code didn't make the call. */
export function placeOfCall({ position }: CallSite): string | null {
  const where = position && locate(position);
  return where && (/^cell \d+$/.test(where.source) ? where.source : `${where.source}:${where.line}`);
}

export function describeNode(node: PlanNode, withOperator = false): string {
  const { id, operation, site } = node;
  const name = names.get(node) ?? (operation.kind === "files" ? operation.paths : null);
  const where = placeOfCall(site);
  const place = where ? ` at ${where}` : "";
  return visible(
    `${name === null ? "" : `${name} `}${CLASS_NAMES[operation.kind]}[${id}]${withOperator ? ` at ${site.operator}` : ""}${place}`,
  );
}

/** A sort that samples its own input lists that input twice. */
export const inputsOf = ({ operation, parents }: PlanNode): PlanNode[] =>
  operation.kind === "join"
    ? parents.slice(0, operation.sides)
    : WIDE.has(operation.kind)
      ? parents.slice(0, 1)
      : parents;

/** Whether a node reads one of its inputs through a shuffle, or is likely to. */
export const isShuffled = (node: PlanNode, report: NodeReport | undefined, input: number): boolean =>
  report?.shuffled?.[input] ?? WIDE.has(node.operation.kind);

export function notesOn(node: PlanNode, report: NodeReport | undefined): string[] {
  const notes = [...(report?.choices ?? [])];
  if (report?.partitions === null && WIDE.has(node.operation.kind)) notes.push("decided when it first runs");
  if (node.persisted)
    notes.push(`cached: ${report?.cachedPartitions ?? 0} partitions, ${formatBytes(report?.cachedBytes ?? 0)}`);
  return notes;
}

/** As in Spark, `+-` starts a stage, and the number in brackets is its partitions. */
export function debugString(root: PlanNode, reports: NodeReport[]): string {
  const byId = new Map(reports.map((report) => [report.id, report]));
  const lines: string[] = [];
  const drawn = new Set<PlanNode>();
  const stack = [{ node: root, indent: "", lead: "" as string | null }];
  for (let next = stack.pop(); next; next = stack.pop()) {
    const { node, lead } = next;
    const report = byId.get(node.id);
    const indent = lead ? `${next.indent}   `.slice(0, MAX_INDENT) : next.indent;
    const prefix = lead === null ? `${indent} |  ` : `${next.indent}${lead}(${report?.partitions ?? "?"}) `;
    const isRepeat = drawn.has(node);
    lines.push(prefix + describeNode(node, true) + (isRepeat ? " (as above)" : ""));
    if (isRepeat) continue;
    drawn.add(node);
    for (const note of notesOn(node, report)) lines.push(`${indent} |      ${note}`);
    const parents = inputsOf(node).map((parent, i) => ({
      node: parent,
      indent,
      lead: isShuffled(node, report, i) ? " +-" : null,
    }));
    for (const parent of parents.reverse()) stack.push(parent);
  }
  return lines.join("\n");
}
