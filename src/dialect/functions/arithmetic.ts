/** Arithmetic operators, and their `try_` forms. */
import { BIGINT, decimal, DOUBLE, isFloating, isIntegral, isInterval, isNumeric } from "../../plan/sql/types.js";
import { sameType, type DataType, type DecimalType } from "../../plan/sql/types.js";
import { orNull } from "../../values/errors.js";
import { divide, fitDecimal, pow10, rescale, toDecimal, type Decimal } from "../../values/numbers.js";
import { asDecimal } from "../casts.js";
import { besideDecimal, widerType } from "../coercion.js";
import { exactSql, quotientSql, resultOf } from "../decimals.js";
import { choose, duckType, each, fail, fieldOf, holds, nullIfAny, pack, typed } from "../sql-text.js";
import { timeArithmetic } from "../time-arithmetic.js";
import type { Value } from "../value.js";
import {
  infix,
  LIKE_FIRST,
  scalar,
  type Call,
  type Definition,
  type Family,
  type JsContext,
  type Outcome,
} from "./define.js";

type Operator = "+" | "-" | "*" | "/" | "%" | "pmod" | "div";

function exactly(operator: Operator, a: Decimal, b: Decimal, { scale: wanted }: DecimalType): Decimal {
  const scale = Math.max(a.scale, b.scale);
  const [x, y] = [rescale(a, scale).units, rescale(b, scale).units];
  if (operator === "*") return { units: a.units * b.units, scale: a.scale + b.scale };
  if (operator === "/") return { units: divide(x * pow10(wanted), y, "halfUp"), scale: wanted };
  if (operator === "div") return { units: x / y, scale: 0 };
  if (operator === "+" || operator === "-") return { units: operator === "+" ? x + y : x - y, scale };
  return { units: operator === "pmod" && x % y < 0n ? ((x % y) + y) % y : x % y, scale };
}

function onDecimals(operator: Operator, operands: Value[], isTry: boolean, call: Call): Outcome {
  const types = operands.map(({ type }) => asDecimal(type));
  const args = operands.map((value, i) => call.cast(value, types[i]));
  const sql = args.map((value) => value.sql);
  if (operator === "div") return { sql: call.js(decimal(38, 0), args), type: BIGINT };
  const type = resultOf(operator === "pmod" ? "%" : operator, types[0], types[1]);
  const slow = call.js(type, args);
  if (operator === "pmod" || (isTry && type.precision === 38)) return { sql: slow, type };
  return {
    sql: operator === "/" ? quotientSql(sql, types, type, slow) : (exactSql(operator, sql, types, type) ?? slow),
    type,
  };
}

function onNumbers(operator: Operator, operands: Value[], isTry: boolean, call: Call): Outcome {
  const types = operands.map(({ type }) => type);
  const common =
    operator === "/" && types[0].kind === "void" ? DOUBLE : widerType(types[0], types[1], { readsStrings: true });
  if (common?.kind === "decimal") {
    const known = operands.map((value) => (value.type.kind === "void" ? call.cast(value, common) : value));
    return onDecimals(
      operator,
      known.map((value, i) => besideDecimal(value, types[1 - i])),
      isTry,
      call,
    );
  }
  if (!common || !(isNumeric(common) || common.kind === "void") || (operator === "div" && isFloating(common)))
    throw call.mismatch(
      operator === "+" && common?.kind === "string" ? "numbers (to join text, use || or concat)" : "numbers",
    );
  const type = operator === "div" ? BIGINT : operator === "/" || common.kind === "void" ? DOUBLE : common;
  const [a, b] = operands.map((value) => call.cast(value, type).sql);
  // The smallest integer has no opposite, which DuckDB trips over even for a remainder.
  const remainder = (x: string): string =>
    isIntegral(type) ? `(${x} % ${choose(`${b} = -1`, typed("1", type), b)})` : `(${x} % ${b})`;
  if (operator === "%") return { sql: remainder(a), type };
  if (operator === "pmod")
    return { sql: choose(`${remainder(a)} < 0`, remainder(`(${remainder(a)} + ${b})`), remainder(a)), type };
  if (isTry && isIntegral(type))
    return { sql: `TRY_CAST(CAST(${a} AS HUGEINT) ${operator} ${b} AS ${duckType(type)})`, type };
  return { sql: `(${a} ${operator === "div" ? "//" : operator} ${b})`, type };
}

