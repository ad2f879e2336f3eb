/** How an entry in the table of functions is written. docs/development.md walks through one. */
import type { FunctionCall } from "../../plan/sql/expressions.js";
import type { DataType, Exact } from "../../plan/sql/types.js";
import type { Typed, Value } from "../value.js";

export interface GatherOptions {
  /** Leaves out the rows that fail it. */
  where?: string;
  /** SQL for ORDER BY; `true` for the order in which the rows come. */
  order?: string | true;
  distinct?: boolean;
}

/** One use of a function. */
export interface Call {
  readonly syntax: FunctionCall;
  /** Converted as the signature says, with the defaults added. */
  readonly args: Value[];
  readonly zone: string;
  cast<T extends Typed>(value: T, type: DataType): T;
  /** The value of an argument that must be the same for every row. */
  constant<T extends Exact>(index: number): T;
  /** Like `constant`, where null is allowed. */
  constantOrNull<T extends Exact>(index: number): T | null;
  /** SQL that runs the entry's `js`. */
  js(returns?: DataType, args?: Typed[]): string;
  /**
   * The body of the lambda at `index`. It may take fewer parameters than it is offered, but `least` at least.
   * `position` is SQL that differs between its calls for one row.
   */
  apply(index: number, parameters: Typed[], options?: { least?: number; position?: string }): Value;
  /** One of DuckDB's aggregate or window functions, over the group or window of this call. */
  gather(name: string, args: string[], options?: GatherOptions): string;
  /** SQL for the order of WITHIN GROUP, and its keys. */
  withinGroup(): { sql: string; name: string; keys: (Value & { descending: boolean })[] } | null;
  /** DuckDB's GROUPING for these keys; for all, if there are none. */
  groupingOf(keys: Value[]): string;
  /** Repeats the row for each item of a list, and gives the item. */
  expand(list: string): string;
  /** A number for each row, from 1, the same at every run; null where rows can't be counted, and in a lambda. */
  rowNumber(): string | null;
  /** SQL that tells this computation of the call from every other, the same at every run; null if nothing does. */
  occasion(): string[] | null;
  /** The seed of a random function that is given none. */
  seed(): number;
  readonly isInSubquery: boolean;
  /** The file that the row was read from. */
  fileName(): string;
  /** The value of a `spark.sql` key that the engine obeys. */
  setting(key: string): string;
  mismatch: (need: string) => Error;
}

/** The rows that a generator makes: a list, and how to get the columns from one of its items. */
export interface Generated {
  list: string;
  columns(item: string): (Typed & { name: string })[];
  isOuter?: boolean;
}

export type Outcome = Typed & Partial<Pick<Value, "name" | "label" | "nullable">> & { generated?: Generated };
/** `$1`, `$2`, … stand for the arguments. */
export type Body = string | ((sql: string[], call: Call) => string | Outcome);
export type Returns = DataType | ((types: DataType[]) => DataType) | null;

export interface JsContext {
  types: DataType[];
  returns: DataType;
  zone: string;
}
export type JsBody = (args: never, context: JsContext) => Exact;

export interface Extras {
  /** What result columns call it, if not by its own name; or their whole name, from those of the arguments. */
  name?: string | ((names: string[], called: string) => string);
  js?: JsBody;
  /** Without this, `js` is skipped and the result is null whenever an argument is. */
  takesNulls?: boolean;
  nullable?: "never" | "likeArguments";
  /** For arguments given as `name => value`. */
  parameterNames?: string[];
  /** Clauses that it allows, beyond those that every aggregate does. */
  clauses?: ("ignoreNulls" | "withinGroup")[];
  /** For a window function, the frame that Spark shows in its name; the user may then give none. */
  frame?: (args: Value[]) => string;
}

/**
 * A signature lists the parameters' kinds (see analysis/signatures.ts), with `?` after an optional one, `=JSON` after
 * one that has a default, and `*` after one that repeats. `'` before a kind tells `F` that a JavaScript string given
 * there is a value, not a column's name.
 */
export interface Definition extends Extras {
  role: "scalar" | "aggregate" | "window" | "generator";
  signature: string;
  returns: Returns;
  body: Body;
}

export type Family = Record<string, Definition>;

const definer =
  (role: Definition["role"]) =>
  (signature: string, returns: Returns, body: Body, extras: Extras = {}): Definition => ({
    role,
    signature,
    returns,
    body,
    ...extras,
  });

export const scalar = definer("scalar");
export const aggregate = definer("aggregate");
export const windowed = definer("window");

/** A function that DuckDB has no equal of. */
export const inJs = (signature: string, returns: Returns, js: JsBody, extras: Extras = {}): Definition =>
  scalar(signature, returns, (_, call) => call.js(), { js, ...extras });

export const generator = (
  signature: string,
  make: (sql: string[], call: Call) => Generated,
  extras: Extras = {},
): Definition =>
  definer("generator")(
    signature,
    null,
    (sql, call) => ({ sql: "", type: { kind: "void" }, generated: make(sql, call) }),
    extras,
  );

export const named = <Name extends string>(names: Name[], definition: Definition): Record<NoInfer<Name>, Definition> =>
  Object.fromEntries(names.map((name) => [name, definition])) as Record<Name, Definition>;

export const LIKE_FIRST = ([type]: DataType[]): DataType => type;
export const infix =
  (symbol: string) =>
  (names: string[]): string =>
    `(${names.join(` ${symbol} `)})`;
/** For a name that shows only the first so many arguments. */
export const showing =
  (count: number) =>
  (names: string[], called: string): string =>
    `${called}(${names.slice(0, count).join(", ")})`;
export const UPPER_CASE = (names: string[], called: string): string => `${called.toUpperCase()}(${names.join(", ")})`;
