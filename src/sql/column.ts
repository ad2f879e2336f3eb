import { types } from "node:util";
import { kindOf } from "../closure/keys.js";
import { DRIVER_ONLY, IS_COLUMN } from "../closure/obstacles.js";
import { parseType } from "../dialect/syntax/types.js";
import { SparkError } from "../plan/errors.js";
import { call, childrenOf, type Expression, type SortOrder, type WindowDefinition } from "../plan/sql/expressions.js";
import type { Relation } from "../plan/sql/relations.js";
import { isPlainObject, keywordAdvice, refuseMore, textOf } from "../rdd/arguments.js";
import { toText } from "../values/text.js";
import { EXPRESSION, expressionOf } from "./literals.js";
import type { WindowSpec } from "./window.js";

/** A Column, or the name of one. */
export type ColumnOrName = Column | string;
/** Several, one by one or in an array. */
export type Columns = (ColumnOrName | readonly ColumnOrName[])[];
/** A Column, or a constant. */
export type Operand = Column | string | number | bigint | boolean | object | null;

export const WHOLE_WINDOW: WindowDefinition = { partitionBy: [], orderBy: [], frame: null };

function pathOf(name: string): string[] {
  if (typeof name !== "string") throw new SparkError(`A field's name is a string, not ${kindOf(name)}.`);
  const parts = [...name.matchAll(/(?:`((?:[^`]|``)*)`|([^.`]+))(?:\.(?!$)|$)/gy)];
  if (parts.map(([text]) => text).join("") !== name || name === "")
    throw new SparkError(`"${name}" is no column name. Put a name with dots in \`backticks\`.`);
  return parts.map(([, quoted, plain]) => plain ?? quoted.replaceAll("``", "`"));
}

export function referenceTo(name: string, of?: Relation): Expression {
  if (typeof name !== "string") throw new SparkError(`A column's name is a string, not ${kindOf(name)}.`);
  if (name === "*" || name.endsWith(".*"))
    return { kind: "star", parts: pathOf(name).slice(0, -1), except: [], of: name === "*" ? of : undefined };
  return { kind: "column", parts: pathOf(name), of };
}

/** What someone who gave this in place of a Column may have wanted. */
function adviceFor(value: unknown): string {
  if (value === undefined) return " Check the spelling of the variable or property that it came from.";
  if (typeof value === "boolean") return " Compare Columns with methods such as equalTo, not with ===.";
  if (typeof value === "function") return " To run a function on each row, use map, or make a Column with F.udf.";
  if (isPlainObject(value)) return keywordAdvice(value);
  if (typeof value === "object" && value !== null && EXPRESSION in value)
    return ' For one of its columns, use its col("name").';
  return typeof value === "object" && value !== null && !types.isDate(value) ? "" : " For a constant, use lit.";
}

export function namedExpression(column: unknown): Expression {
  if (column instanceof Column) return column[EXPRESSION];
  if (typeof column === "string") return referenceTo(column);
  throw new SparkError(`This needs a Column or a column's name, not ${kindOf(column)}.${adviceFor(column)}`);
}

export const namedExpressions = (columns: Columns): Expression[] => columns.flat().map(namedExpression);

/** A key to group, sort or divide rows by. A constant is never what is wanted there. */
export function keyExpression(column: unknown): Expression {
  if (typeof column === "number")
    throw new SparkError(`A key is a Column or a column's name, not a position. The names are in df.columns.`);
  if (typeof column === "function")
    throw new SparkError(
      "A key is a Column or a column's name, not a function. Compute it with map or F.udf first, or use df.rdd.",
    );
  return namedExpression(column);
}

export function sortOrders(columns: Columns): SortOrder[] {
  const keys: unknown[] = columns.flat();
  if (keys.some((key) => typeof key === "boolean" || isPlainObject(key))) {
    const name = JSON.stringify(keys.find((key) => typeof key === "string") ?? "name");
    throw new SparkError(
      `A sort takes only columns, each with its own direction. For descending order write col(${name}).desc(); ascending is the default.`,
    );
  }
  return keys.map((key) => {
    if (key instanceof Column && key.order) return key.order;
    return { input: keyExpression(key), descending: false, nullsFirst: true };
  });
}

const MAX_DESCRIBED_DEPTH = 100;
const MAX_DESCRIBED_PARTS = 10_000;

/** A loop can build an expression of any size, so what lies beyond the limits is left out. */
function describe(expression: Expression, depth = 0, described = { parts: 0 }): string {
  const children = childrenOf(expression);
  const isBeyond = depth >= MAX_DESCRIBED_DEPTH || described.parts++ >= MAX_DESCRIBED_PARTS;
  if (isBeyond && children.length > 0) return "…";
  const parts = children.map((child) => describe(child, depth + 1, described));
  if (expression.kind === "column") return expression.parts.join(".");
  if (expression.kind === "star") return [...expression.parts, "*"].join(".");
  if (expression.kind === "literal") return toText(expression.value, expression.type, "UTC");
  if (expression.kind === "alias") return `${parts[0]} AS ${expression.names.join(", ")}`;
  const name = expression.kind === "call" ? expression.name : expression.kind;
  return parts.length === 2 && /^(\W+|and|or)$/.test(name)
    ? `(${parts.join(` ${name.toUpperCase()} `)})`
    : `${name}(${parts.join(", ")})`;
}

