/** Decimal arithmetic, with Spark's result types. */
import { decimal, MAX_PRECISION, type DecimalType } from "../plan/sql/types.js";
import { choose, duckType, typed } from "./sql-text.js";

/** When digits run out, the scale gives way, but no further than this. */
const MIN_SCALE = 6;

function adjusted(precision: number, scale: number): DecimalType {
  if (precision <= MAX_PRECISION) return decimal(precision, scale);
  return decimal(MAX_PRECISION, Math.max(MAX_PRECISION - (precision - scale), Math.min(scale, MIN_SCALE)));
}

export function resultOf(operator: string, a: DecimalType, b: DecimalType): DecimalType {
  const [wholeA, wholeB, scale] = [a.precision - a.scale, b.precision - b.scale, Math.max(a.scale, b.scale)];
  if (operator === "*") return adjusted(a.precision + b.precision + 1, a.scale + b.scale);
  if (operator === "%") return adjusted(Math.min(wholeA, wholeB) + scale, scale);
  if (operator !== "/") return adjusted(Math.max(wholeA, wholeB) + scale + 1, scale);
  const digits = Math.max(MIN_SCALE, a.scale + b.precision + 1);
  return adjusted(wholeA + b.scale + digits, digits);
}

const power = (exponent: number): string => `CAST('1${"0".repeat(exponent)}' AS HUGEINT)`;

/** The digits, as a whole number. */
export function unitsOf(sql: string, { precision, scale }: DecimalType): string {
  if (scale === 0) return `CAST(${sql} AS HUGEINT)`;
  if (precision + scale > 18) return `CAST(replace(CAST(${sql} AS VARCHAR), '.', '') AS HUGEINT)`;
  return `CAST(CAST(${sql} AS DECIMAL(18,${scale})) * 1${"0".repeat(scale)} AS HUGEINT)`;
}

export function fromUnits(units: string, type: DecimalType): string {
  const unit =
    type.scale === 0 ? "" : ` * CAST('0.${"1".padStart(type.scale, "0")}' AS DECIMAL(${type.scale},${type.scale}))`;
  return typed(`CAST(${units} AS DECIMAL(38,0))${unit}`, type);
}

/** Whole numbers, rounded half away from zero. */
export const roundedQuotient = (a: string, b: string): string => `((${a} + sign(${a}) * (abs(${b}) // 2)) // ${b})`;

/** The divisor must not be zero. `slow` is for values whose digits would outgrow 128 bits. */
export function quotientSql([a, b]: string[], [left, right]: DecimalType[], result: DecimalType, slow: string): string {
  const shift = result.scale + right.scale - left.scale;
  const room = MAX_PRECISION - 1 - shift - left.scale;
  if (shift < 0 || room < 1) return slow;
  const quick = fromUnits(roundedQuotient(`(${unitsOf(a, left)} * ${power(shift)})`, unitsOf(b, right)), result);
  return left.precision - left.scale <= room ? quick : choose(`abs(CAST(${a} AS DOUBLE)) < 1e${room}`, quick, slow);
}

/** Null where DuckDB can't hold the exact result on the way. */
export function exactSql(
  operator: string,
  [a, b]: string[],
  [left, right]: DecimalType[],
  result: DecimalType,
): string | null {
  if (operator === "*") {
    if (result.scale < left.scale + right.scale) return null;
    // DuckDB multiplies two short decimals in 64 bits, whether or not the product fits.
    const widened = result.precision > 18 ? `CAST(${a} AS DECIMAL(38,${left.scale}))` : a;
    return `CAST(${widened} * ${b} AS ${duckType(result)})`;
  }
  const whole = Math.max(left.precision - left.scale, right.precision - right.scale);
  if (result.scale < Math.max(left.scale, right.scale) || whole + result.scale > MAX_PRECISION) return null;
  const common = operator === "%" ? decimal(whole + result.scale, result.scale) : result;
  return typed(`${typed(a, common)} ${operator} ${typed(b, common)}`, result);
}
