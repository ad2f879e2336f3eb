/** Java's date patterns, such as `yyyy-MM-dd HH:mm`, with Spark's limits on them. */
import { civilOf, DAY_NAMES, dayOf, daysOf, isValidDate, microsOf, MONTH_NAMES } from "./calendar.js";
import { padded, weekdayOf } from "./calendar.js";
import { sqlError, unsupported } from "./errors.js";
import { memoized } from "./memo.js";
import { fitsBits } from "./numbers.js";
import { findZone, toInstant, toLocal, zoneOf, type Zone } from "./zones.js";

/** A run of one letter, text to take as it is, or a bracket around an optional part. */
export type PatternPart = { letter: string; count: number } | { text: string } | { bracket: string };

/** Each letter, and how often it may be repeated. */
const LETTERS: Record<string, number> = {
  ...{ G: 4, y: 6, D: 3, M: 4, L: 4, d: 2, Q: 4, q: 4, E: 4, F: 1, a: 1, h: 2, K: 2, k: 2, H: 2, m: 2, s: 2, S: 9 },
  ...{ V: 2, z: 4, O: 4, X: 5, x: 5, Z: 5 },
};

export const patternParts = memoized((pattern): PatternPart[] =>
  [...pattern.matchAll(/([a-zA-Z])\1*|'((?:[^']|'')*)'|[^]/g)].map(([whole, letter, quoted]) => {
    if (quoted !== undefined) return { text: quoted === "" ? "'" : quoted.replaceAll("''", "'") };
    if (whole === "[" || whole === "]") return { bracket: whole };
    if (letter ? whole.length <= LETTERS[letter] : !"'{}#".includes(whole))
      return letter ? { letter, count: whole.length } : { text: whole };
    const advice = letter === "Y" ? " Use yyyy for the year." : letter ? " Put other text in single quotes." : "";
    throw sqlError("INVALID_DATETIME_PATTERN", `Spark allows no ${whole} in the date pattern '${pattern}'.${advice}`);
  }),
);

function offsetText(letter: string, count: number, offset: number): string {
  const size = Math.abs(offset);
  const [hours, minutes, seconds] = [Math.floor(size / 3600), Math.floor(size / 60) % 60, size % 60];
  const sign = offset < 0 ? "-" : "+";
  if (letter === "O" || (letter === "Z" && count === 4)) {
    const last = seconds > 0 ? `:${padded(seconds, 2)}` : "";
    const rest = count === 4 || minutes > 0 || seconds > 0 ? `:${padded(minutes, 2)}${last}` : "";
    return offset === 0 ? "GMT" : `GMT${sign}${padded(hours, count === 4 ? 2 : 1)}${rest}`;
  }
  if (letter === "Z") return count === 5 ? offsetText("X", 5, offset) : offsetText("x", 2, offset);
  if (letter === "X" && offset === 0) return "Z";
  const parts = [hours, ...(count > 1 || minutes > 0 ? [minutes] : []), ...(count > 3 && seconds > 0 ? [seconds] : [])];
  return sign + parts.map((part) => padded(part, 2)).join(count === 3 || count === 5 ? ":" : "");
}

