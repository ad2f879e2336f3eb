/** The ways in which one cell's text can be read. A column takes a type that suits all of its cells. */
import type { CellPlan, CellRules } from "../plan/sql/detection.js";
import { isDatetime, isNumeric, type Exact } from "../plan/sql/types.js";
import { dayOf } from "../values/calendar.js";
import { parseDatetime, patternParts } from "../values/date-patterns.js";
import { fitsBits } from "../values/numbers.js";
import { tryFromText } from "../values/text.js";
import { toInstant, zoneOf } from "../values/zones.js";
import { spelledDate } from "./dates.js";

/** Each pair is by two conventions: a decimal point or comma, and the day or the month first. */
export const Reading = {
  pointInteger: 1,
  commaInteger: 2,
  pointNumber: 4,
  commaNumber: 8,
  dayFirstDate: 16,
  monthFirstDate: 32,
  dayFirstTime: 64,
  monthFirstTime: 128,
  boolean: 256,
} as const;

export const Trait = {
  /** DuckDB's own conversion wouldn't read it. */
  unusual: 1,
  /** Its meaning depends on the convention: a number with a point, one with a comma, a date that starts with two small numbers. */
  hasPoint: 2,
  hasComma: 4,
  hasOrder: 8,
  hasShortYear: 16,
  /** Text such as NA, which may stand for no value. It keeps its column text, but hides nothing about the other cells. */
  isMarker: 32,
} as const;

/** Leading zeros and a plus sign belong to codes and telephone numbers, which must stay as they are. */
const numberPattern = (point: string, groups: string): RegExp =>
  new RegExp(
    `^(-|\\+(?=.*[${point}]))?(0|[1-9]\\d*|[1-9]\\d{0,2}([${groups}' \\xa0\\u202f’])\\d{3}(?:\\3\\d{3})*|(?=[${point}]))(?:[${point}](\\d+))?((?<=[${point}]\\d+|^-?\\d)[eE][+-]?\\d{1,3})?$`,
  );
const NUMBERS = { ".": numberPattern(".", ","), ",": numberPattern(",", ".") };
const NOT_FINITE = /^(NaN|-?Infinity|-?[iI]nf)$/;
/** A double tells apart all whole numbers of this many digits, and is written with at most two more. */
const SAFE_DIGITS = 15;
const MAX_SPACED_GROUPS = 9;

/** The number as JavaScript writes it, or null. */
function plainNumber(text: string, point: "." | ","): string | null {
  const match = text.length < 400 ? NUMBERS[point].exec(text.replace(/^\u2212/, "-")) : null;
  if (!match) return NOT_FINITE.test(text) ? text : null;
  const [, sign, whole, mark, fraction, exponent = ""] = match;
  const digits = mark ? whole.replaceAll(mark, "") : whole;
  // Such as 555 123 456 789, or an IP address.
  if ((mark === " " || mark === ".") && digits.length > MAX_SPACED_GROUPS && fraction === undefined) return null;
  return `${sign === "-" ? sign : ""}${digits || "0"}${fraction === undefined ? "" : `.${fraction}`}${exponent}`;
}

/** Gives the bits for a decimal point. */
function numberReadings(plain: string | null): number {
  if (plain === null) return 0;
  if (/^-?\d+$/.test(plain))
    return (
      (fitsBits(BigInt(plain), 64) ? Reading.pointInteger : 0) |
      (Number.isSafeInteger(Number(plain)) ? Reading.pointNumber : 0)
    );
  if (NOT_FINITE.test(plain)) return Reading.pointNumber;
  const size = Math.abs(Number(plain));
  if (/e/i.test(plain)) return size < Infinity && (size > 0 || !/[1-9].*e/i.test(plain)) ? Reading.pointNumber : 0;
  return plain.replace(/\D/g, "").replace(/^0+|0+$/g, "").length <= SAFE_DIGITS + 2 && size < 2 ** 53
    ? Reading.pointNumber
    : 0;
}

const DATES = Reading.dayFirstDate | Reading.monthFirstDate;
const TIMES = Reading.dayFirstTime | Reading.monthFirstTime;
const ISO = /^\d{4}-\d\d-\d\d([ T]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[+-]\d\d:\d\d)?)?$/;

export function readingsOf(text: string, { decimal, datePattern }: CellRules): [readings: number, traits: number] {
  if (datePattern !== null && parseDatetime(text, datePattern, null) !== null)
    return [
      patternParts(datePattern).some((part) => "letter" in part && "HhKkms".includes(part.letter))
        ? TIMES
        : DATES | TIMES,
      Trait.unusual,
    ];
  const [withPoint, withComma] = ([".", ","] as const).map((point) =>
    (decimal ?? point) === point ? plainNumber(text, point) : null,
  );
  if (withPoint !== null || withComma !== null) {
    const traits =
      (withPoint === text ? 0 : Trait.unusual) |
      (text.includes(".") ? Trait.hasPoint : 0) |
      (text.includes(",") ? Trait.hasComma : 0);
    return [numberReadings(withPoint) | (numberReadings(withComma) << 1), traits];
  }
  if (/^(true|false)$/i.test(text)) return [Reading.boolean, 0];
  const date = spelledDate(text);
  if (!date || (datePattern !== null && !ISO.test(text))) return [0, 0];
  const orders = Number(date.dayFirst !== null) | (Number(date.monthFirst !== null) << 1);
  const traits =
    (ISO.test(text) ? 0 : Trait.unusual) |
    (date.dayFirst === date.monthFirst ? 0 : Trait.hasOrder) |
    (date.hasShortYear ? Trait.hasShortYear : 0);
  return [orders * Reading.dayFirstTime + (date.hasTime ? 0 : orders * Reading.dayFirstDate), traits];
}

function datetimeValue(text: string, { type, isDayFirst, datePattern }: CellPlan, zoneName: string): Exact {
  const zone = type.kind === "timestamp" ? zoneOf(zoneName) : null;
  let micros = datePattern === null ? null : parseDatetime(text, datePattern, zone);
  if (micros === null) {
    const date = spelledDate(text);
    if (!date || (date.hasTime && type.kind === "date")) return null;
    const { dayFirst, monthFirst } = date;
    const local =
      isDayFirst !== null ? (isDayFirst ? dayFirst : monthFirst) : dayFirst === monthFirst ? dayFirst : null;
    micros = local !== null && zone ? toInstant(local, date.zone ?? zone) : local;
  }
  return micros !== null && type.kind === "date" ? dayOf(micros) : micros;
}

/** Null if the text doesn't suit the plan. */
export function cellValue(text: string, plan: CellPlan, zone: string): Exact {
  const { type } = plan;
  if (type.kind === "string") return text;
  if (type.kind === "bigint" && /^-?\d{1,18}$/.test(text)) return BigInt(text);
  if (isDatetime(type)) return datetimeValue(text, plan, zone);
  const number = isNumeric(type)
    ? (plainNumber(text, plan.decimal) ?? (plan.decimal === "." || /^[+-]?\d+$/.test(text) ? text : ""))
    : text;
  return tryFromText(number, type, zone);
}
