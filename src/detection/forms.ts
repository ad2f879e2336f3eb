/**
 * Patterns for common cells. All the text that one matches has the same readings and traits as its example, or more.
 * No text may match in two ways, or a line that fails would be tried again for every combination of them.
 */

const EARLY_DAY = "(?:0[1-9]|1\\d|2[0-8])";
/** A month and a day that every year has. */
const monthAndDay = (join: (month: string, day: string) => string): string =>
  `(?:${join("(?:0[1-9]|1[0-2])", EARLY_DAY)}|${join("(?:0[13-9]|1[0-2])", "(?:29|30)")}|${join("(?:0[13578]|1[02])", "31")})`;

const YEAR = "[1-9]\\d{3}";
export const ISO_DATE = `${YEAR}-${monthAndDay((month, day) => `${month}-${day}`)}`;
export const CLOCK = "(?:[01]\\d|2[0-3]):[0-5]\\d:[0-5]\\d";
const TIME = `${CLOCK}(?:\\.\\d{1,6})?`;

/** DuckDB refuses lines over 2 MB. */
export const MAX_PLAIN_BLOCK = 500_000;

/** A pattern for more columns than this takes longer to compile than it saves. */
export const MAX_PATTERN_COLUMNS = 300;

export type Form = [pattern: string, example: string];

/** Up to 17 digits that count. The first branch is only there because it is quick. */
function fraction(point: string): string {
  const short = `(?:[1-9]\\d{0,8}|0)[${point}]\\d{1,8}`;
  const long = `(?=[\\d${point}]{3,18}(?![\\d${point}]))[1-9]\\d{0,14}[${point}]\\d+|0[${point}](?=0{0,9}\\d{1,17}(?!\\d))\\d+`;
  return `-?(?:${short}|(?!${short}(?!\\d))(?:${long}))`;
}

const POINT_FORM: Form = [fraction("."), "1.5"];
const THOUSANDS_FORM: Form = ["-?[1-9]\\d{0,2}\\.\\d{3}", "1.234"];

export const NUMBER_FORMS: Form[] = [
  POINT_FORM,
  THOUSANDS_FORM,
  ["-?[1-9]\\d{0,14}|0", "1"],
  ["-?[1-9]\\d{15,17}", "900719925474099301"],
  ["-?\\d(?:\\.\\d{1,20})?[eE][+-]?\\d\\d?", "1.5e3"],
  ["true|false|True|False|TRUE|FALSE", "true"],
];

export const COMMA_FORM: Form = [fraction(","), "1,5"];

/** Leaves out a form that another of them covers. */
export const withoutOverlap = (forms: Form[]): Form[] =>
  forms.filter((form) => form !== THOUSANDS_FORM || !forms.includes(POINT_FORM));

const LOCAL_DATES: Form[] = [
  [`${monthAndDay((month, day) => `${month}/${day}`)}/${YEAR}`, "03/27/2015"],
  [`${monthAndDay((month, day) => `${day}/${month}`)}/${YEAR}`, "27/03/2015"],
  [`${monthAndDay((month, day) => `${day}\\.${month}`)}\\.${YEAR}`, "27.03.2015"],
];

export const DATE_FORMS: Form[] = [
  [ISO_DATE, "2015-03-27"],
  [`${ISO_DATE}[ T]${TIME}(?:Z|[+-](?:0\\d|1[0-4]):[0-5]\\d)?`, "2015-03-27 12:00:00"],
  ...LOCAL_DATES.flatMap(([pattern, example]): Form[] => [
    [pattern, example],
    [`${pattern} ${TIME}`, `${example} 12:00:00`],
  ]),
];
