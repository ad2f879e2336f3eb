/** CSV by Spark's rules: a record's fields, their types, and their values. */
import { SparkError } from "../plan/errors.js";
import { BIGINT, BOOLEAN, DATE, decimal, DOUBLE, INT, isDatetime, isFloating, isIntegral } from "../plan/sql/types.js";
import {
  isNumeric,
  MAX_PRECISION,
  sameType,
  STRING,
  TIMESTAMP,
  VOID,
  type DataType,
  type Exact,
  type StructType,
} from "../plan/sql/types.js";
import { mergeJsonTypes } from "./json-rows.js";
import { parseDecimal, precisionOf } from "./numbers.js";
import { corruptColumn, DATETIME_OPTIONS, flagOption, readDatetime, type Options } from "./options.js";
import { MAX_COLUMNS } from "./shapes.js";
import { parseInteger, tryFromText } from "./text.js";

export const CSV_OPTIONS = [
  ...DATETIME_OPTIONS,
  ...["sep", "delimiter", "quote", "escape", "nullValue", "emptyValue", "mode", "columnNameOfCorruptRecord"],
  ...["ignoreLeadingWhiteSpace", "ignoreTrailingWhiteSpace", "nanValue", "positiveInf", "negativeInf", "preferDate"],
];

export interface CsvSyntax {
  separator: string;
  /** Empty if fields are never quoted. */
  quote: string;
  escape: string;
  trimsStart: boolean;
  trimsEnd: boolean;
}

export function csvSyntax(options: Options, isWriting = false): CsvSyntax {
  const character = (name: string, fallback: string): string => {
    const text = options[name] ?? fallback;
    if (text.length > 1) throw new SparkError(`The option ${name} must be one character, not "${text}".`);
    return text.replace("\0", "");
  };
  const separator = (options.sep ?? options.delimiter ?? ",").replaceAll("\\t", "\t");
  if (separator === "") throw new SparkError("The option sep can't be empty.");
  return {
    separator,
    quote: character("quote", '"'),
    escape: character("escape", "\\"),
    trimsStart: flagOption(options, "ignoreLeadingWhiteSpace", isWriting),
    trimsEnd: flagOption(options, "ignoreTrailingWhiteSpace", isWriting),
  };
}

export interface CsvRecord {
  /** Null for a field with nothing in it, not even quotes. They stop at one more than the limit on columns. */
  fields: (string | null)[];
  /** The text ended inside quotes. */
  isOpen: boolean;
}

/** A quote that ends no field makes the rest of that field plain text, quotes and all. */
export function splitCsv(text: string, { separator, quote, escape, trimsStart, trimsEnd }: CsvSyntax): CsvRecord {
  const fields: (string | null)[] = [];
  const isBlank = (at: number): boolean => text.charCodeAt(at) <= 32 && !text.startsWith(separator, at);
  const fieldEnd = (from: number): number => {
    const end = text.indexOf(separator, from);
    return end < 0 ? text.length : end;
  };
  for (let at = 0; at <= text.length; at += separator.length) {
    while (trimsStart && isBlank(at)) at++;
    if (text[at] !== quote) {
      const start = at;
      let end = (at = fieldEnd(at));
      while (trimsEnd && end > start && isBlank(end - 1)) end--;
      if (fields.length <= MAX_COLUMNS) fields.push(text.slice(start, end) || null);
      continue;
    }
    let value = "";
    let from = ++at;
    for (; at < text.length; at++) {
      const isEscape = text[at] === escape && (text[at + 1] === quote || text[at + 1] === escape);
      if (isEscape) [value, from] = [value + text.slice(from, at), ++at];
      else if (text[at] === quote) break;
    }
    value += text.slice(from, at);
    if (at >= text.length) return { fields: [...fields, value], isOpen: true };
    const close = at++;
    // A run of quotes at the end of a field keeps all but its last.
    while (text[at] === quote) at++;
    const extra = text.slice(close + 1, at);
    while (isBlank(at)) at++;
    const isClosed = at >= text.length || text.startsWith(separator, at);
    at = fieldEnd(at);
    if (fields.length <= MAX_COLUMNS) fields.push(isClosed ? value + extra : quote + value + text.slice(close, at));
  }
  return { fields, isOpen: false };
}

