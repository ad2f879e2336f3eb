import { lineageOf, type PlanNode } from "../plan/nodes.js";
import type { RDD } from "./rdd.js";

/**
 * Calls `build` once, on stand-ins, and gives a function that puts the same operators on other RDDs. So callbacks are
 * captured and arguments are checked now, at the user's line, however often the operators are applied later.
 */
export function template<U>(
  standIns: RDD<unknown>[],
  build: (...inputs: never[]) => RDD<U>,
): (inputs: RDD<unknown>[]) => RDD<U> {
  const built = build(...(standIns as never[]));
  const lineage = lineageOf(built.node);
  return (inputs) => {
    const copies = new Map<PlanNode, PlanNode>(standIns.map(({ node }, i) => [node, inputs[i].node]));
    for (const node of lineage) {
      if (!node.parents.some((parent) => copies.has(parent))) continue;
      const parents = node.parents.map((parent) => copies.get(parent) ?? parent);
      copies.set(node, { ...node, id: ++built.driver.lastId, parents });
    }
    return built.derive(copies.get(built.node)!);
  };
}
