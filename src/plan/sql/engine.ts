import type { CallSite } from "../errors.js";
import type { PlanNode } from "../nodes.js";
import type { ClassDefinitions } from "../steps.js";
import type { Expression, UserFunction } from "./expressions.js";
import type { FileSource, Relation, TableFormat } from "./relations.js";
import type { Field } from "./types.js";

export type SaveMode = "error" | "append" | "overwrite" | "ignore";

export interface TableOutput {
  format: TableFormat;
  /** On a cluster: one of Spark's other formats, and a table of its catalog in place of a path. */
  provider?: string;
  table?: { name: string; inserts: boolean };
  path: string;
  mode: SaveMode;
  partitionBy: string[];
  /** Keys are in lower case. */
  options: Record<string, string>;
}

export interface TableInfo {
  name: string;
  tableType: string;
  isTemporary: boolean;
}

/** Values for `?` in order, or for `:name` by name. */
export type Parameters = Expression[] | Record<string, Expression>;

/** What the Dataset API asks of an engine. `site` names the user's call, for any job that it takes. */
export interface SqlEngine {
  readonly isCluster: boolean;
  /** Fixes what the names of views and functions in a new relation mean, and reports what faults it can without a job. */
  admit(relation: Relation, site: CallSite): void;
  /** Parses a query. A command is carried out at once. */
  sql(text: string, parameters: Parameters, site: CallSite): Relation;
  schema(relation: Relation, site: CallSite): Field[];
  /** Null if finding out would take a job. */
  knownSchema(relation: Relation, site: CallSite): Field[] | null;
  collect<T>(relation: Relation, site: CallSite): T[];
  /** A node of its records, spread over the executors. Nothing is looked at until a job needs it. */
  records(relation: Relation, site: CallSite): PlanNode;
  /** Like `records`, for delimited files whose layout is to be worked out. */
  delimitedRecords(source: FileSource, site: CallSite): PlanNode;
  write(relation: Relation, output: TableOutput, site: CallSite): void;
  explain(relation: Relation, extended: boolean, site: CallSite): string;
  setCached(relation: Relation, isCached: boolean): void;
  isCached(relation: Relation): boolean;
  /** What is to be cached, and the bytes that each takes once an action has stored it. */
  cached(): Map<Relation, number | null>;
  clearCache(): void;
  /** Removes the view when given null; says whether there was one. */
  setView(name: string, relation: Relation | null, replaces: boolean): boolean;
  view(name: string): Relation | null;
  viewNames(): string[];
  tables(): TableInfo[];
  register(udf: UserFunction): void;
  functionNames(): string[];
  /** Makes classes known that a relation's record form names. */
  learn(classes: ClassDefinitions): void;
  /** Removes the setting when given null. */
  setOption(key: string, value: string | null): void;
  option(key: string): string | null;
  options(): Map<string, string>;
}