export const isCsvNull = (field: string | null | undefined, options: Options): field is null | undefined =>
  field === null || field === undefined || field === (options.nullvalue ?? "");

/** Null if the field doesn't fit the type. */
export function csvValue(field: string, type: DataType, options: Options, zone: string): Exact {
  if (type.kind === "string") return field === "" ? (options.emptyvalue ?? "") : field;
  if (isIntegral(type)) return parseInteger(field, type);
  if (type.kind === "boolean") return /^(true|false)$/i.test(field) ? field.length === 4 : null;
  if (isDatetime(type)) return readDatetime(field, type, options, zone);
  if (!isFloating(type)) return tryFromText(type.kind === "decimal" ? field.replaceAll(",", "") : field, type, zone);
  if (field === (options.nanvalue ?? "NaN")) return NaN;
  if (field === (options.positiveinf ?? "Inf")) return Infinity;
  if (field === (options.negativeinf ?? "-Inf")) return -Infinity;
  return /n/i.test(field) && !/^\s*[+-]?(NaN|Infinity)\s*$/.test(field) ? null : tryFromText(field, type, zone);
}

/** A record's values. It fits if it has a field for each column, and each is of its type. */
export function csvRow(
  fields: (string | null)[],
  schema: StructType,
  options: Options,
  zone: string,
): { values: Exact[]; fits: boolean } {
  let [next, fits] = [0, true];
  const values = schema.fields.map(({ name, type }) => {
    const field = name === corruptColumn(options) ? null : fields[next++];
    if (isCsvNull(field, options)) return null;
    const value = csvValue(field, type, options, zone);
    fits &&= value !== null;
    return value;
  });
  return { values, fits: fits && next === fields.length };
}

export const MAX_RECORD_LENGTH = 64 * 1024 * 1024;

/** By Java's `trim`, for which a no-break or ideographic space is data. */
export const isBlankLine = (line: string): boolean => !/[^\0- ]/.test(line);

/** The text of each record, without blank lines and comments. With the option multiLine, quotes may hold line ends. */
export function* csvRecords(lines: Iterable<[line: string, end: string]>, options: Options): Generator<string> {
  const syntax = csvSyntax(options);
  const spansLines = flagOption(options, "multiLine") && syntax.quote !== "";
  let open: string | null = null;
  for (const [line, end] of lines) {
    if (open === null && (isBlankLine(line) || (options.comment && line.startsWith(options.comment)))) continue;
    const record: string = (open ?? "") + line;
    const staysOpen: boolean =
      spansLines &&
      (line.includes(syntax.quote)
        ? splitCsv(open === null ? line : syntax.quote + line, syntax).isOpen
        : open !== null);
    if (record.length > MAX_RECORD_LENGTH)
      throw new SparkError("A record is longer than 64 MB. Is a quote never closed?");
    open = staysOpen ? record + end : null;
    if (open === null) yield record;
  }
  if (open !== null) yield open;
}

export function mergeCsvTypes(a: DataType, b: DataType): DataType {
  if (isDatetime(a) && isDatetime(b)) return a.kind === b.kind ? a : TIMESTAMP;
  if (sameType(a, b)) return a;
  if (!isNumeric(a) || !isNumeric(b)) return mergeJsonTypes(a, b);
  return mergeJsonTypes(a.kind === "int" ? BIGINT : a, b.kind === "int" ? BIGINT : b);
}

export function csvTypeOf(field: string | null, options: Options, zone: string): DataType {
  if (isCsvNull(field, options) || field === "") return VOID;
  const fits = (type: DataType): boolean => csvValue(field, type, options, zone) !== null;
  const whole = /^[+-]?\d+\.?$/.test(field) ? parseDecimal(field) : null;
  if (whole && precisionOf(whole) <= MAX_PRECISION) return [INT, BIGINT].find(fits) ?? decimal(precisionOf(whole), 0);
  const isDate =
    flagOption(options, "preferDate", true) && (options.dateformat !== undefined || /^\d{4}-\d\d-\d\d$/.test(field));
  return [DOUBLE, ...(isDate ? [DATE] : []), TIMESTAMP, BOOLEAN].find(fits) ?? STRING;
}
