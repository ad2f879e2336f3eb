/** Queries as written, in SQL or with Dataset methods. */
import type { CallSite } from "../errors.js";
import type { PlanNode } from "../nodes.js";
import {
  someExpression,
  type Expression,
  type FunctionCall,
  type SortOrder,
  type Span,
  type WindowDefinition,
} from "./expressions.js";
import type { DataType, StructForm, StructType } from "./types.js";

export type SqlJoinType = "inner" | "cross" | "left" | "right" | "full" | "semi" | "anti";
export type TableFormat = "csv" | "json" | "parquet" | "text";

/** How a row is given to JavaScript: as an object of its columns, as its one column's value, or as what it once was. */
export type RecordForm =
  { kind: "row" } | { kind: "value" } | { kind: "object"; form?: StructForm; optional: string[] };

export interface Grouping {
  keys: Expression[];
  /** Positions in `keys`; null for a plain GROUP BY. */
  sets: number[][] | null;
}

export interface Select {
  kind: "select";
  /** Null has one row and no columns. */
  input: Relation | null;
  items: Expression[];
  groupBy?: Grouping | "all";
  having?: Expression;
  qualify?: Expression;
  distinct?: boolean;
  orderBy?: SortOrder[] | { all: Omit<SortOrder, "input"> };
  windows?: Record<string, WindowDefinition>;
  /** In SQL, whole numbers in GROUP BY and ORDER BY are positions among the items. */
  usesOrdinals?: boolean;
}

export interface Join {
  kind: "join";
  left: Relation;
  right: Relation;
  type: SqlJoinType;
  condition: Expression | null;
  using: string[] | "natural" | null;
  isLateral?: boolean;
  /** Gives the two records as `_1` and `_2`, as `joinWith` does. */
  asPairs?: boolean;
}

export interface SetOperation {
  kind: "set";
  operator: "union" | "intersect" | "except";
  left: Relation;
  right: Relation;
  all: boolean;
  byName?: { allowMissing: boolean };
}

export interface Pivot {
  kind: "pivot";
  input: Relation;
  /** Null groups by every column that isn't otherwise used. */
  keys: Expression[] | null;
  column: Expression;
  /** Null looks them up. */
  values: Expression[] | null;
  aggregates: Expression[];
}

export interface Unpivot {
  kind: "unpivot";
  input: Relation;
  /** Null, in either, means all the columns that the other doesn't name. */
  ids: Expression[] | null;
  values: Expression[] | null;
  names: [variable: string, value: string];
  keepsNulls: boolean;
}

/** The records of an RDD. */
export interface RecordSource {
  kind: "records";
  node: PlanNode;
  /** Null infers it. */
  schema: DataType | null;
  /** Column names, if given. */
  names: string[] | null;
  /** Whether rows come back as the records were, and not as objects of columns. */
  isTyped: boolean;
  /** The records are in the driver's memory, and no callback makes them. */
  isLocal: boolean;
  /** The type to take if there prove to be no records; null if nothing tells. */
  expected?: () => DataType | null;
  /** Set once inference has found no records. */
  provedEmpty?: boolean;
  site: CallSite;
}

export interface FileSource {
  kind: "files";
  /** `detect` works out the format and the rest; `malformed` does too, and gives the rows that don't fit. */
  format: TableFormat | "detect" | "malformed";
  /** On a cluster: one of Spark's other formats, in place of `format`. */
  provider?: string;
  paths: string[];
  folder: string;
  /** Keys are in lower case. */
  options: Record<string, string>;
  schema: StructType | null;
  /** Set once detection has found no rows, and so left some columns VOID. */
  provedEmpty?: boolean;
}

export interface CommonTable {
  name: string;
  columns: string[] | null;
  query: Relation;
}

export type Relation = { at?: Span } & (
  | RecordSource
  | FileSource
  | { kind: "range"; start: bigint; end: bigint; step: bigint; partitions: number | null }
  | { kind: "values"; rows: Expression[][] }
  /** `view` is what the name meant when the query was written. */
  | { kind: "table"; parts: string[]; view?: Relation }
  | { kind: "tableFunction"; call: Expression & FunctionCall }
  | { kind: "with"; tables: CommonTable[]; isRecursive: boolean; input: Relation }
  /** Remembers the text that `input` was parsed from. */
  | { kind: "sql"; text: string; input: Relation }
  | Select
  | Join
  | SetOperation
  | Pivot
  | Unpivot
  | { kind: "filter"; input: Relation; condition: Expression }
  | { kind: "sort"; input: Relation; order: SortOrder[]; isWithinPartitions?: boolean }
  | { kind: "limit"; input: Relation; limit: Expression | null; offset: Expression | null }
  | { kind: "alias"; input: Relation; name: string | null; columns: string[] | null }
  | { kind: "lateralView"; input: Relation; call: Expression; outer: boolean; name: string; columns: string[] | null }
  | { kind: "withColumns"; input: Relation; columns: [name: string, value: Expression][] }
  | { kind: "rename"; input: Relation; names: [from: string, to: string][] }
  | { kind: "drop"; input: Relation; columns: Expression[] }
  | { kind: "distinct"; input: Relation; columns: string[] | null }
  | {
      kind: "sample";
      input: Relation;
      from: number;
      to: number;
      withReplacement: boolean;
      seed: number;
      isSplit?: boolean;
    }
  | { kind: "repartition"; input: Relation; partitions: number | null; keys: Expression[]; shuffles: boolean }
  | { kind: "hint"; input: Relation; name: string }
  | { kind: "form"; input: Relation; form: RecordForm }
  /** Fills or replaces values in those columns whose type suits, or if it `converts` in any. A null `from` fills nulls. */
  | {
      kind: "replace";
      input: Relation;
      columns: string[] | null;
      pairs: [from: Expression | null, to: Expression][];
      converts?: boolean;
    }
  | { kind: "dropNulls"; input: Relation; columns: string[] | null; minPresent: number | "all" }
  | { kind: "summary"; input: Relation; statistics: string[] }
  /** The rows whose records pass a callback. `filtered` gives a new node of those records. */
  | { kind: "keep"; input: Relation; filtered: () => PlanNode; site: CallSite }
);

export const select = (input: Relation | null, items: Expression[]): Relation & Select => ({
  kind: "select",
  input,
  items,
});

export function formatNamed(name: string): TableFormat | null {
  const format = name.toLowerCase();
  return format === "csv" || format === "json" || format === "parquet" || format === "text" ? format : null;
}

/** An aggregate makes a row of none, and any call may be one. */
function mayAggregate(relation: Relation): boolean {
  const hasCall = (item: Expression): boolean => someExpression(item, ({ kind }) => kind === "call");
  if (relation.kind === "select") return Boolean(relation.groupBy ?? relation.having) || relation.items.some(hasCall);
  if (relation.kind === "withColumns") return relation.columns.some(([, value]) => hasCall(value));
  return relation.kind === "pivot" || relation.kind === "summary";
}

/** Whether it plainly has no rows, being made row by row from records that proved to be none. */
export function isRowless(start: Relation): boolean {
  let relation = start;
  while ("input" in relation && relation.input) {
    if (mayAggregate(relation)) return false;
    relation = relation.input;
  }
  return (relation.kind === "records" || relation.kind === "files") && relation.provedEmpty === true;
}
