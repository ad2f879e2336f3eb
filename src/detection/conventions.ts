/** Settles how one file writes its numbers and dates: with a decimal point or comma, and the day or the month first. */
import type { CellRules, Tally } from "../plan/sql/detection.js";
import { Reading, Trait } from "./cells.js";

const POINT = Reading.pointInteger | Reading.pointNumber;
const COMMA = Reading.commaInteger | Reading.commaNumber;
const DAY_FIRST = Reading.dayFirstDate | Reading.dayFirstTime;
const MONTH_FIRST = Reading.monthFirstDate | Reading.monthFirstTime;
export const NUMBERS = POINT | COMMA;
export const DATETIMES = DAY_FIRST | MONTH_FIRST;
export const MARKS = Trait.hasPoint | Trait.hasComma;

export interface TalliedFile {
  /** Null if it is the only file. */
  path: string | null;
  delimiter: string;
  tallies: Tally[];
}

/** One of two conventions, or null if nothing tells which. */
interface Verdict {
  isFirst: boolean | null;
  /** The column that it was taken from, if it wasn't plain without that. */
  witness?: number;
}

/** How one column of one file is written. */
export interface Style {
  path: string | null;
  tally: Tally;
  usesPoint: boolean | null;
  isDayFirst: boolean | null;
  /** The other column that settled either. */
  witness: number | undefined;
  /** The other file that settled either. */
  sibling?: string;
  delimiter: string;
  /** What suits its values. Each reading has both of its bits, so that files of different conventions compare. */
  readings: number;
}

/** True if only the first convention suits the column, and false if only the second; null if that doesn't tell. */
function provenBy({ readings, traits }: Tally, first: number, second: number, marks: number): boolean | null {
  return traits & marks && !(readings & first) !== !(readings & second) ? (readings & first) !== 0 : null;
}

/** What the columns agree on. */
function fileWide(votes: (boolean | null)[]): Verdict {
  if (votes.includes(true) === votes.includes(false)) return { isFirst: null };
  const isFirst = votes.includes(true);
  return { isFirst, witness: votes.indexOf(isFirst) };
}

/** For a column whose own values don't tell. */
function decimalMark({ traits }: Tally, delimiter: string, others: Verdict): Verdict {
  if (!(traits & MARKS)) return { isFirst: others.isFirst ?? true };
  // Where commas part the fields, few write a decimal comma; only with semicolons is 1.234 often a thousand.
  const isPointUsual = delimiter === "," || (delimiter !== ";" && !(traits & Trait.hasComma));
  if (isPointUsual && others.isFirst !== false) return { isFirst: true };
  // There, "1,2" may as well be a list, so it casts doubt but proves nothing.
  return delimiter === "," ? { isFirst: null } : others;
}

function readingsBy({ readings, traits }: Tally, usesPoint: boolean | null): number {
  const ruledOut = usesPoint ? COMMA : POINT;
  const left = traits & MARKS && usesPoint !== null ? readings & ~ruledOut : readings;
  return left | ((left & (POINT | DAY_FIRST)) << 1) | ((left & (COMMA | MONTH_FIRST)) >> 1);
}

/** For each column, going by this file alone. */
export function stylesOf({ path, delimiter, tallies }: TalliedFile, { decimal }: CellRules): Style[] {
  const pointVotes = tallies.map((tally) =>
    decimal === null ? provenBy(tally, POINT, COMMA, MARKS) : decimal === ".",
  );
  const orderVotes = tallies.map((tally) => provenBy(tally, DAY_FIRST, MONTH_FIRST, Trait.hasOrder));
  const fileMark = fileWide(pointVotes);
  const fileOrder = fileWide(orderVotes);
  return tallies.map((tally, i) => {
    const mark = pointVotes[i] === null ? decimalMark(tally, delimiter, fileMark) : { isFirst: pointVotes[i] };
    const order = orderVotes[i] === null ? fileOrder : { isFirst: orderVotes[i] };
    return {
      path,
      delimiter,
      tally,
      usesPoint: mark.isFirst,
      isDayFirst: order.isFirst,
      witness: tally.traits & Trait.hasOrder ? order.witness : mark.witness,
      readings: readingsBy(tally, mark.isFirst),
    };
  });
}

export const hasMarks = ({ tally }: Style): boolean => (tally.traits & MARKS) !== 0;
export const hasOrder = ({ tally }: Style): boolean => (tally.traits & Trait.hasOrder) !== 0;

/** For each delimiter, one of the files that have a verdict, if they all have the same. */
function unanimous(styles: Style[], verdict: "usesPoint" | "isDayFirst"): Map<string, Style | null> {
  const found = new Map<string, Style | null>();
  for (const style of styles.filter((style) => style[verdict] !== null)) {
    const earlier = found.get(style.delimiter);
    if (earlier === undefined) found.set(style.delimiter, style);
    else if (earlier?.[verdict] !== style[verdict]) found.set(style.delimiter, null);
  }
  return found;
}

/**
 * One column's style in each file. A day's file may hold only `03/04/2015`, so what a file leaves open is taken from the
 * others. One with another delimiter has no say, since it comes from another program.
 */
export function settledTogether(styles: Style[]): Style[] {
  const marks = unanimous(styles.filter(hasMarks), "usesPoint");
  const orders = unanimous(styles.filter(hasOrder), "isDayFirst");
  return styles.map((style) => {
    const byMark = style.usesPoint === null && marks.get(style.delimiter);
    if (byMark) {
      const { usesPoint, path } = byMark;
      return { ...style, usesPoint, sibling: path!, readings: readingsBy(style.tally, usesPoint) };
    }
    const byOrder = hasOrder(style) && style.isDayFirst === null && orders.get(style.delimiter);
    return byOrder ? { ...style, isDayFirst: byOrder.isDayFirst, sibling: byOrder.path! } : style;
  });
}