/** With a null zone, `micros` is a time on the wall. */
export function formatDatetime(micros: bigint, pattern: string, zoneName: string | null): string {
  const local = zoneName === null ? micros : toLocal(micros, zoneOf(zoneName));
  const { year, month, day, hour, minute, second, micro } = civilOf(local);
  const quarter = Math.ceil(month / 3);
  const numbers: Record<string, number> = {
    ...{
      D: dayOf(local) - daysOf(year, 1, 0),
      M: month,
      L: month,
      d: day,
      Q: quarter,
      q: quarter,
      F: ((day - 1) % 7) + 1,
    },
    ...{ h: hour % 12 || 12, K: hour % 12, k: hour || 24, H: hour, m: minute, s: second },
  };
  const field = (letter: string, count: number): string => {
    const name = (text: string): string => (count === 4 ? text : text.slice(0, 3));
    if ("ML".includes(letter) && count > 2) return name(MONTH_NAMES[month - 1]);
    if ("Qq".includes(letter) && count > 2)
      return count === 3 ? `Q${quarter}` : `${quarter}${["st", "nd", "rd", "th"][quarter - 1]} quarter`;
    if (letter in numbers) return padded(numbers[letter], count);
    if (letter === "E") return name(DAY_NAMES[weekdayOf(dayOf(local))]);
    if (letter === "a") return hour < 12 ? "AM" : "PM";
    if (letter === "S") return padded(micro, 6).padEnd(count, "0").slice(0, count);
    if (letter === "G") return (count === 4 ? ["Before Christ", "Anno Domini"] : ["BC", "AD"])[Number(year > 0)];
    if (letter === "y") {
      const shown = year <= 0 && pattern.includes("G") ? 1 - year : year;
      if (count === 2) return padded(Math.abs(shown) % 100, 2);
      return (shown < 0 ? "-" : count > 3 && shown >= 10 ** count ? "+" : "") + padded(Math.abs(shown), count);
    }
    if (zoneName === null)
      throw sqlError("INVALID_DATETIME_PATTERN", `A TIMESTAMP_NTZ has no zone to write for ${letter}.`);
    if (letter === "V") return zoneName;
    if (letter !== "z") return offsetText(letter, count, zoneOf(zoneName).offsetAt(micros));
    if (zoneName === "UTC") return count === 4 ? "Coordinated Universal Time" : "UTC";
    throw unsupported("the date pattern z outside UTC", "Use XXX for the offset, or VV for the zone.");
  };
  return patternParts(pattern)
    .map((part) => ("letter" in part ? field(part.letter, part.count) : "text" in part ? part.text : ""))
    .join("");
}

const MONTHS = (count: number): string[] => MONTH_NAMES.map((name) => (count === 4 ? name : name.slice(0, 3)));
export const escapeRegExp = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

function fieldRegExp(letter: string, count: number): string {
  if ("EFQq".includes(letter))
    throw sqlError(
      "INVALID_DATETIME_PATTERN",
      `Spark can write the pattern letter ${letter}, but not read it. Cut that part from the text first.`,
    );
  if ("ML".includes(letter) && count > 2) return MONTHS(count).join("|");
  if (letter === "y")
    return count === 2 ? "\\d\\d" : count < 4 ? `-?\\d{${count},7}` : `-?\\d{${count}}|[+-]\\d{${count + 1},7}`;
  if (letter === "D") return `\\d{${count},3}`;
  if (letter === "S") return `\\d{1,${count}}`;
  if (letter === "a") return "AM|PM";
  if (letter === "G") return count === 4 ? "Anno Domini|Before Christ" : "AD|BC";
  if (letter === "V" || letter === "z") return "[a-z][\\w/+:-]*|[+-]\\d\\d:\\d\\d";
  if (letter === "O" || (letter === "Z" && count === 4)) return "GMT(?:[+-]\\d\\d?(?::\\d\\d){0,2})?";
  if (letter === "Z") return count === 5 ? fieldRegExp("X", 5) : fieldRegExp("x", 2);
  if (letter === "X") return `Z|${fieldRegExp("x", count)}`;
  if (letter !== "x") return count === 1 ? "\\d\\d?" : "\\d\\d";
  return `[+-]\\d\\d${["(?:\\d\\d)?", "\\d\\d", ":\\d\\d", "\\d\\d(?:\\d\\d)?", ":\\d\\d(?::\\d\\d)?"][count - 1]}`;
}

/** Each field whose end nothing marks multiplies the ways to divide a text, all of which may be tried. */
const MAX_OPEN_ENDS = 10;

function checkOpenEnds(parts: PatternPart[], pattern: string): void {
  const open = parts.filter((part, i) => {
    if (!("letter" in part)) return false;
    const hasAnyWidth = part.count === 1 || "yDS".includes(part.letter);
    return "Vz".includes(part.letter) || (hasAnyWidth && i + 1 < parts.length && "letter" in parts[i + 1]);
  });
  if (open.length <= MAX_OPEN_ENDS) return;
  throw sqlError(
    "INVALID_DATETIME_PATTERN",
    `The date pattern '${pattern}' has over ${MAX_OPEN_ENDS} fields of no fixed width. Put text between them.`,
  );
}