/**
 * An expression over a Dataset's columns. JavaScript's operators can't build one, so use its methods.
 * @example
 * df.filter(col("price").multiply(col("quantity")).gt(100).and(col("shop").isin("a", "b")));
 */
export class Column {
  readonly #expression: Expression;
  /** @internal */
  readonly order: SortOrder | null;

  /** @internal */
  constructor(expression: Expression, order: SortOrder | null = null) {
    this.#expression = expression;
    this.order = order;
  }

  /** @internal */
  get [EXPRESSION](): Expression {
    if (this.order) throw new SparkError("asc and desc only have a meaning in orderBy.");
    return this.#expression;
  }

  /** `=` */
  equalTo(other: Operand): Column {
    return this.#call("=", other);
  }

  /** `<>` */
  notEqual(other: Operand): Column {
    return this.equalTo(other).not();
  }

  /** `<=>`: like `equalTo`, but null equals null. */
  eqNullSafe(other: Operand): Column {
    return this.#call("<=>", other);
  }

  /** `>` */
  gt(other: Operand): Column {
    return this.#call(">", other);
  }

  /** `>=` */
  geq(other: Operand): Column {
    return this.#call(">=", other);
  }

  /** `<` */
  lt(other: Operand): Column {
    return this.#call("<", other);
  }

  /** `<=` */
  leq(other: Operand): Column {
    return this.#call("<=", other);
  }

  /** Both ends count. */
  between(lower: Operand, upper: Operand): Column {
    return this.geq(lower).and(this.leq(upper));
  }

  /** Whether it is one of the values, given one by one or in an array or Set. */
  isin(...values: Operand[]): Column {
    const items = values
      .flatMap((value) => (Array.isArray(value) || value instanceof Set ? [...(value as Iterable<unknown>)] : [value]))
      .map(expressionOf);
    const [first] = items;
    if (items.length === 1 && first.kind === "subquery")
      return new Column({ ...first, use: "in", tested: [this[EXPRESSION]] });
    return new Column({ ...call("in"), args: [this[EXPRESSION], ...items] });
  }

  isInCollection(values: Iterable<Operand>): Column {
    if (typeof values !== "object" || values === null || !(Symbol.iterator in values))
      throw new SparkError(`isInCollection needs an array or another collection, not ${kindOf(values)}.`);
    return this.isin([...values]);
  }

  isNull(): Column {
    return this.#call("isnull");
  }

  isNotNull(): Column {
    return this.#call("isnotnull");
  }

  isNaN(): Column {
    return this.#call("isnan");
  }

  and(other: Column | boolean): Column {
    refuseMore("and", arguments.length, 1, "Chain it, as in a.and(b).and(c).");
    return this.#call("and", other);
  }

  or(other: Column | boolean): Column {
    refuseMore("or", arguments.length, 1, "Chain it, as in a.or(b).or(c).");
    return this.#call("or", other);
  }

  not(): Column {
    return this.#call("not");
  }

  plus(other: Operand): Column {
    return this.#call("+", other);
  }

  minus(other: Operand): Column {
    return this.#call("-", other);
  }

  multiply(other: Operand): Column {
    return this.#call("*", other);
  }

  /** Whole numbers give a DOUBLE. */
  divide(other: Operand): Column {
    return this.#call("/", other);
  }

  mod(other: Operand): Column {
    return this.#call("%", other);
  }

  bitwiseAND(other: Operand): Column {
    return this.#call("&", other);
  }

  bitwiseOR(other: Operand): Column {
    return this.#call("|", other);
  }

  bitwiseXOR(other: Operand): Column {
    return this.#call("^", other);
  }

  /** `%` stands for any text, and `_` for one character. */
  like(pattern: ColumnOrName): Column {
    return this.#call("like", pattern);
  }

  ilike(pattern: ColumnOrName): Column {
    return this.#call("ilike", pattern);
  }

  /** Whether a Java regular expression matches somewhere in it. */
  rlike(pattern: ColumnOrName): Column {
    return this.#call("rlike", pattern);
  }

  contains(part: Operand): Column {
    return this.#call("contains", part);
  }

  startsWith(part: Operand): Column {
    return this.#call("startswith", part);
  }

  endsWith(part: Operand): Column {
    return this.#call("endswith", part);
  }

  /** `start` counts from 1. */
  substr(start: Column | number, length: Column | number): Column {
    return this.#call("substr", start, length);
  }

