/** A Spark Connect server reads no message that is nested over 1,024 deep, and each step or operator takes two levels. */
import { depthOf } from "../../../dialect/syntax/depth.js";
import type { Expression } from "../../../plan/sql/expressions.js";
import type { Relation } from "../../../plan/sql/relations.js";
import { sqlError } from "../../../values/errors.js";

const MAX_DEPTH = 500;
const steps = new WeakMap<Relation, number>();

export function requireShallow(expression: Expression): void {
  if (depthOf(expression) <= MAX_DEPTH) return;
  throw sqlError(
    "QUERY_TOO_COMPLEX",
    `An expression is nested over ${MAX_DEPTH} deep, which is the limit on a cluster. Compute a part of it first, with withColumn.`,
  );
}

function inputsOf(relation: Relation): Relation[] {
  if ("left" in relation) return [relation.left, relation.right];
  return "input" in relation && relation.input ? [relation.input] : [];
}

function stepsOf(relation: Relation): number {
  // The server isn't told the form of the records.
  const own = relation.kind === "form" ? 0 : 1;
  return steps.get(relation) ?? own + Math.max(0, ...inputsOf(relation).map(stepsOf));
}

/** Call it for each Dataset as it is made. */
export function requireFewSteps(relation: Relation): void {
  steps.set(relation, stepsOf(relation));
  if (steps.get(relation)! <= MAX_DEPTH) return;
  throw sqlError(
    "QUERY_TOO_COMPLEX",
    `This Dataset has over ${MAX_DEPTH} steps that each build on the last, which is the limit on a cluster. ` +
      "Do more in each, as withColumns does, or make unions of unions.",
  );
}
