/** Intervals as text. */
import { INTERVAL_UNITS, intervalOf, typeSql, type IntervalType } from "../plan/sql/types.js";
import { padded } from "./calendar.js";
import { fractionText } from "./datetime-text.js";
import { sqlError } from "./errors.js";
import { abs, decimalText, fitsBits, parseDecimal, rescale } from "./numbers.js";

/** Months or microseconds in each of `INTERVAL_UNITS`. */
export const UNIT_SIZES = [12n, 1n, 86_400_000_000n, 3_600_000_000n, 60_000_000n, 1_000_000n];
const SEPARATORS = ["", "-", "", " ", ":", ":"];
const OTHER_UNITS: Record<string, [unit: number, size: bigint]> = {
  week: [2, 7n * UNIT_SIZES[2]],
  millisecond: [5, 1000n],
  microsecond: [5, 1n],
};

export interface Interval {
  type: IntervalType;
  amount: bigint;
}

export function intervalText(amount: bigint | number, type: IntervalType): string {
  let rest = abs(BigInt(amount));
  let text = amount < 0 ? "-" : "";
  for (let unit = type.from; unit <= type.to; unit++) {
    text += (unit > type.from ? SEPARATORS[unit] : "") + padded(rest / UNIT_SIZES[unit], unit > 2 ? 2 : 1);
    rest %= UNIT_SIZES[unit];
  }
  return typeSql(type).replace(" ", ` '${text}${type.to === 5 ? fractionText(rest) : ""}' `);
}

export function calendarIntervalText(months: number, days: number, micros: bigint): string {
  const seconds = decimalText({ units: micros % UNIT_SIZES[4], scale: 6 }).replace(/\.?0*$/, "");
  const amounts = [
    Math.trunc(months / 12),
    months % 12,
    days,
    micros / UNIT_SIZES[3],
    (micros / UNIT_SIZES[4]) % 60n,
    seconds,
  ];
  const parts = amounts.flatMap((amount, unit) => (Number(amount) === 0 ? [] : `${amount} ${INTERVAL_UNITS[unit]}s`));
  return parts.join(" ") || "0 seconds";
}

function checked(type: IntervalType, amount: bigint): Interval | null {
  return fitsBits(amount, type.kind === "yearMonth" ? 32 : 64) ? { type, amount } : null;
}

/** Reads the text between the quotes of `INTERVAL '1 02:03' DAY TO MINUTE`. */
export function parseFields(text: string, type: IntervalType): Interval | null {
  const later = SEPARATORS.slice(type.from + 1, type.to + 1).map((separator) => `${separator}(\\d\\d?)`);
  const match = new RegExp(`^([+-]?)(\\d+)${later.join("")}${type.to === 5 ? "(?:\\.(\\d{1,9}))?" : "()"}$`).exec(
    text.trim(),
  );
  if (!match) return null;
  let amount = BigInt((match.at(-1) ?? "").slice(0, 6).padEnd(6, "0"));
  for (let unit = type.from; unit <= type.to; unit++) {
    const part = BigInt(match[2 + unit - type.from]) * UNIT_SIZES[unit];
    if (unit > type.from && part >= UNIT_SIZES[unit - 1]) return null;
    amount += part;
  }
  return checked(type, match[1] === "-" ? -amount : amount);
}

export function unitNamed(word: string): [unit: number, size: bigint] | null {
  const name = word.toLowerCase().replace(/s$/, "");
  const unit = (INTERVAL_UNITS as readonly string[]).indexOf(name);
  return unit >= 0 ? [unit, UNIT_SIZES[unit]] : Object.hasOwn(OTHER_UNITS, name) ? OTHER_UNITS[name] : null;
}

/** Reads amounts and units, as in `1 day 2 hours`. */
export function parseUnits(text: string): Interval | null {
  const words = text
    .trim()
    .replace(/^interval\s+/i, "")
    .replace(/([+-])\s+/g, "$1")
    .split(/\s+/);
  const units: number[] = [];
  let amount = 0n;
  for (let i = 0; i < words.length; i += 2) {
    const [count, named] = [parseDecimal(words[i]), unitNamed(words[i + 1] ?? "")];
    if (!count || !named || (count.scale > 0 && named[1] !== UNIT_SIZES[5])) return null;
    units.push(named[0]);
    amount += rescale({ units: count.units * named[1], scale: count.scale }, 0, "down").units;
  }
  const [from, to] = [Math.min(...units), Math.max(...units)];
  if (from < 2 && to >= 2)
    throw sqlError("INVALID_INTERVAL_FORMAT", `'${text}' mixes years or months with days or times. Add two intervals.`);
  return checked(intervalOf(from, to), amount);
}

/** Reads what CAST accepts: the fields alone, or a whole literal. */
export function parseInterval(text: string, type: IntervalType): Interval | null {
  const whole = /^interval\s+([+-]?)'([^']*)'\s+(\w+)(?:\s+to\s+(\w+))?$/i.exec(text);
  if (!whole) return parseFields(text, type);
  const matches = unitNamed(whole[3])?.[0] === type.from && unitNamed(whole[4] ?? whole[3])?.[0] === type.to;
  const interval = matches ? parseFields(whole[2], type) : null;
  return interval && whole[1] === "-" ? { type, amount: -interval.amount } : interval;
}