/** DuckDB allows none of these inside TRY, so operands that hold one are computed before it. */
const BARRED_FROM_TRY = /\b(error|random|uuid|sparkts_udf)\(|\(SELECT /;

function compute(operator: Operator, isTry: boolean, call: Call): Outcome {
  const [a, b] = call.args;
  if (operator === "div" && isInterval(a.type) && a.type.kind === b.type.kind)
    return { sql: `(${a.sql} // ${b.sql})`, type: BIGINT };
  const isPlain = (type: DataType): boolean => isNumeric(type) || type.kind === "string" || type.kind === "void";
  if (isPlain(a.type) && isPlain(b.type)) return onNumbers(operator, call.args, isTry, call);
  const result = timeArithmetic(operator, a, b, call.zone, isTry);
  if (!result) throw call.mismatch("numbers, or a date or timestamp and an interval");
  if (!isTry) return result;
  if (!holds(result.sql, BARRED_FROM_TRY)) return { sql: `TRY(${result.sql})`, type: result.type };
  const attempt = (pair: string): string => {
    const [x, y] = [a, b].map((value, i) => ({ ...value, sql: fieldOf(pair, i) }));
    return `TRY(${timeArithmetic(operator, x, y, call.zone, isTry)!.sql})`;
  };
  return { sql: `list_extract(${each(`[${pack([a.sql, b.sql])}]`, attempt)}, 1)`, type: result.type };
}

function arithmetic(operator: Operator, isTry = false, name?: Definition["name"]): Definition {
  const divides = !"+-*".includes(operator);
  const js = ([a, b]: string[], { returns }: JsContext): string | null => {
    const run = (): string =>
      fitDecimal(exactly(operator, toDecimal(a), toDecimal(b), returns as DecimalType), returns as DecimalType);
    return isTry ? orNull(run) : run();
  };
  const body = ([a]: string[], call: Call): Outcome => {
    const result = compute(operator, isTry, call);
    const divisor = call.args[1];
    if (!divides || (divisor.constant !== undefined && Number(divisor.constant) !== 0)) return result;
    const [condition, other] =
      operator === "/" || operator === "div" ? ["DIVIDE_BY_ZERO", "try_divide"] : ["REMAINDER_BY_ZERO", "try_mod"];
    const problem = isTry ? "NULL" : nullIfAny([a], fail(condition, `Division by zero. Use ${other} to get null.`));
    const isZero = `${(divisor.type.kind === "string" ? call.cast(divisor, DOUBLE) : divisor).sql} = 0`;
    return { ...result, sql: choose(isZero, problem, result.sql) };
  };
  return scalar("any, any", null, body, { js, name, nullable: divides || isTry ? undefined : "likeArguments" });
}

const operator = (symbol: Operator): Definition => arithmetic(symbol, false, infix(symbol));

function negated([sql]: string[], { args: [{ type }] }: Call): string {
  return sameType(type, { kind: "interval" })
    ? nullIfAny([sql], pack([0, 1, 2].map((i) => `-${fieldOf(sql, i)}`)))
    : `(- ${sql})`;
}

const positive = scalar("quantity", LIKE_FIRST, "$1", { name: ([a]) => `(+ ${a})`, nullable: "likeArguments" });

export const ARITHMETIC_OPERATORS: Family = {
  "+": operator("+"),
  "-": operator("-"),
  "*": operator("*"),
  "/": operator("/"),
  "%": operator("%"),
  "unary+": positive,
  "unary-": scalar("quantity", LIKE_FIRST, negated, { name: ([a]) => `(- ${a})`, nullable: "likeArguments" }),
};

export const ARITHMETIC = {
  div: operator("div"),
  mod: arithmetic("%"),
  pmod: arithmetic("pmod"),
  try_add: arithmetic("+", true),
  try_subtract: arithmetic("-", true),
  try_multiply: arithmetic("*", true),
  try_divide: arithmetic("/", true),
  try_mod: arithmetic("%", true),
  positive,
  negative: scalar("quantity", LIKE_FIRST, negated),
} satisfies Family;
