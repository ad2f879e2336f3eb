/**
 * Compiles a deep expression from the inside out, which keeps the stack shallow. DuckDB's time to plan one grows with
 * the cube of its depth, so every so often a part becomes a column of its own.
 */
import { SparkError } from "../../plan/errors.js";
import { childrenOf, type Expression } from "../../plan/sql/expressions.js";
import { roleOf } from "./calls.js";
import type { Resolved, Scope } from "./compiler.js";
import { depthOf, isLogical, operandsOf } from "../syntax/depth.js";
import { columnsIn } from "./query.js";

const DEEP = 32;
/** Functions that may leave an argument uncomputed, so that its errors don't arise. */
const CONDITIONAL = /^(and|or|if|coalesce|ifnull|nvl2?|nanvl|in|between|elt|try_.*)$/;

export const isDeep = (expression: Expression): boolean => depthOf(expression) >= DEEP;

interface Part {
  expression: Expression;
  /** Whether it is computed for every row. */
  isCertain: boolean;
}

/** The parts directly inside, except those that have a scope of their own. */
function partsOf({ expression, isCertain }: Part): Part[] {
  const { kind } = expression;
  if (kind === "lambda" || (kind === "call" && !expression.udf && roleOf(expression) !== "scalar")) return [];
  const isConditional = kind === "case" || (kind === "call" && CONDITIONAL.test(expression.name));
  const children = isLogical(expression) ? operandsOf(expression) : childrenOf(expression);
  return children.map((child, i) => ({ expression: child, isCertain: isCertain && (i === 0 || !isConditional) }));
}

export class DeepParts {
  /** A part's error counts only if it is asked for: what holds it may prove to be a key of GROUP BY. */
  private readonly outcomes = new Map<Expression, Resolved | SparkError>();

  constructor(
    private readonly scope: Scope,
    private readonly compileOne: (expression: Expression) => Resolved,
  ) {}

  compile(expression: Expression): Resolved {
    const outerFirst = this.outcomes.has(expression) ? [] : [{ expression, isCertain: !this.scope.isGuarded }];
    for (const part of outerFirst)
      for (const inner of partsOf(part))
        if (isDeep(inner.expression) && !this.outcomes.has(inner.expression)) outerFirst.push(inner);
    for (const part of outerFirst.reverse())
      if (!this.outcomes.has(part.expression)) this.outcomes.set(part.expression, this.outcomeOf(part));
    const outcome = this.outcomes.get(expression)!;
    if (outcome instanceof SparkError) throw outcome;
    return outcome;
  }

  private outcomeOf({ expression, isCertain }: Part): Resolved | SparkError {
    const { layers, variables } = this.scope;
    try {
      const value = this.compileOne(expression);
      const isCut = isCertain && depthOf(expression) % DEEP === 0 && !variables && columnsIn(value.sql).length > 0;
      return isCut && layers ? { ...value, sql: layers.share(value.sql, "part") } : value;
    } catch (error) {
      if (error instanceof SparkError) return error;
      throw error;
    }
  }
}
