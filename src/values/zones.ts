/** Time zones, named as Java names them. */
import { MICROS_PER_DAY, MICROS_PER_SECOND, dayOf, startOfDay } from "./calendar.js";
import { sqlError } from "./errors.js";
import { memoized } from "./memo.js";

export interface Zone {
  /** The IANA name, for a zone that has rules. */
  region: string | null;
  /** Seconds ahead of UTC at an instant. */
  offsetAt(instant: bigint): number;
}

/** Abbreviations that Java fixes, where ICU has rules or another place. */
const SHORT_NAMES: Record<string, string> = { Z: "UTC", EST: "-05:00", MST: "-07:00", HST: "-10:00" };
const OFFSET = /^(?:UTC|GMT|UT)?(?:([+-])(?:(\d{1,2})(?::(\d{1,2})(?::(\d\d))?)?|(\d\d)(\d\d)(\d\d)?))?$/;
const MAX_OFFSET = 18 * 3600;
const MAX_DATE_MS = 8e15;

function offsetIn(text: string): number | null {
  const match = text === "" ? null : OFFSET.exec(text);
  if (!match) return null;
  const [hours, minutes, seconds] = [2, 3, 4].map((group) => Number(match[group] ?? match[group + 3] ?? 0));
  const offset = (hours * 60 + minutes) * 60 + seconds;
  return offset > MAX_OFFSET || minutes > 59 || seconds > 59 ? null : match[1] === "-" ? 0 - offset : offset;
}

function regionZone(name: string): Zone | null {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  } catch {
    return null;
  }
  const region = format.resolvedOptions().timeZone;
  if (region === "UTC") return { region: null, offsetAt: () => 0 };
  const lookUp = (instant: bigint): number => {
    const text = format.format(Math.max(-MAX_DATE_MS, Math.min(MAX_DATE_MS, Number(instant / 1000n))));
    return offsetIn(text.slice(text.indexOf("GMT")).replace("−", "-"))!;
  };
  const atMidnight = new Map<number, number>();
  const onDay = (day: number): number => atMidnight.get(day) ?? atMidnight.set(day, lookUp(startOfDay(day))).get(day)!;
  return {
    region,
    offsetAt(instant) {
      const day = dayOf(instant);
      return onDay(day) === onDay(day + 1) ? onDay(day) : lookUp(instant);
    },
  };
}

export const findZone = memoized((name): Zone | null => {
  const offset = offsetIn(Object.hasOwn(SHORT_NAMES, name) ? SHORT_NAMES[name] : name);
  return offset !== null ? { region: null, offsetAt: () => offset } : /^[A-Z]/.test(name) ? regionZone(name) : null;
});

export function zoneOf(name: string): Zone {
  const zone = findZone(name);
  if (zone) return zone;
  throw sqlError("INVALID_TIMEZONE", `'${name}' is not a time zone. Use a name such as Europe/Paris, or +01:00.`);
}

const shift = (zone: Zone, instant: bigint): bigint => BigInt(zone.offsetAt(instant)) * MICROS_PER_SECOND;

export const toLocal = (instant: bigint, zone: Zone): bigint => instant + shift(zone, instant);

/** As in Java, a time that happens twice is the earlier one, and one that is skipped moves forward. */
export function toInstant(local: bigint, zone: Zone): bigint {
  const [before, after] = [local - MICROS_PER_DAY, local + MICROS_PER_DAY].map((near) => local - shift(zone, near));
  return toLocal(before, zone) !== local && toLocal(after, zone) === local ? after : before;
}
