/** Settles each column's type from what a survey found, and says why where that isn't plain to see. */
import type { CellPlan, CellRules, Tally } from "../plan/sql/detection.js";
import { BIGINT, BOOLEAN, DATE, DOUBLE, STRING, TIMESTAMP, type DataType } from "../plan/sql/types.js";
import { Reading, Trait } from "./cells.js";
import { UNSEEN } from "./tallies.js";

const POINT = Reading.pointInteger | Reading.pointNumber;
const COMMA = Reading.commaInteger | Reading.commaNumber;
const DAY_FIRST = Reading.dayFirstDate | Reading.dayFirstTime;
const MONTH_FIRST = Reading.monthFirstDate | Reading.monthFirstTime;
const MARKS = Trait.hasPoint | Trait.hasComma;
/** A column that was of one type for this many rows surprises when it ends up as text. */
const SURPRISING_ROWS = 3;

export interface ColumnChoice {
  plan: CellPlan;
  /** Whether DuckDB's own conversion reads all its values. */
  isUsual: boolean;
  /** Conventions that it follows, for the summary. */
  conventions: string[];
  /** Why it stayed text. */
  remark: string | null;
}

/** True if only the first convention suits the column, and false if only the second; null if that doesn't tell. */
function provenBy({ readings, traits }: Tally, first: number, second: number, marks: number): boolean | null {
  return traits & marks && !(readings & first) !== !(readings & second) ? (readings & first) !== 0 : null;
}

/** What the columns agree on. */
function fileWide(tallies: Tally[], first: number, second: number, marks: number): boolean | null {
  const votes = new Set(tallies.map((tally) => provenBy(tally, first, second, marks)).filter((vote) => vote !== null));
  return votes.size === 1 ? [...votes][0] : null;
}

/** `given` has the types that the user chose. */
export function chooseColumns(
  names: string[],
  tallies: Tally[],
  given: (DataType | null)[],
  delimiter: string,
  { decimal, datePattern, nullValues }: CellRules,
): ColumnChoice[] {
  const fileUsesPoint = decimal === null ? fileWide(tallies, POINT, COMMA, MARKS) : decimal === ".";
  const fileIsDayFirst = fileWide(tallies, DAY_FIRST, MONTH_FIRST, Trait.hasOrder);
  return tallies.map((tally, i) => {
    const { traits, doubtful, misfit } = tally;
    const name = names[i];
    let readings = tally.readings === UNSEEN ? 0 : tally.readings;
    // Where commas part the fields, nobody writes a decimal comma; only with semicolons is 1.234 often a thousand.
    const isPointUsual = delimiter === "," || (delimiter !== ";" && !(traits & Trait.hasComma));
    const usesPoint =
      provenBy(tally, POINT, COMMA, MARKS) ?? fileUsesPoint ?? (isPointUsual || !(traits & MARKS) ? true : null);
    const isDayFirst = provenBy(tally, DAY_FIRST, MONTH_FIRST, Trait.hasOrder) ?? fileIsDayFirst;
    let remark =
      misfit && misfit.rows >= SURPRISING_ROWS && !(traits & Trait.isMarker)
        ? `${name} is text because line ${misfit.line} has "${misfit.text}"`
        : null;
    if (readings !== 0 && traits & Trait.isMarker) {
      [readings, remark] = [
        0,
        `${name} is text because line ${misfit!.line} has "${misfit!.text}". If that means no value, give the option nullValue: ${JSON.stringify(nullValues.length > 0 ? [...nullValues, misfit!.text] : misfit!.text)}`,
      ];
    } else if (readings & (POINT | COMMA) && usesPoint === null) {
      [readings, remark] = [
        0,
        `${name} stays text: ${doubtful} could have a decimal mark or a thousands separator. Give the option decimal, "." or ","`,
      ];
    } else if (readings & DAY_FIRST && traits & Trait.hasOrder && isDayFirst === null) {
      [readings, remark] = [
        0,
        `${name} stays text: ${doubtful} is ambiguous, since the day or the month could come first. Give the option dateFormat, such as "dd/MM/yyyy"`,
      ];
    }
    readings &= traits & MARKS ? (usesPoint ? ~COMMA : ~POINT) : UNSEEN;
    const types: [number, DataType][] = [
      [Reading.pointInteger | Reading.commaInteger, BIGINT],
      [POINT | COMMA, DOUBLE],
      [Reading.dayFirstDate | Reading.monthFirstDate, DATE],
      [DAY_FIRST | MONTH_FIRST, TIMESTAMP],
      [Reading.boolean, BOOLEAN],
    ];
    const type = given[i] ?? types.find(([mask]) => readings & mask)?.[1] ?? STRING;
    const isTyped = type.kind !== "string";
    const conventions = [
      traits & (usesPoint ? 0 : Trait.hasComma) && "decimal commas",
      traits & (usesPoint ? Trait.hasComma : Trait.hasPoint) && "thousands separators",
      traits & Trait.hasOrder && (isDayFirst ? "day before month" : "month before day"),
      traits & Trait.hasShortYear && "two-digit years as 1930 to 2029",
    ].filter((text): text is string => isTyped && text !== 0);
    const isUsual = !isTyped || (!(traits & Trait.unusual) && !(traits & MARKS && !usesPoint));
    return {
      plan: { name, type, decimal: usesPoint === false ? "," : ".", isDayFirst, datePattern },
      isUsual,
      conventions,
      remark: given[i] ? null : remark,
    };
  });
}
