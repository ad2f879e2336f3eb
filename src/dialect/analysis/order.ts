/** Sorting. Where it costs little, rows come in the same order at every run, though Spark promises none. */
import type { Layers } from "./layers.js";
import type { Query } from "./query.js";

/** A table of more rows than this `isLarge`. */
export const LARGE_ROWS = 1_000_000;
/** Each key of a sort takes memory for every row. */
const MAX_TIE_BREAKERS = 32;

/** The columns that tell rows apart. Those of groups are their keys. */
function columnsOf({ output, isGathered, groupKeys }: Query): string[] {
  const all = new Set(output.map(({ sql }) => sql));
  const hasKeys = isGathered && groupKeys?.length && groupKeys.every((sql) => all.has(sql));
  return (hasKeys ? groupKeys : [...all].slice(0, MAX_TIE_BREAKERS)).map((sql) => `${sql} NULLS FIRST`);
}

const orderedBy = (sql: string, keys: string[]): string => `SELECT * FROM (${sql}) ORDER BY ${keys.join(", ")}`;

/** A column that keeps rows that tie in the order in which they came, if they have one and are few enough to count. */
export const arrivalOf = (input: Query, layers: Layers): string | null =>
  input.isStable && !input.isLarge && !layers.reorders ? layers.rowNumber() : null;

/** Rows that tie go by `arrival`, or else by their columns, unless those would have to be read only for that. */
export function sorted(query: Query, keys: string[], arrival: string | null): Query {
  if (keys.length === 0) return query;
  const total = orderedBy(query.sql, [...keys, ...(arrival ? [arrival] : columnsOf(query))]);
  const sql = query.isLarge && !query.isGathered ? orderedBy(query.sql, keys) : total;
  return { ...query, sql, isStable: true, top: { kind: "sort", sql, settled: total } };
}

/** For rows that are about to be fetched, cached or cut short: groups and distinct rows go by their columns. */
export function settled(query: Query): Query {
  if (query.isStable || !query.isGathered || query.output.length === 0) return query;
  return { ...query, sql: orderedBy(query.sql, columnsOf(query)), isStable: true };
}
