/** A resolved relation, and the building of its SQL. */
import type { RecordForm, Relation } from "../../plan/sql/relations.js";
import type { Field } from "../../plan/sql/types.js";
import { unquoted } from "../sql-text.js";
import type { Typed } from "../value.js";

/** The relations that a column has passed through unchanged, latest first. It lets `df.col("id")` find it again. */
export interface Trail {
  relation: Relation;
  previous?: Trail;
}

/** From SQL for the path of a row's file, to SQL for what Spark says of that file. */
export interface FileColumn {
  url(pathSql: string): string;
  metadata(pathSql: string): Typed;
}

export interface Attribute extends Field {
  /** Its column in the SQL, which no other column in the statement shares unless it has the same values. */
  sql: string;
  qualifier?: string;
  trail?: Trail;
  /** Present on the hidden column that holds the path of each row's file. */
  file?: FileColumn;
}

/** How the user asked for rows to be divided, for when they become an RDD or files. */
export interface Spread {
  partitions: number | null;
  /** SQL for a hash of the keys. */
  hash: string | null;
  shuffles: boolean;
}

/** The outermost step of some SQL, in parts, so that a like step can join it and need not nest. */
export type Top = { sql: string } & (
  | { kind: "columns"; below: string; list: string; firstName: number; lastName: number }
  | { kind: "filters"; below: string; rejections: string; count: number }
  /** The branches give `names`, which the whole gives as `columns`. */
  | { kind: "set"; operator: string; branches: string; names: string[]; columns: string[] }
  /** `settled` also orders the rows that tie. */
  | { kind: "sort"; settled: string }
);

export interface Query {
  /** A whole SELECT. It may have more columns than are listed here. */
  sql: string;
  output: Attribute[];
  /** Columns that a projection left out, which a filter or a sort may still name. */
  hidden: Attribute[];
  /** The key columns that USING merged, which only a qualified name reaches. */
  merged: Attribute[];
  form: RecordForm;
  spread: Spread | null;
  /** Whether every run gives the rows in the same order. */
  isStable: boolean;
  /** Whether its rows are all computed before the first is given, as groups are, so that sorting them costs little. */
  isGathered?: boolean;
  /** If it is gathered: SQL columns in which no two rows agree. */
  groupKeys?: string[];
  /** How many columns have been computed in `sql` since it last left out those that are no longer needed. */
  computed?: number;
  /** Whether it reads so much that numbering its rows, which takes one thread, would be felt. */
  isLarge?: boolean;
  /** Read it with `topOf`, since it may describe SQL that has since been built upon. */
  top?: Top;
}

export function topOf<Kind extends Top["kind"]>({ sql, top }: Query, kind: Kind): (Top & { kind: Kind }) | null {
  return top?.kind === kind && top.sql === sql ? (top as Top & { kind: Kind }) : null;
}

export const queryOf = (sql: string, output: Attribute[], isStable = false): Query => ({
  sql,
  output,
  hidden: [],
  merged: [],
  form: { kind: "row" },
  spread: null,
  isStable,
});

const SPARE_COLUMNS = 32;

let lastName = 0;

/** The label only serves to make plans readable. */
export const freshName = (label = ""): string => `_c${++lastName}_${label.replace(/\W+/g, "_").slice(0, 24)}`;
export const COLUMN_NAME = /\b_c\d+_(\w*)/g;
export const columnsIn = (sql: string): string[] => unquoted(sql).match(COLUMN_NAME) ?? [];
/** Later names have higher numbers. */
export const numberOfName = (name: string): number => parseInt(name.slice("_c".length));

/** A query of these columns alone, each under a name of its own. `from` is whatever may follow FROM. */
export function project(from: string, columns: Attribute[]): Query {
  const output = columns.map(({ name, type, nullable, isOptional, qualifier, trail, file }) => ({
    name,
    type,
    nullable,
    isOptional,
    qualifier,
    trail,
    file,
    sql: freshName(name),
  }));
  const list = columns.map(({ sql }, i) => `${sql} AS ${output[i].sql}`).join(", ") || `NULL AS ${freshName()}`;
  return queryOf(`SELECT ${list} FROM ${from}`, output);
}

/** Each `SELECT *` passes on every column ever computed, and DuckDB's time to plan it grows with their number. */
export function trimmed(query: Query): Query {
  const { output, hidden, merged, spread, computed = 0 } = query;
  if (computed <= output.length + hidden.length + SPARE_COLUMNS) return query;
  const needed = new Set([...output, ...hidden, ...merged].map(({ sql }) => sql));
  if (spread?.hash) needed.add(spread.hash);
  return { ...query, sql: `SELECT ${[...needed].join(", ") || "true"} FROM (${query.sql})`, computed: 0 };
}

export const fileColumnsOf = ({ hidden }: Query): Attribute[] => hidden.filter(({ file }) => file !== undefined);

/** The same rows under new column names, so that the query can stand beside itself. */
export function renewed(query: Query): Query {
  const { sql, output, merged, form, isStable, isGathered, isLarge } = query;
  const all = project(`(${sql})`, [...output, ...merged, ...fileColumnsOf(query)]);
  return {
    ...all,
    output: all.output.slice(0, output.length),
    merged: all.output.slice(output.length, output.length + merged.length),
    hidden: all.output.slice(output.length + merged.length),
    form,
    isStable,
    isGathered,
    isLarge,
  };
}
