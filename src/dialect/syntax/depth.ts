/** Expressions that a loop has built, which are too deep to walk by recursion. */
import { childrenOf, type Expression, type FunctionCall } from "../../plan/sql/expressions.js";
import { sqlError } from "../../values/errors.js";

const MAX_DEPTH = 2000;
const MAX_PARTS = 1_000_000;

interface Extent {
  /** A run of ANDs, or of ORs, is one level. */
  depth: number;
  /** A part that is used twice counts twice. */
  parts: number;
}

const LEAF: Extent = { depth: 0, parts: 1 };
const extents = new WeakMap<Expression, Extent>();

export const isLogical = (expression: Expression): expression is Expression & FunctionCall =>
  expression.kind === "call" && (expression.name === "and" || expression.name === "or") && expression.args.length === 2;

const continuesRun = (outer: Expression, inner: Expression): inner is Expression & FunctionCall =>
  isLogical(outer) && isLogical(inner) && outer.name === inner.name;

const knownExtent = (expression: Expression): Extent | undefined =>
  expression.kind === "column" || expression.kind === "literal" ? LEAF : extents.get(expression);

function extentOf(root: Expression): Extent {
  const pending = [root];
  while (!knownExtent(root)) {
    const expression = pending.at(-1)!;
    const children = childrenOf(expression);
    const unknown = children.filter((child) => !knownExtent(child));
    for (const child of unknown) pending.push(child);
    if (unknown.length > 0) continue;
    const extent = { depth: 1, parts: 1 };
    for (const child of children) {
      const { depth, parts } = knownExtent(child)!;
      extent.depth = Math.max(extent.depth, continuesRun(expression, child) ? depth : depth + 1);
      extent.parts += parts;
    }
    extents.set(pending.pop()!, extent);
  }
  return knownExtent(root)!;
}

/** Refuses an expression that is past the limits. */
export function depthOf(expression: Expression): number {
  const { depth, parts } = extentOf(expression);
  if (depth <= MAX_DEPTH && parts <= MAX_PARTS) return depth;
  const excess = depth > MAX_DEPTH ? `is nested over ${MAX_DEPTH} deep` : `has over ${MAX_PARTS} parts`;
  throw sqlError(
    "QUERY_TOO_COMPLEX",
    `An expression ${excess}, which is the limit. Compute a part of it first, with withColumn, or join a table of its values.`,
  );
}

/** A run of ANDs or of ORs as it is written: its operands, and the brackets and keywords between them. */
export function piecesOf(
  run: Expression & FunctionCall,
  staysWhole: (part: Expression) => boolean = () => false,
): (Expression | string)[] {
  const pieces: (Expression | string)[] = [];
  const pending: (Expression | string)[] = [run];
  depthOf(run);
  for (let next = pending.pop(); next; next = pending.pop()) {
    if (typeof next === "string" || staysWhole(next) || !continuesRun(run, next)) pieces.push(next);
    else pending.push(")", next.args[1], ` ${run.name.toUpperCase()} `, next.args[0], "(");
  }
  return pieces;
}

export const operandsOf = (...run: Parameters<typeof piecesOf>): Expression[] =>
  piecesOf(...run).filter((piece) => typeof piece !== "string");

export const conjunctsOf = (condition: Expression): Expression[] =>
  isLogical(condition) && condition.name === "and" ? operandsOf(condition) : [condition];
