/** The rows of whatever `:view` or `:export` is given. */
import { kindOf } from "../../closure/keys.js";
import type { Heading } from "../../display/columns.js";
import { Dataset, RDD } from "../../index.js";
import { SparkError } from "../../plan/errors.js";
import { rowsOf } from "../../rdd/results.js";

export interface Rows {
  /** With `headings`, each is an array of cells. */
  rows: unknown[];
  headings?: Heading[];
}

/** The first `count` rows, or all. A Dataset's are as `show` has them. */
export function firstRows(command: string, value: unknown, count: number | null): Rows {
  if (value instanceof Dataset) return value.shownRows(value.call(command), count);
  if (value instanceof RDD) return { rows: count === null ? value.collect() : value.take(count) };
  const rows = Array.isArray(value)
    ? (value as unknown[])
    : value instanceof Map || value instanceof Set
      ? [...value]
      : rowsOf(value);
  if (!rows) throw new SparkError(`:${command} needs an RDD, a Dataset, an array or a Map, not ${kindOf(value)}.`);
  return { rows: rows.slice(0, count ?? Infinity) };
}
