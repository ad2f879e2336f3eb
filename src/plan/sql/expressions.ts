/** Expressions as written, in SQL or with Columns. Names are not yet resolved. */
import type { CallSite } from "../errors.js";
import type { Closure } from "../steps.js";
import type { Relation } from "./relations.js";
import type { DataType, Exact } from "./types.js";

/** A stretch of the user's SQL. */
export interface Span {
  text: string;
  start: number;
  end: number;
}

export interface UserFunction {
  name: string;
  fn: Closure;
  /** Null if none was given; it must then return strings. */
  returns: DataType | null;
  site: CallSite;
}

export interface SortOrder {
  input: Expression;
  descending: boolean;
  nullsFirst: boolean;
}

export type FrameBound = { side: "preceding" | "following"; offset: Expression | null } | { side: "current" };

export interface WindowFrame {
  unit: "rows" | "range";
  from: FrameBound;
  to: FrameBound;
}

export interface WindowDefinition {
  partitionBy: Expression[];
  orderBy: SortOrder[];
  frame: WindowFrame | null;
}

export interface ColumnReference {
  kind: "column";
  parts: string[];
  /** The dataset that it was taken from, as in `df.col("id")`. */
  of?: Relation;
}

/** A function or an operator. */
export interface FunctionCall {
  kind: "call";
  name: string;
  args: Expression[];
  /** For arguments given as `name => value`. */
  argumentNames?: (string | null)[];
  distinct?: boolean;
  filter?: Expression;
  ignoreNulls?: boolean;
  withinGroup?: SortOrder[];
  /** A string names a definition in the query's WINDOW clause. */
  over?: WindowDefinition | string;
  udf?: UserFunction;
}

export interface Literal {
  kind: "literal";
  type: DataType;
  value: Exact;
  /** For a JavaScript Date at UTC midnight, which is how a DATE arrives: the day that it means beside one. */
  day?: number;
}

export type Expression = { at?: Span } & (
  | Literal
  /** Such as `DATE '2024-01-31'`; what it means may depend on the session's time zone. */
  | { kind: "typedText"; type: DataType; text: string }
  | ColumnReference
  | { kind: "star"; parts: string[]; except: string[][]; of?: Relation }
  | FunctionCall
  | { kind: "cast"; input: Expression; type: DataType; orNull: boolean }
  | { kind: "case"; branches: [condition: Expression, result: Expression][]; otherwise: Expression | null }
  /** An element, a map's value or a field; `isDotted` if written `input.key`. */
  | { kind: "item"; input: Expression; key: Expression; isDotted: boolean }
  /** Sets a struct's field, or with a null value drops it. */
  | { kind: "withField"; input: Expression; path: string[]; value: Expression | null }
  | { kind: "alias"; input: Expression; names: string[] }
  | { kind: "lambda"; parameters: string[]; body: Expression }
  | { kind: "subquery"; use: "scalar" | "exists" | "in"; query: Relation; tested: Expression[] }
);

export const call = (name: string, ...args: Expression[]): Expression & FunctionCall => ({ kind: "call", name, args });
export const column = (...parts: string[]): Expression => ({ kind: "column", parts });
export const literal = (type: DataType, value: Exact): Expression & Literal => ({ kind: "literal", type, value });
export const alias = (input: Expression, name: string): Expression => ({ kind: "alias", input, names: [name] });
export const STAR: Expression = { kind: "star", parts: [], except: [] };

/** The expressions directly inside one. It doesn't enter subqueries. */
export function childrenOf(expression: Expression): Expression[] {
  switch (expression.kind) {
    case "call": {
      const { args, filter, withinGroup = [], over } = expression;
      const { partitionBy = [], orderBy = [] } = typeof over === "object" ? over : {};
      return [
        ...args,
        ...(filter ? [filter] : []),
        ...partitionBy,
        ...[...withinGroup, ...orderBy].map((o) => o.input),
      ];
    }
    case "cast":
    case "alias":
      return [expression.input];
    case "case":
      return [...expression.branches.flat(), ...(expression.otherwise ? [expression.otherwise] : [])];
    case "item":
      return [expression.input, expression.key];
    case "withField":
      return [expression.input, ...(expression.value ? [expression.value] : [])];
    case "lambda":
      return [expression.body];
    case "subquery":
      return expression.tested;
    default:
      return [];
  }
}

export function someExpression(expression: Expression, test: (part: Expression) => boolean): boolean {
  if (expression.kind === "column") return test(expression);
  const parts = new Set<Expression>([expression]);
  for (const part of parts) {
    if (test(part)) return true;
    for (const child of childrenOf(part)) parts.add(child);
  }
  return false;
}
