/** Folders named `key=value`, whose names are columns. */
import { dirname, relative, sep } from "node:path";
import { cast } from "../../dialect/casts.js";
import { choose, quote } from "../../dialect/sql-text.js";
import type { InputFile } from "../../io/paths.js";
import {
  BIGINT,
  DATE,
  decimal,
  DOUBLE,
  INT,
  STRING,
  TIMESTAMP,
  type DataType,
  type Exact,
  type Field,
} from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { tryFromText } from "../../values/text.js";

export const NO_VALUE = "__HIVE_DEFAULT_PARTITION__";

export const escapeName = (text: string): string =>
  text.replace(
    /[\0-\x1f\x7f"#%'*/:=?\\{[\]^]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`,
  );
export const unescapeName = (text: string): string =>
  text.replace(/(%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());

/** Each type, and the text that Spark takes for it. */
const GUESSES: [DataType, RegExp][] = [
  [INT, /^[+-]?\d+$/],
  [BIGINT, /^[+-]?\d+$/],
  [decimal(38, 0), /^[+-]?\d+$/],
  [DOUBLE, /^[+-]?(\d{1,15}|\d*\.\d+(e[+-]?\d+)?|NaN|Infinity)$/i],
  [DATE, /^\d{4}-\d\d-\d\d$/],
  [TIMESTAMP, /^\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d(\.\d)?)?$/],
];

export function partitionColumns(files: InputFile[], basePath: string | undefined): Field[] {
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
    const guess = GUESSES.find(
      ([type, pattern]) =>
        values.length > 0 && values.every((value) => pattern.test(value) && tryFromText(value, type, "UTC") !== null),
    );
    return { name, type: guess?.[0] ?? STRING, nullable: true };
  });
}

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

/** SQL for a column's value, from that for the file's path. DuckDB skips the files that a filter on it rules out. */
export function partitionValue(file: string, levelsUp: number, type: DataType, zone: string): string {
  const text = `url_decode(regexp_extract(list_extract(string_split(${file}, ${quote(sep)}), ${-1 - levelsUp}), '=(.*)', 1))`;
  const isPlain = type.kind === "int" || type.kind === "date";
  const value = isPlain ? `CAST(${text} AS ${type.kind})` : cast({ sql: text, type: STRING }, type, { zone }).sql;
  return choose(`${text} <> '${NO_VALUE}'`, value);
}
