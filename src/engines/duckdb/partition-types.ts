/** The type of a column that `key=value` folders give. */
import { BIGINT, DATE, decimal, DOUBLE, INT, MAX_PRECISION, STRING, TIMESTAMP } from "../../plan/sql/types.js";
import type { DataType } from "../../plan/sql/types.js";
import { toText, tryFromText } from "../../values/text.js";

const WHOLE = /^[+-]?\d+$/;
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$/;
const JAVA_DOUBLE = /^[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?[dDfF]?|NaN|Infinity)$/;

/** How many digits a number has, if Java's BigDecimal gives it no fraction; as it does for `1.` and `1e5`. */
function wholeDigits(text: string): number | null {
  if (!NUMBER.test(text)) return null;
  const [digits, exponent = "0"] = text.replace(/^[+-]/, "").split(/e/i);
  const [whole, fraction = ""] = digits.split(".");
  const zeros = Number(exponent) - fraction.length;
  return zeros < 0 ? null : Math.max(1, (whole + fraction).replace(/^0+/, "").length) + zeros;
}

function typeOfValue(text: string): DataType {
  const fits = (type: DataType): boolean => tryFromText(text, type, "UTC") !== null;
  const integral = WHOLE.test(text) ? [INT, BIGINT].find(fits) : undefined;
  if (integral) return integral;
  const digits = wholeDigits(text);
  if (digits !== null && digits <= MAX_PRECISION) return decimal(digits, 0);
  if (JAVA_DOUBLE.test(text)) return DOUBLE;
  if (/^\d{4}-\d\d-\d\d$/.test(text) && fits(DATE)) return DATE;
  return /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d)?$/.test(text) && fits(TIMESTAMP) ? TIMESTAMP : STRING;
}

function digitsOf(type: DataType): number | undefined {
  if (type.kind === "decimal") return type.precision;
  return ({ int: 10, bigint: 20 } as Record<string, number>)[type.kind];
}

/** As in Spark, DOUBLE beside a type that it would round gives STRING. */
function commonType(a: DataType, b: DataType): DataType {
  const kinds = [a.kind, b.kind].sort().join();
  if (kinds === "bigint,int") return BIGINT;
  if (kinds === "double,int") return DOUBLE;
  if (kinds === "date,timestamp") return TIMESTAMP;
  if (a.kind === b.kind && a.kind !== "decimal") return a;
  const digits = [digitsOf(a), digitsOf(b)];
  return digits.includes(undefined) ? STRING : decimal(Math.max(...(digits as number[])), 0);
}

/** Whether each number is written as a program would write it, and no two are the same. */
function arePlainNumbers(values: string[], type: DataType): boolean {
  if (type.kind !== "double") return values.every((text) => /^(0|-?[1-9]\d*)$/.test(text));
  const isPlain = (text: string): boolean => [String(Number(text)), toText(Number(text), DOUBLE, "UTC")].includes(text);
  return values.every(isPlain) && new Set(values.map(Number)).size === values.length;
}

/**
 * Spark's choice for these distinct values. If `isLossless`, those that a number would change, such as `01234`, `+1`,
 * `1e5` or `1.10`, stay text.
 */
export function partitionType(values: string[], isLossless: boolean): DataType {
  if (values.length === 0) return STRING;
  const type = values.map(typeOfValue).reduce(commonType);
  const isNumber = type.kind === "double" || digitsOf(type) !== undefined;
  return isLossless && isNumber && !arePlainNumbers(values, type) ? STRING : type;
}
