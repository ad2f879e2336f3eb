/** The proleptic Gregorian calendar, on days and microseconds since 1970. */
import { floorDiv } from "./numbers.js";

export const MICROS_PER_SECOND = 1_000_000n;
export const MICROS_PER_DAY = 86_400_000_000n;
export const MS_PER_DAY = 86_400_000;
/** The calendar repeats after 400 years, which lets `Date` serve for any year. */
const DAYS_PER_CYCLE = 146_097;

export const MONTH_NAMES =
  "January February March April May June July August September October November December".split(" ");
export const DAY_NAMES = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split(" ");

export interface Civil {
  year: number;
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
  micro: number;
}

/** Months and days beyond their range carry over. */
export function daysOf(year: number, month: number, day: number): number {
  const cycles = Math.floor((year - 2000) / 400);
  return Date.UTC(year - cycles * 400, month - 1, day) / MS_PER_DAY + cycles * DAYS_PER_CYCLE;
}

export const daysInMonth = (year: number, month: number): number => daysOf(year, month + 1, 1) - daysOf(year, month, 1);
export const isValidDate = (year: number, month: number, day: number): boolean =>
  month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);

/** 0 for Monday. */
export const weekdayOf = (days: number): number => (((days + 3) % 7) + 7) % 7;
export const dayOf = (micros: bigint): number => Number(floorDiv(micros, MICROS_PER_DAY));
export const startOfDay = (days: number): bigint => BigInt(days) * MICROS_PER_DAY;

export function civilOf(micros: bigint): Civil {
  const days = dayOf(micros);
  const cycles = Math.floor(days / DAYS_PER_CYCLE);
  const date = new Date((days - cycles * DAYS_PER_CYCLE) * MS_PER_DAY);
  const time = Number(micros - startOfDay(days));
  return {
    year: date.getUTCFullYear() + cycles * 400,
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    hour: Math.floor(time / 3.6e9),
    minute: Math.floor(time / 6e7) % 60,
    second: Math.floor(time / 1e6) % 60,
    micro: time % 1e6,
  };
}

export const microsOf = ({ year, month, day, hour, minute, second, micro }: Civil): bigint =>
  startOfDay(daysOf(year, month, day)) + BigInt(((hour * 60 + minute) * 60 + second) * 1e6 + micro);

/** The day is kept, or becomes the last of a shorter month. */
export function addMonths(micros: bigint, months: number): bigint {
  const civil = civilOf(micros);
  const total = civil.year * 12 + civil.month - 1 + months;
  const year = Math.floor(total / 12);
  const month = total - year * 12 + 1;
  return microsOf({ ...civil, year, month, day: Math.min(civil.day, daysInMonth(year, month)) });
}

export const padded = (value: number | bigint, width: number): string => String(value).padStart(width, "0");
