/** The options of readers, writers, `from_json` and their kin. Keys are in lower case. */
import { SparkError } from "../plan/errors.js";
import { didYouMean, nearest } from "../plan/nearest.js";
import type { DataType, Exact } from "../plan/sql/types.js";
import { dayOf } from "./calendar.js";
import { parseDatetime } from "./date-patterns.js";
import { unsupported } from "./errors.js";
import { tryFromText } from "./text.js";
import { zoneOf } from "./zones.js";

export type Options = Record<string, string>;
export type ParseMode = "PERMISSIVE" | "DROPMALFORMED" | "FAILFAST";

export const DATETIME_OPTIONS = ["dateFormat", "timestampFormat", "timestampNTZFormat", "timeZone"];

const FLAGS = [
  ...["header", "inferSchema", "multiLine", "wholetext", "mergeSchema", "trim", "quoteAll", "preferDate", "sortKeys"],
  ...[
    "ignoreLeadingWhiteSpace",
    "ignoreTrailingWhiteSpace",
    "ignoreNullFields",
    "primitivesAsString",
    "prefersDecimal",
  ],
  ...["allowComments", "allowUnquotedFieldNames", "allowNumericLeadingZeros", "allowUnquotedControlChars"],
  ...["allowBackslashEscapingAnyCharacter", "allowSingleQuotes"],
];
const NUMBERS = ["samplingRatio", "maxColumns", "maxCharsPerColumn"];

/** Carries the values of `nullValue` as JSON, when `read` is given several. */
export const NULL_VALUES = "nullvalue[]";

/** A wrong value is an error at once, whether or not the data ever calls for its option. */
function checkValues(options: Options): void {
  for (const name of FLAGS) flagOption(options, name);
  modeOption(options);
  if (options.timezone !== undefined) zoneOf(options.timezone);
  for (const name of NUMBERS) {
    const text = options[name.toLowerCase()];
    if (text !== undefined && Number.isNaN(Number(text.trim() || NaN)))
      throw new SparkError(`The option ${name} must be a number, not "${text}".`);
  }
}

/** Spark passes over options that it doesn't know. One that we don't know might have changed the answer. */
export function checkOptions(options: Options, known: string[], what: string): void {
  const unknown = Object.keys(options).find((key) => !known.some((name) => name.toLowerCase() === key));
  if (unknown) throw unsupported(`the option ${unknown} for ${what}`, didYouMean(nearest(unknown, known, 2, 3)).trim());
  checkValues(options);
}

export function flagOption(options: Options, name: string, fallback = false): boolean {
  const text = options[name.toLowerCase()]?.toLowerCase() ?? String(fallback);
  if (text === "true" || text === "false") return text === "true";
  throw new SparkError(`The option ${name} must be true or false, not "${text}".`);
}

export function modeOption(options: Options): ParseMode {
  const mode = options.mode?.toUpperCase() ?? "PERMISSIVE";
  if (mode === "PERMISSIVE" || mode === "DROPMALFORMED" || mode === "FAILFAST") return mode;
  throw new SparkError(`The option mode must be PERMISSIVE, DROPMALFORMED or FAILFAST, not "${options.mode}".`);
}

export const corruptColumn = (options: Options): string => options.columnnameofcorruptrecord ?? "_corrupt_record";

export const patternOption = (options: Options, { kind }: DataType): string | undefined =>
  options[kind === "date" ? "dateformat" : kind === "timestamp" ? "timestampformat" : "timestampntzformat"];

/** A date or timestamp, by the pattern among the options or else as CAST reads it. Null if it is none. */
export function readDatetime(text: string, type: DataType, options: Options, sessionZone: string): Exact {
  const [pattern, zone] = [patternOption(options, type), options.timezone ?? sessionZone];
  if (pattern === undefined) return tryFromText(text, type, zone);
  const micros = parseDatetime(text, pattern, type.kind === "timestamp" ? zoneOf(zone) : null);
  return micros !== null && type.kind === "date" ? dayOf(micros) : micros;
}