  /** An array's element, counted from 0, or a map's value. */
  getItem(key: Operand): Column {
    return new Column({ kind: "item", input: this[EXPRESSION], key: expressionOf(key), isDotted: false });
  }

  getField(name: string): Column {
    return this.getItem(textOf("getField", name, "a field's name"));
  }

  /** The struct with a field added or replaced. */
  withField(name: string, value: Column): Column {
    return new Column({ kind: "withField", input: this[EXPRESSION], path: pathOf(name), value: expressionOf(value) });
  }

  dropFields(...names: string[]): Column {
    return new Column(
      names.reduce(
        (input: Expression, name) => ({ kind: "withField", input, path: pathOf(name), value: null }),
        this[EXPRESSION],
      ),
    );
  }

  /**
   * A value that doesn't fit is an error.
   * @example
   * col("price").cast("decimal(10,2)");
   */
  cast(type: string): Column {
    return this.#cast("cast", type, false);
  }

  /** Like `cast`, but a value that doesn't fit becomes null. */
  try_cast(type: string): Column {
    return this.#cast("try_cast", type, true);
  }

  /** Names it. A generator of several columns takes several names. */
  alias(...names: (string | readonly string[])[]): Column {
    const [expression, all] = [this[EXPRESSION], names.flat()];
    if (all.length === 0 || all.some((name) => typeof name !== "string")) throw new SparkError("alias needs a name.");
    return new Column({
      kind: "alias",
      input: expression.kind === "alias" ? expression.input : expression,
      names: all,
    });
  }

  as(...names: (string | readonly string[])[]): Column {
    return this.alias(...names);
  }

  name(name: string): Column {
    return this.alias(name);
  }

  /**
   * Another branch, after `F.when`.
   * @example
   * F.when(col("n").lt(0), "negative").when(col("n").gt(0), "positive").otherwise("zero");
   */
  when(condition: Column, value: Operand): Column {
    refuseMore("when", arguments.length, 2, "Give the value for other rows to otherwise.");
    const open = this.#openCase("when");
    return new Column({ ...open, branches: [...open.branches, [namedExpression(condition), expressionOf(value)]] });
  }

  otherwise(value: Operand): Column {
    return new Column({ ...this.#openCase("otherwise"), otherwise: expressionOf(value) });
  }

  /**
   * Computes an aggregate or window function over a window; by default, over all rows.
   * @example
   * F.sum("sales").over(Window.partitionBy("shop").orderBy("day"));
   */
  over(window?: WindowSpec): Column {
    const definition = arguments.length === 0 ? WHOLE_WINDOW : window?.definition;
    if (!definition)
      throw new SparkError(
        `over needs a window, such as Window.partitionBy("shop"), not ${kindOf(window)}. For all rows, write over().`,
      );
    return this.#over(definition);
  }

  #over(definition: WindowDefinition): Column {
    const expression = this[EXPRESSION];
    if (expression.kind === "alias") return new Column(expression.input).#over(definition).alias(expression.names);
    if (expression.kind !== "call")
      throw new SparkError("over follows an aggregate or a window function, such as F.sum or F.rank.");
    return new Column({ ...expression, over: definition });
  }

  /** Nulls come first. */
  asc(): Column {
    return this.#sorted(false, true);
  }

  /** Nulls come last. */
  desc(): Column {
    return this.#sorted(true, false);
  }

  asc_nulls_first(): Column {
    return this.asc();
  }

  asc_nulls_last(): Column {
    return this.#sorted(false, false);
  }

  desc_nulls_first(): Column {
    return this.#sorted(true, true);
  }

  desc_nulls_last(): Column {
    return this.desc();
  }

  toString(): string {
    return describe(this.#expression) + (this.order ? (this.order.descending ? " DESC" : " ASC") : "");
  }

  /** @internal */
  [Symbol.toPrimitive](hint: string): string {
    if (hint === "string") return this.toString();
    throw new SparkError(
      "JavaScript's operators don't work on a Column. Use its methods, such as gt and plus, or SQL text.",
    );
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `Column(${this.toString()})`;
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return "is a Column, which only a query can compute. A callback gets each row's values, as in (row) => row.price";
  }

  /** @internal */
  get [IS_COLUMN](): boolean {
    return true;
  }

  #call(name: string, ...operands: unknown[]): Column {
    return new Column(call(name, this[EXPRESSION], ...operands.map(expressionOf)));
  }

  #cast(operator: string, given: unknown, orNull: boolean): Column {
    const type = parseType(textOf(operator, given, "a type"));
    return new Column({ kind: "cast", input: this[EXPRESSION], type, orNull });
  }

  #sorted(descending: boolean, nullsFirst: boolean): Column {
    return new Column(this.#expression, { input: this[EXPRESSION], descending, nullsFirst });
  }

  #openCase(method: string): Expression & { kind: "case" } {
    const expression = this[EXPRESSION];
    if (expression.kind === "case" && !expression.otherwise) return expression;
    throw new SparkError(`${method} can only follow when.`);
  }
}
