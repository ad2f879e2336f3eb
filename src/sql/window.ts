import { SparkError } from "../plan/errors.js";
import type { FrameBound, WindowDefinition, WindowFrame } from "../plan/sql/expressions.js";
import { keyExpression, sortOrders, WHOLE_WINDOW, type Columns } from "./column.js";
import { expressionOf } from "./literals.js";

function boundOf(offset: number): FrameBound {
  if (typeof offset !== "number" || Number.isNaN(offset))
    throw new SparkError("A frame's ends are numbers, such as -1, Window.currentRow or Window.unboundedPreceding.");
  if (offset === 0) return { side: "current" };
  return {
    side: offset < 0 ? "preceding" : "following",
    offset: Math.abs(offset) >= Number.MAX_SAFE_INTEGER ? null : expressionOf(Math.abs(offset)),
  };
}

/** The rows that a window function sees. Start from `Window`. */
export class WindowSpec {
  /** @internal */
  readonly definition: WindowDefinition;

  /** @internal */
  constructor(definition: WindowDefinition) {
    this.definition = definition;
  }

  partitionBy(...columns: Columns): WindowSpec {
    return new WindowSpec({ ...this.definition, partitionBy: columns.flat().map(keyExpression) });
  }

  orderBy(...columns: Columns): WindowSpec {
    return new WindowSpec({ ...this.definition, orderBy: sortOrders(columns) });
  }

  /** Offsets in rows from the current one; negative is before it. */
  rowsBetween(start: number, end: number): WindowSpec {
    return this.#framed("rows", start, end);
  }

  /** Offsets from the current row's value of the `orderBy` column. */
  rangeBetween(start: number, end: number): WindowSpec {
    return this.#framed("range", start, end);
  }

  #framed(unit: WindowFrame["unit"], start: number, end: number): WindowSpec {
    const frame = { unit, from: boundOf(start), to: boundOf(end) };
    if (start > end) throw new SparkError(`A frame can't start at ${start} and end at ${end}.`);
    return new WindowSpec({ ...this.definition, frame });
  }
}

/**
 * Describes a window for `Column.over`.
 * @example
 * df.withColumn("rank", F.rank().over(Window.partitionBy("shop").orderBy(F.desc("sales"))));
 */
export const Window = Object.assign(new WindowSpec(WHOLE_WINDOW), {
  unboundedPreceding: -Infinity,
  unboundedFollowing: Infinity,
  currentRow: 0,
});
