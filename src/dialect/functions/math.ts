/** Mathematical functions. Where DuckDB refuses an argument, Spark gives NaN or null. */
import {
  BIGINT,
  BINARY,
  decimal,
  DOUBLE,
  isFloating,
  isIntegral,
  isInterval,
  isNested,
  isNumeric,
  STRING,
} from "../../plan/sql/types.js";
import { MAX_PRECISION, type DecimalType, type Exact } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { decimalText, fitDecimal, rescale, toDecimal, type Rounding } from "../../values/numbers.js";
import { fromText } from "../../values/text.js";
import { asDecimal } from "../casts.js";
import { unify } from "../coercion.js";
import { choose, nullIfAny } from "../sql-text.js";
import { sortedItems } from "./arrays.js";
import { inJs, LIKE_FIRST, named, scalar, UPPER_CASE } from "./define.js";
import type { Call, Definition, Family, JsContext, Outcome } from "./define.js";

const NAN = "'nan'::DOUBLE";
const real = (body: string, signature = "double"): Definition => scalar(signature, DOUBLE, body, { name: UPPER_CASE });
const within = (domain: string, body: string): Definition => real(choose(`NOT (${domain})`, NAN, body));
const logarithm = (body: string): string => choose("$1 > 0", body);
const SIGN = choose("isnan($1) OR $1 = 0", "$1", "sign($1)");

function roundedType({ precision, scale }: DecimalType, digits: number): DecimalType {
  const whole = precision - scale + 1;
  if (digits < 0) return decimal(Math.min(MAX_PRECISION, Math.max(whole, 1 - digits)), 0);
  return decimal(Math.min(MAX_PRECISION, whole + Math.min(scale, digits)), Math.min(scale, digits));
}

const roundInJs =
  (rounding: Rounding) =>
  ([value, digits]: [string | number | bigint, number], { returns, zone }: JsContext): Exact => {
    if (typeof value === "number" && !Number.isFinite(value)) return value;
    const exact = toDecimal(value);
    const rounded = rescale(exact, Math.max(-400, Math.min(digits, exact.scale)), rounding);
    return returns.kind === "decimal" ? fitDecimal(rounded, returns) : fromText(decimalText(rounded), returns, zone);
  };

function round(rounding: Rounding): Definition {
  const body = ([x]: string[], call: Call): Outcome => {
    const digits = call.constantOrNull<number>(1);
    const given = call.args[0].type;
    const type = given.kind === "decimal" ? roundedType(given, digits ?? 0) : given;
    if (digits === null) return { sql: "NULL", type };
    if (digits >= 0 && !isFloating(type) && (isIntegral(type) || rounding === "halfUp"))
      return { sql: call.cast(call.args[0], type).sql, type };
    if (type.kind !== "double" || digits < 0 || digits > 15) return { sql: call.js(type), type };
    // Spark rounds a double's shortest text, which only matters close to a tie.
    const scaled = `(${x} * 1e${digits})`;
    const isClear = `abs(${scaled}) < 1e11 AND abs(abs(${scaled} - trunc(${scaled})) - 0.5) > 0.001`;
    return { sql: choose(isClear, `round(${scaled}) / 1e${digits} + 0`, nullIfAny([x], call.js(type))), type };
  };
  return scalar("numeric, int=0", null, body, { js: roundInJs(rounding) });
}

function toWhole(name: "ceil" | "floor"): Definition {
  const body = ([x]: string[], call: Call): Outcome => {
    const [{ type: given }, digits] = call.args;
    if (digits) {
      const exact =
        given.kind === "double" ? decimal(30, 15) : given.kind === "float" ? decimal(14, 7) : asDecimal(given);
      const type = roundedType(exact, call.constant<number>(1));
      return { sql: call.js(type, [call.cast(call.args[0], exact), digits]), type };
    }
    if (given.kind === "decimal")
      return { sql: `${name}(${x})`, type: given.scale === 0 ? given : roundedType(given, 0) };
    return { sql: isIntegral(given) ? x : choose(`isnan(${x})`, "0", `${name}(CAST(${x} AS DOUBLE))`), type: BIGINT };
  };
  const title = (names: string[], called: string): string =>
    names.length === 1 && called !== "ceiling" ? UPPER_CASE(names, called) : `${called}(${names.join(", ")})`;
  return scalar("numeric, int?", null, body, { js: roundInJs(name === "ceil" ? "ceiling" : "floor"), name: title });
}

/** As in Hive, the value is unsigned unless the base to write it in is negative. */
function conv([given, from, to]: [string, number, number]): string | null {
  const text = given.replace(/^ +| +$/g, "");
  if (from < 2 || from > 36 || Math.abs(to) < 2 || Math.abs(to) > 36 || text === "") return null;
  let value = 0n;
  for (const character of text.replace(/^-/, "")) {
    const digit = parseInt(character, from);
    if (Number.isNaN(digit)) break;
    value = value * BigInt(from) + BigInt(digit);
  }
  if (value >= 2n ** 64n) throw sqlError("ARITHMETIC_OVERFLOW", `conv can't hold '${text}' in 64 bits.`);
  const [isNegative, isLarge] = [text.startsWith("-"), value >= 2n ** 63n];
  if (to > 0) return (isNegative ? BigInt.asUintN(64, isLarge ? -1n : -value) : value).toString(to).toUpperCase();
  return (isNegative || isLarge ? "-" : "") + (isLarge ? 2n ** 64n - value : value).toString(-to).toUpperCase();
}

