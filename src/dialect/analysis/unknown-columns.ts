/**
 * Records with no schema get their columns from their values, so when there are no records the columns are unknown.
 * One null column then stands in for them all. It travels through a query like any other, answers to every name that
 * nothing else does, and is left out of the result.
 */
import { STRING } from "../../plan/sql/types.js";
import type { Found } from "./names.js";
import type { Attribute, Query } from "./query.js";

export const UNKNOWN_COLUMNS = "(unknown columns)";

const madeUp = new WeakSet<Attribute>();

const isStandIn = ({ name }: Attribute): boolean => name === UNKNOWN_COLUMNS;
const named = (name: string, attributes: Attribute[]): Attribute | undefined =>
  attributes.find((attribute) => attribute.name.toLowerCase() === name.toLowerCase());

/** The column of a name that wasn't found, if it may be one of the unknown ones. */
export function unknownColumn(name: string, attributes: Attribute[]): Attribute | undefined {
  const standIn = attributes.find(isStandIn);
  if (!standIn) return undefined;
  const column = { ...standIn, name };
  madeUp.add(column);
  return column;
}

/** Like `unknownColumn`, for a name that may start with a table's, or go on to fields. */
export function unknownAt(parts: string[], attributes: Attribute[]): Found | null {
  const [table] = parts;
  const ofTable = attributes.filter(({ qualifier }) => qualifier?.toLowerCase() === table.toLowerCase());
  const isQualified = parts.length > 1 && ofTable.length > 0;
  const [name, ...rest] = parts.slice(Number(isQualified));
  const attribute = unknownColumn(name, isQualified ? ofTable : attributes);
  return attribute ? { attribute, rest } : null;
}

/** What a column has become, under its own name if it is one of the unknown ones, which all share a trail. */
export const successorOf = (origin: Attribute, found: Attribute): Attribute =>
  madeUp.has(origin) ? { ...found, name: origin.name } : found;

export const hasUnknown = ({ output }: Query): boolean => output.some(isStandIn);

export const withoutUnknown = (query: Query): Query =>
  hasUnknown(query) ? { ...query, output: query.output.filter((column) => !isStandIn(column)) } : query;

/** With as many unknown columns as it takes to have `count` in all. */
export function widenedTo(count: number, query: Query): Query {
  const at = query.output.findIndex(isStandIn);
  if (at < 0) return query;
  const unknown = Array<Attribute>(Math.max(0, count - query.output.length + 1)).fill(query.output[at]);
  return { ...query, output: query.output.toSpliced(at, 1, ...unknown) };
}

/** A side of a union, with its unknown columns taken to be those of the other side. */
export function completedBy(other: Query, query: Query): Query {
  if (!hasUnknown(query) || hasUnknown(other)) return query;
  const known = withoutUnknown(query).output;
  const shared = other.output.map(({ name }) => named(name, known) ?? unknownColumn(name, query.output)!);
  const more = known.filter((column) => !shared.includes(column));
  return { ...query, output: [...shared, ...more], form: other.form };
}

/** With the columns that name its folders, and at least one for its files to hold. */
export function writable(query: Query, partitionBy: string[]): Query {
  if (!hasUnknown(query)) return query;
  const known = withoutUnknown(query).output;
  const keys = partitionBy.map((name) => named(name, known) ?? unknownColumn(name, query.output)!);
  const stored = known.filter((column) => !keys.includes(column));
  const value = { name: "value", type: STRING, nullable: true, sql: "CAST(NULL AS VARCHAR)" };
  return { ...query, output: [...(stored.length > 0 ? stored : [value]), ...keys] };
}
