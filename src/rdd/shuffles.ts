/** The plan nodes that operators by key are made of. */
import type { PlanNode } from "../plan/nodes.js";
import type { Aggregator, JoinType } from "../plan/steps.js";
import type { Call } from "./call.js";

export function aggregated(call: Call, pairs: PlanNode, aggregator: Aggregator, partitioning: unknown): PlanNode {
  const [partitioner, ...sampled] = call.partitioner(partitioning);
  return call.node({ kind: "aggregate", aggregator, partitioner }, [pairs, ...sampled]);
}

export function joined(call: Call, sides: PlanNode[], type: JoinType, partitioning: unknown): PlanNode {
  const [partitioner, ...sampled] = call.partitioner(partitioning);
  return call.node({ kind: "join", type, partitioner, sides: sides.length }, [...sides, ...sampled]);
}

export function sorted(call: Call, pairs: PlanNode, ascending: unknown, numPartitions: unknown): PlanNode {
  const partitions = numPartitions === undefined ? null : call.count(numPartitions, "number of partitions", 1);
  const partitioner = { scheme: "range", partitions, ascending: call.flag(ascending, "ascending") } as const;
  return call.node({ kind: "partitionBy", partitioner, sort: ascending ? "ascending" : "descending" }, [pairs]);
}

/** Each record as the key of a pair. */
export const asKeys = (call: Call, node: PlanNode): PlanNode => call.step(node, { op: "asKeys" });