function widthBucket([value, low, high, buckets]: [number, number, number, bigint]): bigint | null {
  if (
    buckets <= 0n ||
    buckets === 2n ** 63n - 1n ||
    Number.isNaN(value) ||
    low === high ||
    !Number.isFinite(low + high)
  )
    return null;
  if (low < high ? value < low : value > low) return 0n;
  if (low < high ? value >= high : value <= high) return buckets + 1n;
  return BigInt(Math.trunc((Number(buckets) * (value - low)) / (high - low))) + 1n;
}

const asDouble = (call: Call, index: number): Outcome => {
  const { sql, type } = call.args[index];
  return isInterval(type) ? { sql: `CAST(${sql} AS DOUBLE)`, type: DOUBLE } : call.cast(call.args[index], DOUBLE);
};

function extreme(name: string): Definition {
  return scalar("any, any, any*", null, (_, call) => {
    const values = unify(call.args, name, call.zone, { readsStrings: false });
    const [{ type }, list] = [values[0], values.map(({ sql }) => sql).join(", ")];
    const order = `'${name === "least" ? "ASC" : "DESC"}', 'NULLS LAST'`;
    return {
      sql: isNested(type) ? `list_extract(${sortedItems(`[${list}]`, type, order)}, 1)` : `${name}(${list})`,
      type,
    };
  });
}

const sign = (_: string[], call: Call): string => SIGN.replaceAll("$1", () => asDouble(call, 0).sql);

function hex(_: string[], call: Call): string {
  const [value] = call.args;
  return `hex(${value.type.kind === "binary" ? value.sql : call.cast(value, isNumeric(value.type) ? BIGINT : STRING).sql})`;
}

export const MATH = {
  abs: scalar("quantity", LIKE_FIRST, "abs($1)", { nullable: "likeArguments" }),
  acos: within("abs($1) <= 1", "acos($1)"),
  asin: within("abs($1) <= 1", "asin($1)"),
  atan: real("atan($1)"),
  atan2: real("atan2($1 + 0, $2 + 0)", "double, double"),
  acosh: within("$1 >= 1", "acosh($1)"),
  asinh: real("asinh($1)"),
  atanh: within("abs($1) <= 1", "sign($1) * atanh(abs($1))"),
  cos: within("isfinite($1)", "cos($1)"),
  sin: within("isfinite($1)", "sin($1)"),
  tan: within("isfinite($1)", "tan($1)"),
  cot: within("isfinite($1)", "1 / tan($1)"),
  sec: within("isfinite($1)", "1 / cos($1)"),
  csc: within("isfinite($1)", "1 / sin($1)"),
  cosh: real("cosh($1)"),
  sinh: real("sinh($1)"),
  tanh: real("tanh($1)"),
  degrees: real("($1 * 57.29577951308232::DOUBLE)"),
  radians: real("($1 * 0.017453292519943295::DOUBLE)"),
  e: real("2.718281828459045::DOUBLE", ""),
  pi: real("pi()", ""),
  exp: real("exp($1)"),
  expm1: inJs("double", DOUBLE, ([x]: number[]) => Math.expm1(x), { name: UPPER_CASE }),
  sqrt: within("$1 >= 0", "sqrt($1)"),
  cbrt: inJs("double", DOUBLE, ([x]: number[]) => Math.cbrt(x), { name: UPPER_CASE }),
  hypot: inJs("double, double", DOUBLE, ([x, y]: number[]) => Math.hypot(x, y), { name: UPPER_CASE }),
  pow: scalar("double, double", DOUBLE, choose("abs($1) = 1 AND NOT isfinite($2)", NAN, "pow($1, $2)")),
  power: real(choose("abs($1) = 1 AND NOT isfinite($2)", NAN, "pow($1, $2)"), "double, double"),
  ln: scalar("double", DOUBLE, logarithm("ln($1)")),
  log10: real(logarithm("log10($1)")),
  log2: real(logarithm("ln($1) / ln(2)")),
  log1p: inJs("double", DOUBLE, ([x]: number[]) => (x <= -1 ? null : Math.log1p(x)), { name: UPPER_CASE }),
  log: scalar(
    "double, double?",
    DOUBLE,
    ([a, b]) => (b ? choose(`${a} > 0 AND ${b} > 0`, `ln(${b}) / ln(${a})`) : choose(`${a} > 0`, `ln(${a})`)),
    {
      name: (names) => `LOG(${names.length === 1 ? "E(), " : ""}${names.join(", ")})`,
    },
  ),
  factorial: scalar("int", BIGINT, choose("$1 BETWEEN 0 AND 20", "factorial($1)")),
  sign: scalar("quantity", DOUBLE, sign),
  signum: scalar("quantity", DOUBLE, sign, { name: UPPER_CASE }),
  rint: scalar("double", DOUBLE, choose("abs($1 - trunc($1)) = 0.5", "2 * round($1 / 2)", "round($1)")),
  round: round("halfUp"),
  bround: round("halfEven"),
  ...named(["ceil", "ceiling"], toWhole("ceil")),
  floor: toWhole("floor"),
  greatest: extreme("greatest"),
  least: extreme("least"),
  bin: scalar("bigint", STRING, "bin($1)"),
  hex: scalar("any", STRING, hex),
  unhex: scalar("string", BINARY, choose("regexp_full_match($1, '[0-9a-fA-F]*')", "unhex($1)")),
  conv: inJs("string, int, int", STRING, conv),
  width_bucket: scalar(
    "quantity, quantity, quantity, bigint",
    BIGINT,
    (_, call) => call.js(BIGINT, [...[0, 1, 2].map((i) => asDouble(call, i)), call.args[3]]),
    {
      js: widthBucket,
    },
  ),
} satisfies Family;
