/** Lets DuckDB read delimited files by itself, once a survey has shown that it will agree with our reader. */
import type { ColumnChoice } from "../../../detection/column-types.js";
import { cast } from "../../../dialect/casts.js";
import { quickParse } from "../../../dialect/functions/timestamps.js";
import { nullIfAny, quote, typed } from "../../../dialect/sql-text.js";
import { callJs } from "../../../dialect/wire.js";
import type { DetectedReader } from "../../../plan/sql/detection.js";
import { isNumeric, STRING } from "../../../plan/sql/types.js";
import { plainCsv } from "../text-tables.js";
import type { LaidOutFile } from "./survey.js";

const isNative = ({ plan, isUsual }: ColumnChoice): boolean => isUsual && plan.type.kind !== "timestamp";

function valueOf(text: string, choice: ColumnChoice, zone: string): string {
  const { plan, isUsual } = choice;
  const { type, decimal, isDayFirst, datePattern } = plan;
  if (isNative(choice)) return text;
  if (isUsual) return cast({ sql: text, type: STRING }, type, { zone }).sql;
  if (isNumeric(type))
    return typed(
      `translate(${text}, ${quote(`\u2212${decimal}${decimal === "." ? "," : "."}' \xa0\u202f’`)}, '-.')`,
      type,
    );
  const dates = ["dd.MM.yyyy", ...(isDayFirst === null ? [] : [isDayFirst ? "dd/MM/yyyy" : "MM/dd/yyyy"])];
  const times = type.kind === "date" ? [""] : [" HH:mm:ss", " HH:mm:ss.SSS", " HH:mm"];
  const patterns = datePattern !== null ? [datePattern] : dates.flatMap((date) => times.map((time) => date + time));
  const quick = patterns
    .flatMap((pattern) => quickParse(text, pattern, type.kind === "date" ? null : zone) ?? [])
    .map((sql) => typed(sql, type));
  const slow = callJs({ callee: "read_cell", types: [STRING, STRING], returns: type, zone }, [
    text,
    quote(JSON.stringify(plan)),
  ]);
  return `COALESCE(${[...quick, nullIfAny([text], slow)].join(", ")})`;
}

/** A SELECT of `k0`, `k1`, … and `file`; null if the files aren't all laid out alike, or in a way that DuckDB knows. */
export function plainSelect(
  files: LaidOutFile[],
  choices: (ColumnChoice | null)[],
  { rules, zone }: DetectedReader,
): string | null {
  const [{ layout, skip }] = files;
  const alike = files.every((file) => file.skip === skip && JSON.stringify(file.layout) === JSON.stringify(layout));
  if (layout.kind !== "delimited" || !alike || choices.some((choice) => choice?.plan.byFile)) return null;
  const { syntax, columns, width } = layout;
  // DuckDB is only trusted to skip a header that is one simple line.
  const isSimple = ({ sample }: LaidOutFile): boolean =>
    skip === 0 || /^(?:[^"\r\n]|(?<=^|[,;|\t])"[^"\r\n]*"(?=[,;|\t\r\n]))+[\r\n]/.test(sample);
  if (
    !/^[,;|\t]$/.test(syntax.delimiter) ||
    syntax.quote !== '"' ||
    syntax.comment !== "" ||
    syntax.lineEnd === "\r" ||
    skip > 1 ||
    // DuckDB refuses a null text that holds the delimiter, a quote or an escape.
    rules.nullValues.some((text) => /[,;|\t"\r\n]/.test(text)) ||
    !files.every(isSimple)
  )
    return null;
  const types = columns
    .slice(0, width)
    .map((column) => (choices[column] && isNative(choices[column]) ? choices[column].plan.type : STRING));
  const scan = plainCsv(
    files.map(({ path }) => path),
    types,
    { separator: syntax.delimiter, escape: syntax.escape, skip, nullValues: rules.nullValues },
  );
  const values = choices.flatMap((choice, column) =>
    !choice ? [] : column < width ? valueOf(`cell${column}`, choice, zone) : typed("NULL", choice.plan.type),
  );
  return `SELECT ${values.map((sql, i) => `${sql} AS k${i}, `).join("")}file FROM ${scan}`;
}
