/** `:export`: rows as one file of CSV, JSON or Markdown. */
import { extname } from "node:path";
import { types } from "node:util";
import type * as Papa from "papaparse";
import { microsecondsOf } from "../../closure/microseconds.js";
import { formatCount } from "../../display/text.js";
import { Dataset } from "../../index.js";
import { load } from "../../io/lazy.js";
import { localPath } from "../../io/local-path.js";
import { saveFile, unquoted } from "../../notebook/saving.js";
import { SparkError } from "../../plan/errors.js";
import { isRecordObject } from "../../values/from-js.js";
import type { Command } from "./command.js";
import { Digits, exportedCells, exportedRecords } from "./exported-values.js";
import { firstRows, type Rows } from "./rows.js";

/** A spreadsheet runs a cell that starts so, unless it is just a number. */
const FORMULA = /^(?![+-]?\d+(\.\d+)?([eE][+-]?\d+)?$)(\s*[=+\-@]|[\t\r])/;

/** In UTC, with any microseconds that it brought from SQL. */
function dateText(date: Date): string {
  if (Number.isNaN(date.getTime())) return "Invalid Date";
  const extra = microsecondsOf(date);
  return date.toISOString().replace("Z", extra === 0 ? "Z" : `${String(extra).padStart(3, "0")}Z`);
}

/** Unlike `JSON.stringify`, it keeps bigints, Maps, Sets and numbers that aren't finite. */
function jsonOf(value: unknown): string {
  if (typeof value === "bigint") return String(value);
  if (value instanceof Digits) return value.text;
  if (types.isDate(value) && !Number.isNaN(value.getTime())) return `"${dateText(value)}"`;
  if (typeof value === "number" && !Number.isFinite(value)) return `"${value}"`;
  if (value instanceof Uint8Array) return `"${Buffer.from(value).toString("base64")}"`;
  if (types.isMap(value) && [...value.keys()].every((key) => typeof key === "string"))
    return jsonOf(Object.fromEntries(value as Map<string, unknown>));
  if (Array.isArray(value) || types.isMap(value) || types.isSet(value) || types.isTypedArray(value))
    return `[${Array.from(value as Iterable<unknown>, jsonOf).join()}]`;
  if (!isRecordObject(value) || typeof value.toJSON === "function")
    return JSON.stringify(types.isRegExp(value) || types.isNativeError(value) ? String(value) : value) ?? "null";
  const fields = Object.entries(value).filter(([, field]) => field !== undefined);
  return `{${fields.map(([name, field]) => `${JSON.stringify(name)}:${jsonOf(field)}`).join()}}`;
}

function textOf(value: unknown): string {
  if (value === null || value === undefined) return "";
  if (types.isDate(value)) return dateText(value);
  return typeof value === "string" ? value : typeof value === "number" ? String(value) : jsonOf(value);
}

/** A row of names, then the cells. Objects go by field, arrays by index, and anything else in one column. */
function gridOf({ rows, headings }: Rows): string[][] {
  const keys = new Set<string>();
  const areSpread = rows.every(isRecordObject) || rows.every(Array.isArray);
  for (const row of areSpread ? rows : []) for (const key of Object.keys(row as object)) keys.add(key);
  const names =
    headings?.map(({ name }) => name) ?? [...keys].map((key) => (Array.isArray(rows[0]) ? `_${Number(key) + 1}` : key));
  if (names.length === 0) return [["value"], ...rows.map((row) => [textOf(row)])];
  const cellOf = (row: unknown, key: string): string =>
    textOf(Object.hasOwn(row as object, key) ? (row as Record<string, unknown>)[key] : null);
  return [names, ...rows.map((row) => [...keys].map((key) => cellOf(row, key)))];
}

function* delimited(grid: string[][], delimiter: string): Generator<string> {
  const { unparse } = load<typeof Papa>("papaparse");
  // A row of one empty cell would be a blank line.
  for (const row of grid) yield `${unparse([row], { delimiter, escapeFormulae: FORMULA }) || '""'}\n`;
}

function* markdown([names, ...rows]: string[][]): Generator<string> {
  const escaped = (text: string): string => text.replace(/[\\|`*[\]<&]/g, "\\$&").replace(/\r\n?|\n/g, "<br>");
  for (const row of [names.map(escaped), names.map(() => "---"), ...rows.map((cells) => cells.map(escaped))])
    yield `| ${row.join(" | ")} |\n`;
}

const FORMATS: Record<string, (rows: Rows) => Iterable<string>> = {
  ".csv": (rows) => delimited(gridOf(rows), ","),
  ".tsv": (rows) => delimited(gridOf(rows), "\t"),
  ".md": (rows) => markdown(gridOf(rows)),
  ".json": ({ rows }) => ["[", ...rows.map((row, i) => `${i > 0 ? "," : ""}\n${jsonOf(row)}`), "\n]\n"],
  ".jsonl": ({ rows }) => rows.map((row) => `${jsonOf(row)}\n`),
};

export const exportCommand: Command = {
  usage: "EXPR FILE",
  summary: "write rows to one .csv, .tsv, .json, .jsonl or .md file",
  takes: "code and path",
  isReplayed: true,
  async run(argument, run) {
    const [, code, file = ""] = /^(.*?)\s+("[^"]*"|'[^']*'|\S+)$/s.exec(argument) ?? [];
    const extension = extname(unquoted(file)).toLowerCase();
    if (!Object.hasOwn(FORMATS, extension))
      throw new SparkError(
        `:export needs an expression, then a file that ends in ${Object.keys(FORMATS).join(", ")}. Put a name with spaces in quotes.`,
      );
    const { value } = await run.value(code);
    const rowsOfDataset = extension.includes("json") ? exportedRecords : exportedCells;
    const rows = value instanceof Dataset ? rowsOfDataset(value) : firstRows("export", value, null);
    const note = saveFile(localPath(unquoted(file), process.cwd()), FORMATS[extension](rows));
    return `Wrote ${formatCount(rows.rows.length)} ${rows.rows.length === 1 ? "row" : "rows"} to ${unquoted(file)}.${note}`;
  },
};