export const patternReader = memoized((pattern) => {
  const parts = patternParts(pattern);
  checkOpenEnds(parts, pattern);
  const fields: { letter: string; count: number; group: number }[] = [];
  const sections: number[] = [];
  let groups = 0;
  // As in Java, an optional section keeps what it has matched. A lookahead is never tried again.
  const endSection = (): string => `)?))(?:\\${sections.pop()})`;
  const pieces = parts.map((part) => {
    if ("text" in part) return escapeRegExp(part.text);
    if ("letter" in part) {
      fields.push({ ...part, group: ++groups });
      return `(${fieldRegExp(part.letter, part.count)})`;
    }
    if (part.bracket === "[") {
      sections.push(++groups);
      return "(?=((?:";
    }
    if (sections.length > 0) return endSection();
    throw sqlError("INVALID_DATETIME_PATTERN", `The date pattern '${pattern}' has a ] with no [.`);
  });
  while (sections.length > 0) pieces.push(endSection());
  return { fields, regExp: new RegExp(`^${pieces.join("")}$`, "i") };
});

/** Zone names that Java reads in text, beyond those that are zones' own. */
const SUMMER_ZONES: Record<string, string> = {
  ...{ EST: "America/New_York", EDT: "America/New_York", CDT: "America/Chicago", MST: "America/Denver" },
  ...{ MDT: "America/Denver", PDT: "America/Los_Angeles", CEST: "Europe/Paris", BST: "Europe/London" },
};
const RANGES: Record<string, [number, number]> = {
  H: [0, 23],
  K: [0, 11],
  h: [1, 12],
  k: [1, 24],
  m: [0, 59],
  s: [0, 59],
};

/** An instant; or with a null zone the time on the wall. Null if the text doesn't fit. */
export function parseDatetime(text: string, pattern: string, zone: Zone | null): bigint | null {
  const { fields, regExp } = patternReader(pattern);
  const match = regExp.exec(text);
  if (!match) return null;
  const found: Record<string, number> = {};
  let own: Zone | null = zone;
  for (const { letter, count, group } of fields) {
    const piece = match[group] as string | undefined;
    if (piece === undefined) continue;
    if ("VzOXxZ".includes(letter)) {
      own = findZone(letter === "z" ? (SUMMER_ZONES[piece] ?? piece) : letter === "V" ? piece : piece.toUpperCase());
      if (!own) return null;
      continue;
    }
    let value = Number(piece);
    if ("ML".includes(letter) && count > 2)
      value = MONTHS(count).findIndex((name) => name.toLowerCase() === piece.toLowerCase()) + 1;
    else if (letter === "a" || letter === "G") value = Number(/^[pb]/i.test(piece));
    else if (letter === "S") value = Number(piece.slice(0, 6).padEnd(6, "0"));
    else if (letter === "y" && count === 2) value += 2000;
    const key = letter === "L" ? "M" : letter;
    if (value < RANGES[letter]?.[0] || value > RANGES[letter]?.[1] || (found[key] ??= value) !== value) return null;
  }
  const year = found.G ? 1 - (found.y ?? 1970) : (found.y ?? 1970);
  const hour =
    found.H ?? (found.k === undefined ? ((found.h ?? found.K ?? 0) % 12) + (found.a ?? 0) * 12 : found.k % 24);
  if (found.a !== undefined && found.a !== Number(hour >= 12)) return null;
  const [month, day] = found.D === undefined ? [found.M ?? 1, found.d ?? 1] : [1, found.D];
  const local = microsOf({ year, month, day, hour, minute: found.m ?? 0, second: found.s ?? 0, micro: found.S ?? 0 });
  if (found.D === undefined ? !isValidDate(year, month, day) : civilOf(local).year !== year) return null;
  const micros = zone ? toInstant(local, own!) : local;
  return fitsBits(micros, 64) ? micros : null;
}
