/** Settles each column's type from what a survey found, and says why where that isn't plain to see. */
import { givenPlan, type CellPlan, type CellRules, type Convention, type Tally } from "../plan/sql/detection.js";
import { BIGINT, BOOLEAN, DATE, DOUBLE, isNumeric, STRING, TIMESTAMP, type DataType } from "../plan/sql/types.js";
import { Reading, Trait } from "./cells.js";
import { DATETIMES, hasMarks, hasOrder, NUMBERS, settledTogether, stylesOf } from "./conventions.js";
import type { Style, TalliedFile } from "./conventions.js";
import { mergeTallies, UNSEEN } from "./tallies.js";

/** A column that was of one type for this many rows surprises when it ends up as text. */
const SURPRISING_ROWS = 3;
const TYPES: [readings: number, DataType][] = [
  [Reading.pointInteger, BIGINT],
  [NUMBERS, DOUBLE],
  [Reading.dayFirstDate, DATE],
  [DATETIMES, TIMESTAMP],
  [Reading.boolean, BOOLEAN],
];

export interface ColumnChoice {
  plan: CellPlan;
  /** Whether DuckDB's own conversion reads all its values. */
  isUsual: boolean;
  /** No file has a value in it. */
  isEmpty: boolean;
  /** Conventions that it follows, for the summary. */
  conventions: string[];
  /** Why it stayed text, or how its ambiguous values were read. */
  remark: string | null;
}

const exampleOf = ({ tally, path }: Style): string => `${tally.doubtful}${path === null ? "" : ` in ${path}`}`;
const conventionOf = ({ usesPoint, isDayFirst }: Style): Convention => ({
  decimal: usesPoint === false ? "," : ".",
  isDayFirst,
});

/** Why a column whose values all suit some readings is text even so. */
function obstacle(name: string, { traits, misfit }: Tally, styles: Style[], { nullValues }: CellRules): string | null {
  if (traits & Trait.isMarker) {
    const { line, text } = misfit!;
    const option = JSON.stringify(nullValues.length > 0 ? [...nullValues, text] : text);
    return `${name} is text because line ${line} has "${text}". If that means no value, give the option nullValue: ${option}`;
  }
  const number = styles.find(({ usesPoint }) => usesPoint === null);
  if (number)
    return `${name} stays text: ${exampleOf(number)} could have a decimal mark or a thousands separator. Give the option decimal, "." or ","`;
  const date = styles.find((style) => hasOrder(style) && style.isDayFirst === null);
  if (date)
    return `${name} stays text: ${exampleOf(date)} is ambiguous, since the day or the month could come first. Give the option dateFormat, such as "dd/MM/yyyy"`;
  return null;
}

function surprise(name: string, { traits, misfit }: Tally): string | null {
  if (!misfit || misfit.rows < SURPRISING_ROWS || traits & Trait.isMarker) return null;
  return `${name} is text because line ${misfit.line} has "${misfit.text}"`;
}

function reasonFor({ witness, sibling }: Style, names: string[]): string {
  if (sibling !== undefined) return `, as in ${sibling}`;
  return witness === undefined ? "" : `, as the column ${names[witness]} is`;
}

/** Says how a typed column was read, if its own values left that open. */
function guess({ name, type }: CellPlan, styles: Style[], names: string[]): string | null {
  const style = styles.find(
    ({ witness, sibling, usesPoint }) => (witness ?? sibling) !== undefined || (usesPoint === null && isNumeric(type)),
  );
  if (!style) return null;
  const { usesPoint, isDayFirst } = style;
  const [reading, option] = hasOrder(style)
    ? [`the ${isDayFirst ? "day" : "month"} first`, `dateFormat, such as "${isDayFirst ? "MM/dd" : "dd/MM"}/yyyy"`]
    : [`a decimal ${usesPoint === false ? "comma" : "point"}`, `decimal: "${usesPoint === false ? "." : ","}"`];
  return `${name} has values such as ${exampleOf(style)} that could be read in two ways. It is read with ${reading}${reasonFor(style, names)}. If that is wrong, give the option ${option}`;
}

function conventionNames({ tally: { traits }, usesPoint, isDayFirst }: Style): string[] {
  const hasDecimalComma = usesPoint === false;
  return [
    hasDecimalComma && traits & Trait.hasComma && "decimal commas",
    traits & (hasDecimalComma ? Trait.hasPoint : Trait.hasComma) && "thousands separators",
    traits & Trait.hasOrder && (isDayFirst ? "day before month" : "month before day"),
    traits & Trait.hasShortYear && "two-digit years as 1930 to 2029",
  ].filter((text) => typeof text === "string");
}

/** One convention for the column, or one for each file if those in which it matters differ. */
function conventionsOf(styles: Style[]): Convention & Pick<CellPlan, "byFile"> {
  const marks = new Set(styles.filter(hasMarks).map((style) => conventionOf(style).decimal));
  const orders = new Set(styles.filter(hasOrder).map(({ isDayFirst }) => isDayFirst));
  const [decimal = conventionOf(styles[0]).decimal] = marks;
  const [isDayFirst = styles[0].isDayFirst] = orders;
  if (marks.size <= 1 && orders.size <= 1) return { decimal, isDayFirst };
  return { decimal, isDayFirst, byFile: styles.map(conventionOf) };
}

/** `given` has the types that the user chose. */
export function chooseColumns(
  names: string[],
  files: TalliedFile[],
  given: (DataType | null)[],
  rules: CellRules,
): ColumnChoice[] {
  const stylesByFile = files.map((file) => stylesOf(file, rules));
  return names.map((name, i) => {
    const styles = settledTogether(stylesByFile.map((own) => own[i]));
    const tally = styles.map((style) => style.tally).reduce(mergeTallies);
    const shared = styles.reduce((all, style) => all & style.readings, UNSEEN);
    const readings = tally.readings === UNSEEN ? 0 : shared;
    const whyText = readings === 0 ? surprise(name, tally) : obstacle(name, tally, styles, rules);
    const found = whyText === null ? TYPES.find(([mask]) => readings & mask)?.[1] : undefined;
    const type = given[i] ?? found ?? STRING;
    const isEmpty = tally.readings === UNSEEN && tally.traits === 0;
    if (type.kind === "string") {
      const plan = givenPlan({ name, type });
      return { plan, isUsual: true, isEmpty, conventions: [], remark: given[i] ? null : whyText };
    }
    const plan = { name, type, datePattern: rules.datePattern, ...conventionsOf(styles) };
    const hasDecimalCommas = styles.some((style) => hasMarks(style) && !style.usesPoint);
    return {
      plan,
      isUsual: !(tally.traits & Trait.unusual) && !hasDecimalCommas,
      isEmpty,
      conventions: styles.flatMap(conventionNames),
      remark: guess(plan, styles, names),
    };
  });
}
