/** The natural order of keys. */
import { types } from "node:util";
import { SparkError } from "../plan/errors.js";
import { kindOf } from "./keys.js";
import { microsecondsOf } from "./microseconds.js";

const FIRST_SURROGATE = 0xd800;

/** Moves surrogates above the rest of the Basic Multilingual Plane, where their code points are. */
export const codePointRank = (unit: number): number =>
  unit < FIRST_SURROGATE ? unit : unit < 0xe000 ? unit + 0x2000 : unit - 0x800;

function compareStrings(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const x = a.charCodeAt(i);
    const y = b.charCodeAt(i);
    if (x !== y) return codePointRank(x) - codePointRank(y);
  }
  return a.length - b.length;
}

function compareNumbers(a: number | bigint, b: number | bigint): number {
  return a < b ? -1 : a > b ? 1 : Number(a !== a) - Number(b !== b);
}

const isNumeric = (value: unknown): value is number | bigint => typeof value === "number" || typeof value === "bigint";

/** `instanceof` is quicker, but misses the dates of other realms. */
const isDate = (value: unknown): value is Date => value instanceof Date || types.isDate(value);

/** Numbers numerically with NaN last, strings by code point, tuples by element; null and undefined come first. */
export function compareKeys(a: unknown, b: unknown): number {
  if (typeof a === "string" && typeof b === "string") return compareStrings(a, b);
  if (isNumeric(a) && isNumeric(b)) return compareNumbers(a, b);
  if (Array.isArray(a) && Array.isArray(b)) {
    for (let i = 0; i < a.length && i < b.length; i++) {
      const order = compareKeys(a[i], b[i]);
      if (order !== 0) return order;
    }
    return a.length - b.length;
  }
  if (a === undefined || b === undefined) return Number(b === undefined) - Number(a === undefined);
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  if (typeof a === "boolean" && typeof b === "boolean") return Number(a) - Number(b);
  if (isDate(a) && isDate(b)) return compareNumbers(a.getTime(), b.getTime()) || microsecondsOf(a) - microsecondsOf(b);
  if (types.isUint8Array(a) && types.isUint8Array(b)) return Buffer.compare(a, b);
  throw new SparkError(
    kindOf(a) === kindOf(b)
      ? `Can't sort by ${kindOf(a)}, which has no natural order. Sort by a number, a string, a date or a tuple of those.`
      : `Can't compare ${kindOf(a)} with ${kindOf(b)}. Convert the sort keys to one type.`,
  );
}
