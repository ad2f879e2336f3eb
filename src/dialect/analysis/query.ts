/** A resolved relation, and the building of its SQL. */
import type { RecordForm, Relation } from "../../plan/sql/relations.js";
import type { Field } from "../../plan/sql/types.js";

/** The relations that a column has passed through unchanged, latest first. It lets `df.col("id")` find it again. */
export interface Trail {
  relation: Relation;
  previous?: Trail;
}

export interface Attribute extends Field {
  /** Its column in the SQL, which no other column in the statement shares unless it has the same values. */
  sql: string;
  qualifier?: string;
  trail?: Trail;
}

/** How the user asked for rows to be divided, for when they become an RDD or files. */
export interface Spread {
  partitions: number | null;
  /** SQL for a hash of the keys. */
  hash: string | null;
  shuffles: boolean;
}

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
}

export const queryOf = (sql: string, output: Attribute[], isStable = false): Query => ({
  ...{ sql, output, hidden: [], merged: [] },
  ...{ form: { kind: "row" }, spread: null, isStable },
});

let lastName = 0;

/** The label only serves to make plans readable. */
export const freshName = (label = ""): string => `_c${++lastName}_${label.replace(/\W+/g, "_").slice(0, 24)}`;
export const COLUMN_NAME = /\b_c\d+_(\w*)/g;

/** A query of these columns alone, each under a name of its own. `from` is whatever may follow FROM. */
export function project(from: string, columns: Attribute[]): Query {
  const output = columns.map(({ name, type, nullable, isOptional, qualifier, trail }) => ({
    ...{ name, type, nullable, isOptional, qualifier, trail },
    sql: freshName(name),
  }));
  const list = columns.map(({ sql }, i) => `${sql} AS ${output[i].sql}`).join(", ") || `NULL AS ${freshName()}`;
  return queryOf(`SELECT ${list} FROM ${from}`, output);
}

/** The same rows under new column names, so that the query can stand beside itself. */
export function renewed({ sql, output, merged, form, isStable }: Query): Query {
  const all = project(`(${sql})`, [...output, ...merged]);
  return {
    ...all,
    output: all.output.slice(0, output.length),
    merged: all.output.slice(output.length),
    form,
    isStable,
  };
}

/** Adds computed columns to a query, in as few nested SELECTs as their dependencies allow. */
export class Layers {
  private readonly known = new Map<string, string>();
  private pending = new Map<string, string>();
  /** Whether a window has put the rows in an order of its own. */
  reorders = false;

  constructor(private below: string) {}

  add(sql: string, label?: string): string {
    if (sql.match(COLUMN_NAME)?.some((name) => this.pending.has(name))) this.flush();
    const name = freshName(label);
    this.pending.set(name, sql);
    return name;
  }

  /** The same SQL gets the same column. */
  share(sql: string, label?: string): string {
    if (!this.known.has(sql)) this.known.set(sql, this.add(sql, label));
    return this.known.get(sql)!;
  }

  rowNumber(): string {
    return this.share("row_number() OVER ()", "row");
  }

  /** Repeats each row for every item of a list; if `isShared`, only the first time that this list is given. */
  expand(list: string, isShared: boolean): string {
    const sql = `unnest(${list})`;
    if (isShared && this.known.has(sql)) return this.known.get(sql)!;
    this.flush();
    const name = this.add(sql, "item");
    this.flush();
    this.known.set(sql, name);
    this.known.delete("row_number() OVER ()");
    return name;
  }

  get sql(): string {
    this.flush();
    return this.below;
  }

  private flush(): void {
    if (this.pending.size === 0) return;
    this.below = `SELECT *, ${[...this.pending].map(([name, sql]) => `${sql} AS ${name}`).join(", ")} FROM (${this.below})`;
    this.pending = new Map();
  }
}
