/** Exact decimal arithmetic, and numbers as Java reads and writes them. */
import type { DecimalType } from "../plan/sql/types.js";
import { sqlError } from "./errors.js";

/** The number `units / 10^scale`. */
export interface Decimal {
  units: bigint;
  scale: number;
}

export type Rounding = "halfUp" | "halfEven" | "floor" | "ceiling" | "down";

export const DECIMAL_TEXT = /^([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([+-]?\d{1,4}))?$/i;

export const pow10 = (power: number): bigint => 10n ** BigInt(power);
export const abs = (n: bigint): bigint => (n < 0n ? -n : n);
export const floorDiv = (a: bigint, b: bigint): bigint => divide(a, b, "floor");

export function parseDecimal(text: string): Decimal | null {
  const match = DECIMAL_TEXT.exec(text);
  if (!match) return null;
  const [, sign, whole, fraction, exponent = "0"] = match;
  const scale = fraction.length - Number(exponent);
  const units = BigInt(`${sign}${whole}${fraction}`);
  return scale < 0 ? { units: units * pow10(-scale), scale: 0 } : { units, scale };
}

/** A double counts as its shortest text, as in Spark. It must be finite. */
export const toDecimal = (value: string | number | bigint): Decimal => parseDecimal(String(value))!;

export function divide(a: bigint, b: bigint, rounding: Rounding): bigint {
  const [quotient, rest] = [a / b, a % b];
  if (rest === 0n || rounding === "down") return quotient;
  const isNegative = a < 0n !== b < 0n;
  const half = 2n * abs(rest) - abs(b);
  const awayFromZero = {
    halfUp: half >= 0n,
    halfEven: half > 0n || (half === 0n && quotient % 2n !== 0n),
    floor: isNegative,
    ceiling: !isNegative,
  }[rounding];
  return awayFromZero ? quotient + (isNegative ? -1n : 1n) : quotient;
}

/** With a negative `scale` it rounds to tens or hundreds, and the result has scale 0. */
export function rescale({ units, scale: from }: Decimal, scale: number, rounding: Rounding = "halfUp"): Decimal {
  const rounded = scale >= from ? units * pow10(scale - from) : divide(units, pow10(from - scale), rounding);
  return scale < 0 ? { units: rounded * pow10(-scale), scale: 0 } : { units: rounded, scale };
}

export function decimalText({ units, scale }: Decimal): string {
  const digits = String(abs(units)).padStart(scale + 1, "0");
  return `${units < 0n ? "-" : ""}${scale > 0 ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits}`;
}

/** Java writes a decimal below this negative power of ten with an exponent. */
export const LEAST_PLAIN_POWER = 6;

/** As Java writes a decimal: `0.000001`, `1.50E-7`. */
export function javaDecimalText(value: Decimal): string {
  const digits = String(abs(value.units));
  const exponent = digits.length - 1 - value.scale;
  if (exponent >= -LEAST_PLAIN_POWER) return decimalText(value);
  return `${decimalText({ units: value.units, scale: digits.length - 1 })}E${exponent}`;
}

export const precisionOf = ({ units, scale }: Decimal): number => Math.max(String(abs(units)).length, scale);

/** Rounds to the type's scale, and refuses what then has too many digits. */
export function fitDecimal(value: Decimal, { precision, scale }: DecimalType): string {
  const fitted = rescale(value, scale);
  if (abs(fitted.units) < pow10(precision)) return decimalText(fitted);
  throw sqlError("NUMERIC_VALUE_OUT_OF_RANGE", `${decimalText(value)} doesn't fit in DECIMAL(${precision},${scale}).`);
}

/** The shortest number that reads back as the same 32-bit float. */
export function shortestFloat(value: number): number {
  const float = Math.fround(value);
  for (let digits = 1; digits < 10 && Number.isFinite(float) && float !== 0; digits++) {
    const candidate = Number(float.toPrecision(digits));
    if (Math.fround(candidate) === float) return candidate;
  }
  return float;
}

/** As Java writes a double: `1.0`, `1.0E10`. */
export function doubleText(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  const size = Math.abs(value);
  if (size === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(value) ? `${value}.0` : String(value);
  const [digits, exponent] = value.toExponential().split("e");
  return `${digits.includes(".") ? digits : `${digits}.0`}E${Number(exponent)}`;
}

export function parseDouble(text: string): number | null {
  if (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?[df]?$/i.test(text)) return parseFloat(text);
  if (/^[+-]?inf(inity)?$/i.test(text)) return text.startsWith("-") ? -Infinity : Infinity;
  if (/^nan$/i.test(text) || /^[+-]NaN$/.test(text)) return NaN;
  const hex = /^([+-]?)0x(?=\.?[\da-f])([\da-f]*)\.?([\da-f]*)p([+-]?\d+)[df]?$/i.exec(text);
  return hex && parseInt(`${hex[1]}${hex[2]}${hex[3]}`, 16) * 2 ** (Number(hex[4]) - 4 * hex[3].length);
}

export const fitsBits = (value: bigint, bits: number): boolean => BigInt.asIntN(bits, value) === value;
