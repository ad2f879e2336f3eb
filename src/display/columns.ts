/** From values to the columns of a table. */
import { inspect, types } from "node:util";
import { visible } from "./escape.js";

export interface Column {
  name: string;
  type: string;
  isNumeric: boolean;
  cells: string[];
  /** The rows in which the value is null or undefined. */
  absent: Set<number>;
}

/** Arrays longer than this are lists, not records with a field at each index. */
const MAX_FIELDS = 200;
const MISSING = Symbol("missing");

const isAbsent = (value: unknown): value is null | undefined => value === null || value === undefined;

const isRecord = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === "[object Object]" && !(inspect.custom in (value as object));

function typeOf(value: unknown): string {
  if (value === null) return "null";
  if (typeof value !== "object") return typeof value;
  if (Array.isArray(value)) return "array";
  const name = (Object.getPrototypeOf(value) as object | null)?.constructor?.name;
  return !name || name === "Object" ? "object" : name;
}

function cellText(value: unknown, quoted: boolean, maxItems: number): string {
  if (value === MISSING) return "";
  if (typeof value === "string")
    return visible(quoted || value === "null" || value === "undefined" ? `"${value}"` : value);
  if (typeof value === "number") return Object.is(value, -0) ? "-0" : String(value);
  if (typeof value === "bigint") return String(value);
  if (types.isNativeError(value)) return visible(String(value));
  const limits = { depth: maxItems === Infinity ? null : 6, maxArrayLength: maxItems, maxStringLength: null };
  return visible(inspect(value, { compact: true, breakLength: Infinity, ...limits }));
}

function column(name: string, values: unknown[], maxItems: number): Column {
  const kinds = new Set<string>();
  const absent = new Set<number>();
  values.forEach((value, row) => {
    if (value !== MISSING) kinds.add(typeOf(value));
    if (isAbsent(value)) absent.add(row);
  });
  const present = [...kinds].filter((kind) => kind !== "null" && kind !== "undefined");
  return {
    name: visible(name),
    type: visible([...new Set([...present, ...kinds])].join(" | ")),
    isNumeric: present.length > 0 && present.every((kind) => kind === "number" || kind === "bigint"),
    // Where types are mixed, quotes tell "1" from 1.
    cells: values.map((value) => cellText(value, present.length > 1, maxItems)),
    absent,
  };
}

function fieldNames(rows: unknown[]): (string | number)[] {
  if (rows.every(Array.isArray)) {
    const length = rows.reduce((most: number, row) => Math.max(most, row.length), 0);
    return length > MAX_FIELDS ? [] : Array.from({ length }, (_, i) => i);
  }
  if (!rows.every(isRecord)) return [];
  const names = new Set<string>();
  for (const row of rows) for (const name of Object.keys(row)) names.add(name);
  // Objects that share few names are dictionaries, whose table would be mostly empty.
  return names.size > Math.max(MAX_FIELDS, Object.keys(rows[0]).length * 2) ? [] : [...names];
}

export type Heading = Pick<Column, "name" | "type" | "isNumeric">;

export const columnsUnder = (headings: Heading[], rows: readonly unknown[][], maxItems: number): Column[] =>
  headings.map(({ name, type, isNumeric }, i) => ({
    ...column(
      name,
      rows.map((row) => row[i]),
      maxItems,
    ),
    type: visible(type),
    isNumeric,
  }));

/** Records by field, arrays by index, and anything else in one column. `maxItems` bounds the lists inside cells. */
export function columnsOf(rows: readonly unknown[], maxItems: number): Column[] {
  const names = fieldNames(rows.filter((row) => !isAbsent(row)));
  if (names.length === 0) return [column("value", [...rows], maxItems)];
  const field = (row: unknown, name: string | number): unknown =>
    isAbsent(row) ? row : Object.hasOwn(row, name) ? (row as Record<string, unknown>)[name] : MISSING;
  return names.map((name) =>
    column(
      typeof name === "number" ? `[${name}]` : name,
      rows.map((row) => field(row, name)),
      maxItems,
    ),
  );
}
