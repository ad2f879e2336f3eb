/**
 * Writes the call of one of DuckDB's aggregates. For each FILTER, DuckDB keeps a copy of the inputs of all the query's
 * aggregates, so their memory grows with the square of their number. Most can be given a null instead.
 */
import { choose, fieldOf, pack } from "../sql-text.js";

interface Aggregate {
  name: string;
  args: string[];
  /** Leaves out the rows that fail it. */
  test?: string;
  distinct?: boolean;
  order?: string;
}

/** The aggregates that don't pass over a row whose first argument is null. */
const KEEPS_NULLS = ["list", "first", "last"];

export function aggregateSql({ name, args, test, distinct, order }: Aggregate): string {
  const keepsNulls = KEEPS_NULLS.includes(name);
  const [first, ...rest] = args;
  if (test && !keepsNulls) {
    const value = choose(test, first === "*" ? "1" : first);
    return aggregateSql({ name, args: [value, ...rest], distinct: distinct && first !== "*", order });
  }
  if (order && (name === "first" || name === "last")) {
    const least = aggregateSql({ name: name === "first" ? "arg_min" : "arg_max", args: [pack([first]), order], test });
    return fieldOf(least, 0);
  }
  const list = `${distinct && first !== "*" ? "DISTINCT " : ""}${args.join(", ")}`;
  const call = `${name}(${list}${order ? ` ORDER BY ${order}` : ""})`;
  return test ? `${call} FILTER (WHERE ${test})` : call;
}
