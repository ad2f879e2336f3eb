/** Folders named `key=value`, whose names are columns. */
import { isUtf8 } from "node:buffer";
import { dirname, relative, sep } from "node:path";
import { sameName } from "../../dialect/analysis/names.js";
import { cast } from "../../dialect/casts.js";
import { choose, quote } from "../../dialect/sql-text.js";
import type { InputFile } from "../../io/paths.js";
import { SparkError } from "../../plan/errors.js";
import { shortened } from "../../plan/shortening.js";
import { STRING, typeSql, type DataType, type Exact, type Field } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { tryFromText } from "../../values/text.js";
import { partitionType } from "./partition-types.js";

export const NO_VALUE = "__HIVE_DEFAULT_PARTITION__";

const MAX_NAME_BYTES = 255;
const MAX_SHOWN = 60;

const percentEncoded = (character: string): string =>
  `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;

/**
 * The folder for one value, escaped as Spark does. Two more dots are escaped, which Spark reads back too: a first one
 * would hide the folder, and Windows would drop a last one.
 */
export function folderName(column: string, value: string, platform = process.platform): string {
  const escaped = (text: string): string => text.replace(/[\0-\x1f\x7f"#%'*/:=?\\{[\]^]/g, percentEncoded);
  let name = `${escaped(column)}=${escaped(value)}`.replace(/^\./, percentEncoded);
  if (platform === "win32") name = name.replace(/[ <>|]|\.$/g, percentEncoded);
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  throw new SparkError(
    `partitionBy can't make the folder ${shortened(name, MAX_SHOWN)}: a name may take ${MAX_NAME_BYTES} bytes at most. ` +
      `Partition by a shorter form of ${column}, such as its md5.`,
  );
}

const ESCAPES = /(%[\da-f]{2})+/gi;
const bytesOf = (escapes: string): Buffer => Buffer.from(escapes.replaceAll("%", ""), "hex");

/** Spark takes each escape for one character, and other writers for a byte of UTF-8. */
function unescapeName(text: string): string {
  return text.replace(ESCAPES, (run) => {
    const bytes = bytesOf(run);
    return bytes.toString(isUtf8(bytes) ? "utf8" : "latin1");
  });
}

function requireFit({ name, type }: Field, values: string[]): void {
  const misfit = values.find((value) => tryFromText(value, type, "UTC") === null);
  if (misfit === undefined) return;
  throw sqlError(
    "INVALID_PARTITION_VALUE",
    `A folder has the value "${misfit}" for the ${typeSql(type)} column ${name}. Give that column another type.`,
  );
}

/** A column that is among those `given` keeps that type. */
export function partitionColumns(
  files: InputFile[],
  basePath: string | undefined,
  isLossless: boolean,
  given: Field[],
): Field[] {
  const parts = files.map(({ path, root = path }) => {
    const base = basePath ?? (root === path ? dirname(path) : root);
    const folders = relative(base, dirname(path)).split(sep);
    return folders
      .slice(folders.findLastIndex((name) => !name.includes("=")) + 1)
      .map((name) => /^([^=]*)=(.*)$/s.exec(name)!.slice(1).map(unescapeName));
  });
  const namesOf = (pairs: string[][]): string => pairs.map(([name]) => name).join(", ");
  const odd = parts.findIndex((pairs) => namesOf(pairs) !== namesOf(parts[0]));
  if (odd >= 0)
    throw sqlError(
      "CONFLICTING_PARTITION_COLUMN_NAMES",
      `${files[0].path} and ${files[odd].path} are under different key=value folders.`,
    );
  return (parts[0] ?? []).map(([name], i) => {
    const values = [...new Set(parts.map((pairs) => pairs[i][1]))].filter((value) => value !== NO_VALUE);
    const field = given.find((other) => sameName(other.name, name));
    if (field) requireFit(field, values);
    return field ?? { name, type: partitionType(values, isLossless), nullable: true };
  });
}

export const isKey = ({ name }: Pick<Field, "name">, keys: Field[]): boolean =>
  keys.some((key) => sameName(key.name, name));

/** A table's columns. As in Spark, a folder's value replaces a stored column of its name. */
export const withKeys = (stored: Field[], keys: Field[]): Field[] => [
  ...stored.filter((field) => !isKey(field, keys)),
  ...keys,
];

export const clashNotices = (subject: string, stored: Field[], keys: Field[]): string[] =>
  keys
    .filter((key) => isKey(key, stored))
    .map(
      ({ name }) =>
        `${subject}: ${name} is both a column in the files and the key of their folders, and the folders' values are used. ` +
        `For the files' own values, read the files by a glob that goes through the ${name}=* folders.`,
    );

/** The values of the columns for one file. */
export const partitionKeys = (path: string, columns: Field[], zone: string): Exact[] =>
  columns.map(({ type }, i) => {
    const text = unescapeName(
      dirname(path)
        .split(sep)
        .at(i - columns.length)!
        .replace(/^[^=]*=/, ""),
    );
    return text === NO_VALUE ? null : tryFromText(text, type, zone);
  });

/** The folders' values whose escapes aren't UTF-8, such as `%E9`, each with a spelling that DuckDB can decode. */
export function respelledValues(files: InputFile[], levels: number): Map<string, string> {
  const folders = new Set(files.flatMap(({ path }) => path.split(sep).slice(-1 - levels, -1)));
  const values = [...folders].map((name) => name.replace(/^[^=]*=/, ""));
  const odd = values.filter((value) => value.match(ESCAPES)?.some((run) => !isUtf8(bytesOf(run))));
  return new Map(odd.map((value) => [value, encodeURIComponent(unescapeName(value))]));
}

/** SQL for a column's value, from that for the file's path. DuckDB skips the files that a filter on it rules out. */
export function partitionValue(
  file: string,
  levelsUp: number,
  type: DataType,
  zone: string,
  respelled: Map<string, string>,
): string {
  const escaped = `regexp_extract(list_extract(string_split(${file}, ${quote(sep)}), ${-1 - levelsUp}), '=(.*)', 1)`;
  const cases = [...respelled].map(([from, to]) => `WHEN ${quote(from)} THEN ${quote(to)}`).join(" ");
  const text = `url_decode(${cases ? `CASE ${escaped} ${cases} ELSE ${escaped} END` : escaped})`;
  const isPlain = type.kind === "int" || type.kind === "date";
  const value = isPlain ? `CAST(${text} AS ${type.kind})` : cast({ sql: text, type: STRING }, type, { zone }).sql;
  return choose(`${text} <> '${NO_VALUE}'`, value);
}
