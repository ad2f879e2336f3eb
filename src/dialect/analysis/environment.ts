import type { UserFunction } from "../../plan/sql/expressions.js";
import type { FileSource, RecordSource, Relation } from "../../plan/sql/relations.js";
import type { DataType, Exact } from "../../plan/sql/types.js";
import type { Compiler } from "./compiler.js";
import type { Query } from "./query.js";

/** What analysis needs from the engine. */
export interface Host {
  /** The session's time zone when the relation was made. */
  zoneOf(relation: Relation): string;
  source(source: RecordSource | FileSource): Query;
  /** The rows of `input` that pass the relation's callback. */
  kept(relation: Relation & { kind: "keep" }, input: Query): Query;
  /** The query, or one that reads its rows from the cache. */
  cached(relation: Relation, query: Query): Query;
  /** Runs a query that gives one column, of `wireRow`s. */
  fetch(sql: string, types: DataType[]): Exact[][];
  numberOf(udf: UserFunction): number;
  /** The value of a `spark.sql` key that the engine obeys. */
  setting(key: string): string;
  viewNames(): string[];
  functionNames(): string[];
}

export interface Environment {
  host: Host;
  zone: string;
  /** Of the relation in hand, for the random functions in its SQL text. */
  seed: number;
  /** Whether it runs many times, counting its rows afresh each time: a lateral subquery, or a step of a recursion. */
  repeats?: boolean;
  analyze(relation: Relation, environment: Environment): Query;
  /** The tables of the WITH clauses around, by name in lower case. */
  tables: ReadonlyMap<string, Query>;
  /** The scope around a subquery. */
  outer: Compiler | null;
}
