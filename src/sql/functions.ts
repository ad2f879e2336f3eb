/** `F`, `col` and `lit`. */
import { kindOf } from "../closure/keys.js";
import { parameterAt, parametersOf } from "../dialect/analysis/signatures.js";
import { FUNCTIONS, type FunctionName } from "../dialect/functions/table.js";
import { parseExpression } from "../dialect/syntax/expressions.js";
import { SparkError } from "../plan/errors.js";
import { call, column as variable, type Expression, type FunctionCall } from "../plan/sql/expressions.js";
import { refuseMore, textOf } from "../rdd/arguments.js";
import { Column, namedExpression, referenceTo, type ColumnOrName, type Operand } from "./column.js";
import { Dataset } from "./dataset.js";
import { expressionOf } from "./literals.js";
import { NAMES_COLUMNS_IN_PYSPARK, withoutAbsent } from "./pyspark-arguments.js";
import { Schema } from "./schema.js";
import { doubtful } from "./text-or-column.js";
import { columnFunction, userFunction, type ScalarFunction } from "./udf.js";

/** A string names a column, except where the function takes a format, a pattern or the like. */
export type Argument = Operand | ((...parameters: Column[]) => Operand);
export type SqlFunction = (...args: Argument[]) => Column;

/**
 * The column of this name. `a.b` is a field of `a`, or the column `b` of the Dataset named `a`.
 * @example
 * df.select(col("address.city"), col("`net.kg`"));
 */
export const col = (name: string): Column => new Column(referenceTo(name));

/**
 * A constant.
 * @example
 * df.withColumn("source", lit("web"));
 */
export const lit = (value: Operand): Column => new Column(expressionOf(value));

let lambdas = 0;

function argumentOf(given: unknown, takesText: boolean): Expression {
  if (given instanceof Schema) return expressionOf(given.toDDL());
  if (typeof given === "string" && !takesText) return referenceTo(given);
  if (typeof given !== "function") return expressionOf(given);
  const parameters = Array.from({ length: given.length }, () => `x_${++lambdas}`);
  return {
    kind: "lambda",
    parameters,
    body: expressionOf(
      (given as (...columns: Column[]) => Operand)(...parameters.map((name) => new Column(variable(name)))),
    ),
  };
}

/** Where these functions take a flag that SQL writes as IGNORE NULLS. */
const IGNORE_NULLS_AT = new Map([
  ["nth_value", 2],
  ["lag", 3],
  ["lead", 3],
]);

function callOf(name: string, given: unknown[], distinct = false): Column {
  const flagAt = IGNORE_NULLS_AT.get(name);
  if (flagAt !== undefined && given.length === flagAt + 1) {
    const flag = given[flagAt] ?? false;
    if (flag === false) return new Column(functionCall(name, given.slice(0, flagAt)));
    if (typeof flag !== "boolean")
      throw new SparkError(`${name} needs true or false for ignoreNulls, not ${kindOf(flag)}.`);
    // Spark takes the flag by position, so nothing before it can be left out.
    const before = given.slice(0, flagAt).map((argument) => (argument === null ? lit(null) : argument));
    return new Column({ ...functionCall(name, before), ignoreNulls: flag });
  }
  return new Column({ ...functionCall(name, given), distinct });
}

function functionCall(name: string, given: unknown[]): Expression & FunctionCall {
  const parameters = parametersOf(Object.hasOwn(FUNCTIONS, name) ? FUNCTIONS[name as FunctionName].signature : "");
  const last = given.at(-1);
  const spreads = parameters.at(-1)?.repeats && (given.length === parameters.length || given.length === 1);
  const all = spreads && Array.isArray(last) ? [...given.slice(0, -1), ...(last as unknown[])] : given;
  const args = withoutAbsent(name, all, parameters).map((argument, i) => {
    const takesText = name === "named_struct" ? i % 2 === 0 : (parameterAt(parameters, i)?.takesText ?? false);
    const expression = argumentOf(argument, takesText);
    return takesText && NAMES_COLUMNS_IN_PYSPARK.has(name) ? doubtful(name, argument, expression) : expression;
  });
  return { ...call(name), args };
}

