/** Values between a database's text and Spark's types. */
import { SparkError } from "sparkts";
import type { Column, Dialect } from "./dialect.js";

/** Half up, as Spark rounds a `numeric` that has no scale of its own. */
function rounded(text: string, scale: number): string {
  const [whole, fraction = ""] = text.replace("-", "").split(".");
  if (fraction.length <= scale) return text;
  const units = BigInt(whole + fraction.slice(0, scale)) + (fraction[scale] >= "5" ? 1n : 0n);
  const digits = String(units).padStart(scale + 1, "0");
  const sign = text.startsWith("-") && units > 0n ? "-" : "";
  return `${sign}${digits.slice(0, digits.length - scale)}.${digits.slice(digits.length - scale)}`;
}

function decimalParser({ name, type }: Column, precision: number, scale: number): (value: unknown) => string {
  return (value) => {
    const text = rounded(String(value), scale);
    const whole = /^-?0*(\d*)(\.|$)/.exec(text)?.[1];
    if (whole !== undefined && whole.length <= precision - scale) return text;
    throw new SparkError(`${name} holds ${String(value)}, which doesn't fit a ${type}. Cast it in a query.`);
  };
}

/** From the database's text to what a column of Spark's takes. */
export function parser(dialect: Dialect, column: Column): (value: unknown) => unknown {
  const { type } = column;
  const decimal = /^decimal\((\d+),(\d+)/.exec(type);
  if (decimal) return decimalParser(column, Number(decimal[1]), Number(decimal[2]));
  if (type === "bigint") return (value) => BigInt(value as string);
  if (/int$|float|double/.test(type)) return Number;
  // MySQL's BOOLEAN can hold any TINYINT, and this is how its Java driver reads one.
  if (type === "boolean") return (value) => value === "t" || Number(value) > 0 || Number(value) === -1;
  if (/date|time/.test(type)) return (value) => dialect.timeFrom(String(value), column);
  return type === "binary" ? (value) => value : String;
}

/** Spark SQL for a column's values, in a form that a database takes whole. */
export function outward({ zone }: Dialect, column: string, type: string): string {
  if (type === "timestamp") return `unix_micros(${zone ? `from_utc_timestamp(${column}, '${zone}')` : column})`;
  return /^(decimal|date|timestamp_ntz)/.test(type) ? `cast(${column} as string)` : column;
}

function utcText(micros: bigint): string {
  const fraction = ((micros % 1000000n) + 1000000n) % 1000000n;
  const seconds = new Date(Number((micros - fraction) / 1000n)).toISOString();
  return `${seconds.slice(0, -5).replace("T", " ")}.${String(fraction).padStart(6, "0")}`;
}

/** From what `outward` gives to what a connection inserts. */
export function stored(dialect: Dialect, value: unknown, type: string): unknown {
  if (value === null) return null;
  if (value instanceof Uint8Array) return Buffer.from(value);
  if (type === "timestamp") return dialect.timeTo(utcText(BigInt(value as number | bigint)));
  return type === "date" || type === "timestamp_ntz" ? dialect.timeTo(value as string) : value;
}
