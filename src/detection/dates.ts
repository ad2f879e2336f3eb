/** Dates and times as people spell them. */
import { isValidDate, microsOf, MONTH_NAMES } from "../values/calendar.js";
import { findZone, type Zone } from "../values/zones.js";

export interface SpelledDate {
  /** The time on the wall if the day comes before the month, and if it comes after; null where that is no date. */
  dayFirst: bigint | null;
  monthFirst: bigint | null;
  hasTime: boolean;
  hasShortYear: boolean;
  zone: Zone | null;
}

const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/i;
const TIME =
  /^(?:,? +|[T:_])(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,6})0{0,6})?)? ?([ap]\.?m\.?)? ?(Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)?$/i;
const MONTH = "([a-z]{3,9})\\.?";
const NTH = "(\\d\\d?)(?:st|nd|rd|th)?";
const YEAR = "(\\d{4}|\\d\\d)(?!\\d)";

/** Each spelling, and the order of its groups. In `?`, the day and the month may be either way round. */
const SPELLINGS: [RegExp, order: string][] = [
  [/^(\d{4})-(\d\d?)-(\d\d?)/, "ymd"],
  [/^(\d{4})\/(\d\d?)\/(\d\d?)/, "ymd"],
  [/^(\d{4})\.(\d\d)\.(\d\d)/, "ymd"],
  [new RegExp(`^(\\d\\d?)/(\\d\\d?)/${YEAR}`), "??y"],
  [/^(\d\d?)-(\d\d?)-(\d{4})/, "??y"],
  [/^(\d\d?)\. ?(\d\d?)\. ?(\d{4})/, "dmy"],
  [new RegExp(`^${NTH}[ /-]?${MONTH},?[ /-]?${YEAR}`, "i"), "dmy"],
  [new RegExp(`^${MONTH}[ -]${NTH},?[ -](\\d{4})`, "i"), "mdy"],
  [new RegExp(`^(\\d{4})[ -]${MONTH}[ -](\\d\\d?)`, "i"), "ymd"],
];

/** As in spreadsheets, two digits stand for a year from 1930 to 2029. */
const CENTURY_PIVOT = 30;

function monthNumber(text: string): number {
  const word = text.toLowerCase().replace(/^sept$/, "sep");
  return /\d/.test(text)
    ? Number(text)
    : MONTH_NAMES.findIndex((name) => [name, name.slice(0, 3)].some((form) => form.toLowerCase() === word)) + 1;
}

export function spelledDate(given: string): SpelledDate | null {
  const text = given.length > 60 ? "" : given.replace(WEEKDAY, "");
  for (const [spelling, order] of SPELLINGS) {
    const match = spelling.exec(text);
    if (!match) continue;
    const hasTime = match[0].length < text.length;
    const time = hasTime ? TIME.exec(text.slice(match[0].length)) : [];
    if (!time) return null;
    const [, hours = "0", minutes = "0", seconds = "0", fraction = "", half, zoneName] = time;
    const zone = zoneName ? findZone(zoneName.toUpperCase()) : null;
    if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59 || (zoneName && !zone))
      return null;
    const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
    const yearText = match[1 + order.indexOf("y")];
    const hasShortYear = yearText.length === 2;
    const year = Number(yearText) + (!hasShortYear ? 0 : Number(yearText) < CENTURY_PIVOT ? 2000 : 1900);
    const reading = (letters: string): bigint | null => {
      const [month, day] = [monthNumber(match[1 + letters.indexOf("m")]), Number(match[1 + letters.indexOf("d")])];
      const clock = { hour, minute: Number(minutes), second: Number(seconds), micro: Number(fraction.padEnd(6, "0")) };
      return year > 0 && isValidDate(year, month, day) ? microsOf({ year, month, day, ...clock }) : null;
    };
    const dayFirst = reading(order.replace("??", "dm"));
    return { dayFirst, monthFirst: order === "??y" ? reading("mdy") : dayFirst, hasTime, hasShortYear, zone };
  }
  return null;
}