const distinctly =
  (name: string): SqlFunction =>
  (...args) =>
    callOf(name, args, true);
const sorted =
  (method: "asc" | "desc" | `${"asc" | "desc"}_nulls_${"first" | "last"}`) =>
  (column: ColumnOrName): Column =>
    new Column(namedExpression(column))[method]();
const trimming =
  (name: string) =>
  (column: ColumnOrName, ...rest: [characters?: ColumnOrName | null]): Column => {
    const [characters] = rest;
    if (rest.length === 0 || characters === null) return new Column(call(name, namedExpression(column)));
    return new Column(call(name, doubtful(name, characters, expressionOf(characters)), namedExpression(column)));
  };

const EXTRAS = {
  col,
  column: col,
  lit,
  /**
   * An expression in SQL.
   * @example
   * F.expr("price * quantity AS total");
   */
  expr: (text: string): Column => new Column(parseExpression(textOf("expr", text, "SQL"))),
  /**
   * Starts a CASE. Where no condition holds and there is no `otherwise`, it is null.
   * @example
   * F.when(col("age").geq(18), "adult").otherwise("child");
   */
  when(condition: Column, value: Operand): Column {
    refuseMore("when", arguments.length, 2, "Give the value for other rows to otherwise.");
    return new Column({ kind: "case", branches: [[namedExpression(condition), expressionOf(value)]], otherwise: null });
  },
  /**
   * Makes a function usable on columns. It is captured now, like any callback. Without a type it must return strings.
   * @example
   * const area = F.udf((width: number, height: number) => width * height, "bigint");
   * df.select(area("width", "height"));
   */
  udf: (fn: ScalarFunction, returnType?: string | Schema): ((...columns: ColumnOrName[]) => Column) =>
    columnFunction(userFunction("UDF", fn, returnType)),
  /** Marks the small side of a join. The embedded engine chooses by itself. */
  broadcast: <T>(dataset: Dataset<T>): Dataset<T> => {
    if (dataset instanceof Dataset) return dataset.hint("broadcast");
    throw new SparkError(`F.broadcast needs a Dataset, not ${kindOf(dataset)}. For another value, use sc.broadcast.`);
  },
  /** Calls a function by name, such as a registered one. */
  call_function: (name: string, ...args: Argument[]): Column =>
    callOf(textOf("call_function", name, "a function's name").toLowerCase(), args),
  negate: (column: ColumnOrName): Column => new Column(call("unary-", namedExpression(column))),
  bitwise_not: (column: ColumnOrName): Column => new Column(call("~", namedExpression(column))),
  countDistinct: distinctly("count"),
  count_distinct: distinctly("count"),
  sumDistinct: distinctly("sum"),
  sum_distinct: distinctly("sum"),
  trim: trimming("trim"),
  ltrim: trimming("ltrim"),
  rtrim: trimming("rtrim"),
  asc: sorted("asc"),
  asc_nulls_first: sorted("asc_nulls_first"),
  asc_nulls_last: sorted("asc_nulls_last"),
  desc: sorted("desc"),
  desc_nulls_first: sorted("desc_nulls_first"),
  desc_nulls_last: sorted("desc_nulls_last"),
};

/**
 * Spark's SQL functions, under the names that they have in SQL.
 * @example
 * df.groupBy("shop").agg(F.round(F.avg("price"), 2).as("mean"), F.collect_set("item"));
 * df.select(F.transform("prices", (price) => price.multiply(2)));
 */
export const F = {
  ...Object.fromEntries(
    Object.keys(FUNCTIONS).map((name): [string, SqlFunction] => [name, (...args) => callOf(name, args)]),
  ),
  ...EXTRAS,
} as Omit<Record<FunctionName, SqlFunction>, keyof typeof EXTRAS> & typeof EXTRAS;
