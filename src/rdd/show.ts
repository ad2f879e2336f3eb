/** `show`, for RDDs and Datasets alike. */
import type { Heading } from "../display/columns.js";
import { drawTable, lookOf } from "../display/table.js";
import { SparkError } from "../plan/errors.js";
import type { Call } from "./call.js";
import type { ShowOptions } from "./types.js";

const SPARK_TRUNCATE = 20;
const DEFAULT_ROWS = 20;

export const rowCount = (call: Call, num: unknown): number =>
  Math.max(0, call.count(num, "number of records", -Infinity));

/** `fetch` gives at most so many records. */
export function showRows(
  call: Call,
  numRows: number | boolean | ShowOptions | undefined,
  options: ShowOptions | boolean | number | undefined,
  fetch: (count: number) => { rows: unknown[]; headings?: Heading[] },
): void {
  if (typeof numRows === "object" || typeof numRows === "boolean") return showRows(call, undefined, numRows, fetch);
  if (typeof options !== "object") return showRows(call, numRows, { truncate: options }, fetch);
  const { truncate: given, vertical, ...others } = options ?? {};
  if (Object.keys(others).length > 0 || typeof given === "string")
    throw new SparkError("show takes the options truncate and vertical, as in show(5, { truncate: false }).");
  const width = typeof given === "number" ? call.count(given, "number for truncate", 0) : SPARK_TRUNCATE;
  const truncate = given === undefined ? undefined : given !== false && width > 0 && width;
  const count = rowCount(call, numRows ?? DEFAULT_ROWS);
  const { rows, headings } = fetch(count + 1);
  const look = { ...lookOf(process.stdout, process.env), truncate, vertical, headings, hasMore: rows.length > count };
  console.log(drawTable(rows.slice(0, count), look));
}
