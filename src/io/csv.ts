import type * as CsvParse from "csv-parse/sync";
import type * as Papa from "papaparse";
import { SparkError } from "../plan/errors.js";
import { load } from "./lazy.js";

const QUOTE = 34;
const parsers = new Map<string, Papa.Parser>();

/** Splits a line whose quoting is by the book, and gives null for any other. */
function splitRegular(line: string, delimiter: string): string[] | null {
  const fields: string[] = [];
  for (let at = 0; ;) {
    let end: number;
    if (line.charCodeAt(at) !== QUOTE) {
      end = line.indexOf(delimiter, at);
      if (end < 0) end = line.length;
      fields.push(line.slice(at, end));
    } else {
      let field = "";
      for (; ; at = end) {
        end = line.indexOf('"', at + 1) + 1;
        if (end === 0) return null;
        if (line.charCodeAt(end) !== QUOTE) break;
        field += line.slice(at + 1, end);
      }
      if (end < line.length && !line.startsWith(delimiter, end)) return null;
      fields.push(field + line.slice(at + 1, end - 1));
    }
    if (end === line.length) return fields;
    at = end + delimiter.length;
  }
}

/** papaparse only says that quoting is broken; csv-parse says in which field. */
function diagnose(line: string, delimiter: string): SparkError {
  let problem = "A quoted field is malformed";
  try {
    load<typeof CsvParse>("csv-parse/sync").parse(line, { delimiter, record_delimiter: "\0", rtrim: true });
  } catch (error) {
    const { code, column } = error as CsvParse.CsvError;
    const field = `Field [${String(column)}]`;
    if (code === "CSV_QUOTE_NOT_CLOSED")
      problem = `${field} opens a quote that this line never closes. A field that spans lines can't be read line by line`;
    else if (code !== "INVALID_OPENING_QUOTE")
      problem = `${field} has text after its closing quote. A quote inside a quoted field must be doubled ("")`;
  }
  return new SparkError(`${problem}.`);
}

function splitIrregular(line: string, delimiter: string): string[] {
  if (!parsers.has(delimiter))
    parsers.set(delimiter, new (load<typeof Papa>("papaparse").Parser)({ delimiter, newline: "\n" }));
  // papaparse allows spaces after a closing quote only before a delimiter or a line end.
  const { data, errors } = parsers.get(delimiter)!.parse(`${line}\n`, 0, true) as Papa.ParseResult<string[]>;
  if (errors.length > 0 || data.length !== 1) throw diagnose(line, delimiter);
  return data[0];
}

/**
 * Splits one line of CSV into its fields. Quoted fields may hold delimiters and doubled quotes; broken quoting is an
 * error. Nothing is trimmed or converted.
 * @example
 * parseCsvLine('1,"a, b",'); // ["1", "a, b", ""]
 * sc.textFile("sales.csv").map((line) => parseCsvLine(line, { delimiter: ";" }));
 */
export function parseCsvLine(line: string, options: { delimiter: string }): string[];
export function parseCsvLine(line: string): string[];
export function parseCsvLine(line: string, options?: { delimiter: string }): string[] {
  if (typeof line !== "string") throw new SparkError(`parseCsvLine needs a string, and was given ${typeof line}.`);
  // Array.prototype.map passes an index as the second argument.
  const delimiter = options === undefined || typeof options === "number" ? "," : options.delimiter;
  if (typeof delimiter !== "string" || delimiter === "" || delimiter.includes('"'))
    throw new SparkError('parseCsvLine takes its delimiter as an option, such as { delimiter: ";" }.');
  return splitRegular(line, delimiter) ?? splitIrregular(line, delimiter);
}
