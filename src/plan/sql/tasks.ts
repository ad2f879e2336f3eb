/** The work that executors do for Datasets. */
import type { ClassDefinitions } from "../steps.js";
import type { UserFunction } from "./expressions.js";
import type { DataType, StructType } from "./types.js";

export interface NativeQuery {
  /** In DuckDB's dialect. */
  sql: string;
  /** `text` gives the last column of each row; `columns` gives one record, the JSON of the result's `StructType`. */
  wanted: "text" | "columns";
  functions: Record<number, UserFunction>;
  classes: ClassDefinitions;
  /** What the user wrote, for errors. */
  written: string | null;
  limits: { threads: number; memoryBytes: number; spillFolder: string };
}

export interface TableReader {
  format: "csv" | "json" | "text";
  /** `rows` gives lines for `writeRows`; `survey` gives a `Survey` for each split. */
  goal: "rows" | "survey";
  /** For a survey, null infers it. */
  schema: StructType | null;
  /** Of a CSV file, how many there are. */
  columns: number;
  options: Record<string, string>;
  zone: string;
  isSplittable: boolean;
}

export interface Survey {
  /** Of JSON, a struct; of CSV, a type for each column. */
  types: DataType[];
  /** The line end, if DuckDB's own reader would give the same rows; empty if no line had one. */
  plainLineEnd: string | null;
}

export type RowStep =
  /** From lines of JSON, as values/wire.ts describes. If `unwraps`, the record is the type's only field. */
  | { op: "decodeRows"; type: StructType; unwraps: boolean; classes: ClassDefinitions }
  /** Writes a file for DuckDB in `folder`, and leaves a `RowFile`. */
  | { op: "writeRows"; folder: string; input: RowInput };

export type RowInput =
  | { kind: "lines" }
  | { kind: "infer"; isTyped: boolean }
  /** If `isRow`, the type is a schema; else it is the type of the record itself. If it `splits`, a struct's fields are the columns. */
  | { kind: "convert"; type: DataType; isRow: boolean; splits: boolean; zone: string };
