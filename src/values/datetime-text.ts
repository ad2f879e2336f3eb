/** Dates and timestamps as CAST reads and writes them. */
import { civilOf, dayOf, daysOf, isValidDate, microsOf, padded, startOfDay } from "./calendar.js";
import { fitsBits } from "./numbers.js";
import { findZone, toInstant, toLocal, type Zone } from "./zones.js";

const DATE = /^([+-]?\d{4,7})(?:-(\d\d?)(?:-(\d\d?)(?:[ T].*)?)?)?$/s;
const DAY_PART = /^([+-]?\d{4,6})(?:-(\d\d?)(?:-(\d\d?)(?:[ T](.+))?)?)?$/s;
const TIME_PART = /^(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.(\d*))?(.*))?)?$/s;

export function parseDate(text: string): number | null {
  const match = DATE.exec(text);
  if (!match) return null;
  const [year, month, day] = [1, 2, 3].map((group) => Number(match[group] ?? 1));
  const days = daysOf(year, month, day);
  return isValidDate(year, month, day) && Math.abs(days) < 2 ** 31 - 1 ? days : null;
}

/** An instant; or with a null zone the time on the wall, and any zone in the text is passed over. */
export function parseTimestamp(text: string, zone: Zone | null): bigint | null {
  const date = DAY_PART.exec(text);
  const isTimeOnly = !date && zone !== null && /^(T|\d\d?:)/.test(text);
  const time = date || isTimeOnly ? TIME_PART.exec(date ? (date[4] ?? "0") : text.replace(/^T/, "")) : null;
  if (!time) return null;
  const own = time[5]?.trim() ? findZone(time[5].trim()) : zone;
  if (!own && time[5]?.trim()) return null;
  const today = date ? null : civilOf(toLocal(BigInt(Date.now()) * 1000n, own!));
  const [year, month, day] = today ? [today.year, today.month, today.day] : [1, 2, 3].map((i) => Number(date![i] ?? 1));
  const [hour, minute, second] = [1, 2, 3].map((group) => Number(time[group] ?? 0));
  if (!isValidDate(year, month, day) || hour > 23 || minute > 59 || second > 59) return null;
  const micro = Number((time[4] ?? "").slice(0, 6).padEnd(6, "0"));
  const local = microsOf({ year, month, day, hour, minute, second, micro });
  return !fitsBits(local, 64) ? null : zone ? toInstant(local, own!) : local;
}

export const yearText = (year: number): string =>
  `${year < 0 ? "-" : year > 9999 ? "+" : ""}${padded(Math.abs(year), 4)}`;

export function dateText(days: number): string {
  const { year, month, day } = civilOf(startOfDay(days));
  return `${yearText(year)}-${padded(month, 2)}-${padded(day, 2)}`;
}

export const fractionText = (micros: number | bigint): string => `.${padded(micros, 6)}`.replace(/\.?0*$/, "");

export function timestampText(local: bigint): string {
  const { hour, minute, second, micro } = civilOf(local);
  return `${dateText(dayOf(local))} ${[hour, minute, second].map((n) => padded(n, 2)).join(":")}${fractionText(micro)}`;
}
