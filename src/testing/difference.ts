/** How two lists of records differ. Records are compared by their contents, whatever their classes. */
import { inspect, types } from "node:util";
import { SparkError } from "../plan/errors.js";
import { microsOfDate } from "../values/from-js.js";

const MAX_LISTED = 10;
const MAX_DEPTH = 200;

/** A record, with the numbers that a tolerance applies to taken out of its text. */
interface Flat {
  record: unknown;
  text: string;
  numbers: number[];
}

function flatten(record: unknown, isLoose: boolean): Flat {
  const visit = (value: unknown, depth: number): Flat => {
    const flat = (text: string, numbers: number[] = []): Flat => ({ record: value, text, numbers });
    const joined = (label: string, parts: unknown[], sorts: boolean): Flat => {
      const flats = parts.map((part) => visit(part, depth + 1));
      if (sorts) flats.sort((a, b) => (a.text < b.text ? -1 : a.text > b.text ? 1 : byNumbers(a, b)));
      return flat(
        `${label}(${flats.map(({ text }) => text).join()})`,
        flats.flatMap(({ numbers }) => numbers),
      );
    };
    if (depth > MAX_DEPTH) throw new SparkError("A record that contains itself can't be compared.");
    if (typeof value === "number") return isLoose && Number.isFinite(value) ? flat("#", [value]) : flat(String(value));
    if (typeof value === "string") return flat(JSON.stringify(value));
    if (typeof value !== "object" || value === null) return flat(inspect(value));
    if (types.isDate(value)) return flat(`Date(${Number.isNaN(Number(value)) ? NaN : microsOfDate(value)})`);
    if (Array.isArray(value) || types.isTypedArray(value))
      return joined("Array", Array.from(value as Iterable<unknown>), false);
    if (types.isMap(value) || types.isSet(value)) return joined(types.isMap(value) ? "Map" : "Set", [...value], true);
    const isOrdinary = Object.prototype.toString.call(value) === "[object Object]";
    const label = isOrdinary
      ? "Object"
      : types.isNativeError(value)
        ? String(value)
        : inspect(value, { maxArrayLength: null, depth: null });
    return joined(
      label,
      Object.entries(value).filter(([, field]) => field !== undefined),
      true,
    );
  };
  return visit(record, 0);
}

function byNumbers(a: Flat, b: Flat): number {
  const at = a.numbers.findIndex((number, i) => number !== b.numbers[i]);
  return at < 0 ? 0 : a.numbers[at] - b.numbers[at];
}

const isClose = (a: Flat, b: Flat, tolerance: number): boolean =>
  a.text === b.text && a.numbers.every((number, i) => Math.abs(number - b.numbers[i]) <= tolerance);

/**
 * The records of each side that have no partner, of a group with the same text. Being close isn't transitive, so a
 * record may have to give up its partner for another.
 */
function unmatched(actual: Flat[], expected: Flat[], tolerance: number): [Flat[], Flat[]] {
  for (const side of [actual, expected]) side.sort(byNumbers);
  const partners = expected.map((flat, i) => (i < actual.length && isClose(actual[i], flat, tolerance) ? i : -1));
  const place = (i: number, tried: Set<number>): boolean =>
    [true, false].some((wantsFree) =>
      expected.some((flat, j) => {
        if (partners[j] < 0 !== wantsFree || tried.has(j) || !isClose(actual[i], flat, tolerance)) return false;
        tried.add(j);
        return (wantsFree || place(partners[j], tried)) && (partners[j] = i) >= 0;
      }),
    );
  const paired = new Set(partners);
  const extra = actual.filter((_, i) => !paired.has(i) && !(partners.includes(-1) && place(i, new Set())));
  return [extra, expected.filter((_, j) => partners[j] < 0)];
}

const shown = (record: unknown): string =>
  inspect(record, { depth: 8, breakLength: Infinity, compact: true, maxStringLength: 500 });

function listed(heading: string, lines: string[]): string[] {
  if (lines.length === 0) return [];
  const more = lines.length > MAX_LISTED ? [`… and ${lines.length - MAX_LISTED} more`] : [];
  return [`${heading}:`, ...[...lines.slice(0, MAX_LISTED), ...more].map((line) => `  ${line}`)];
}

/** Lines that say what differs; none if nothing does. */
export function differences(actual: unknown[], expected: unknown[], ordered: boolean, tolerance: number): string[] {
  if (typeof tolerance !== "number" || !(tolerance >= 0))
    throw new SparkError(`tolerance must be a number, 0 or more, not ${inspect(tolerance)}.`);
  const sides = [actual, expected].map((records) => records.map((record) => flatten(record, tolerance > 0)));
  const at = ordered
    ? sides[0].findIndex((flat, i) => i >= expected.length || !isClose(flat, sides[1][i], tolerance))
    : -1;
  if (ordered && at < 0 && actual.length === expected.length) return [];
  const groups = new Map<string, [Flat[], Flat[]]>();
  sides.forEach((flats, side) => {
    for (const flat of flats)
      (groups.get(flat.text) ?? groups.set(flat.text, [[], []]).get(flat.text)!)[side].push(flat);
  });
  const rest = [...groups.values()].map(([a, b]) => unmatched(a, b, tolerance));
  const [extra, missing] = [0, 1].map((side) => rest.flatMap((pair) => pair[side]).map(({ record }) => shown(record)));
  if (extra.length + missing.length > 0)
    return [
      `Expected ${expected.length} records, and got ${actual.length}.`,
      ...listed("Missing", missing),
      ...listed("Not expected", extra),
    ];
  return at < 0
    ? []
    : [
        `The records are right, but not their order. At index ${at}:`,
        `  expected ${shown(expected[at])}`,
        `  got      ${shown(actual[at])}`,
      ];
}

export const distinct = <T>(records: T[]): T[] => [
  ...new Map(records.map((record) => [flatten(record, false).text, record])).values(),
];
