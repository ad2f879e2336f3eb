/** Parquet files, whose fields go by name where ours go by position. */
import { sameName } from "../../dialect/analysis/names.js";
import { cast } from "../../dialect/casts.js";
import { duckType, each, fail, fieldOf, identifier, nullIfAny } from "../../dialect/sql-text.js";
import { pack, quote, reusing, typed } from "../../dialect/sql-text.js";
import type { InputFile } from "../../io/paths.js";
import { isInterval, isNested, isTimestamp, structOf, typeSql } from "../../plan/sql/types.js";
import type { DataType, Field, StructType } from "../../plan/sql/types.js";
import { sqlError, unsupported } from "../../values/errors.js";
import { changedColumns, missingField } from "./changed-files.js";
import type { Contents } from "./file-tables.js";
import { parquetGroups, type ParquetGroup } from "./parquet-footers.js";
import { fieldNamed, holds, mergedFields, settled } from "./parquet-types.js";
import { fileList, type Action, type Runner } from "./runner.js";
import { refreshed } from "./text-tables.js";

const MISMATCH = "PARQUET_COLUMN_DATA_TYPE_MISMATCH";

const mapping = (sql: string, entry: (key: string, value: string) => string[]): string =>
  `map_from_entries(${each(`map_entries(${sql})`, (item) => pack(entry(`(${item}).key`, `(${item}).value`)))})`;

/** Whether what a file stores as one type can be read as the other, with nothing lost. */
function isReadable(stored: DataType, wanted: DataType): boolean {
  if (stored.kind === "array" && wanted.kind === "array") return isReadable(stored.element, wanted.element);
  if (stored.kind === "map" && wanted.kind === "map")
    return isReadable(stored.key, wanted.key) && isReadable(stored.value, wanted.value);
  if (stored.kind !== "struct" || wanted.kind !== "struct") return !isNested(stored) && holds(wanted, stored);
  return wanted.fields.every(({ name, type }) => {
    const field = fieldNamed(stored.fields, name);
    return !field || isReadable(field.type, type);
  });
}

function fromParquet(sql: string, stored: DataType, wanted: DataType): string {
  if (stored.kind === "void") return typed("NULL", wanted);
  if (stored.kind === "array" && wanted.kind === "array")
    return each(sql, (item) => fromParquet(item, stored.element, wanted.element));
  if (stored.kind === "map" && wanted.kind === "map")
    return mapping(sql, (key, value) => [
      fromParquet(key, stored.key, wanted.key),
      fromParquet(value, stored.value, wanted.value),
    ]);
  if (stored.kind === "struct" && wanted.kind === "struct") {
    const member = (struct: string, { name, type }: Field): string => {
      const field = fieldNamed(stored.fields, name);
      if (!field) return typed("NULL", type);
      return fromParquet(`struct_extract(${struct}, ${quote(field.name)})`, field.type, type);
    };
    return reusing(sql, (struct) => nullIfAny([struct], pack(wanted.fields.map((field) => member(struct, field)))));
  }
  if (isTimestamp(stored) && isTimestamp(wanted)) return `make_timestamp(epoch_us(${sql}))`;
  return cast({ sql: typed(sql, stored), type: stored }, wanted, { zone: "UTC" }).sql;
}

/** Unless `isStrict`, a column of the wrong type only fails the queries that use it, as in Spark. */
function rowsOf({ paths, stored, spareName }: ParquetGroup, wanted: StructType, isStrict: boolean): string {
  const valueOf = ({ name, type }: Field): string => {
    const field = fieldNamed(stored.fields, name);
    if (!field) return typed("NULL", type);
    if (isReadable(field.type, type)) return fromParquet(identifier(field.name), field.type, type);
    const problem =
      `${paths[0]} holds ${name} as ${typeSql(field.type)}, not ${typeSql(type)}. ` +
      "Read the files of each type by themselves, with no schema, then cast the column.";
    if (isStrict) throw sqlError(MISMATCH, problem);
    return typed(fail(MISMATCH, "%s", quote(problem)), type);
  };
  const columns = [...wanted.fields.map((field, i) => `${valueOf(field)} AS k${i}`), `${spareName} AS file`];
  const scan = `read_parquet(${fileList(paths)}, hive_partitioning = false, filename = ${quote(spareName)})`;
  return `SELECT ${columns.join(", ")} FROM ${scan}`;
}

/** A column that a file has lost would read as null. */
function requireSameColumns(before: ParquetGroup[], now: ParquetGroup[]): void {
  for (const old of before) {
    const oldPaths = new Set(old.paths);
    for (const { paths, stored } of now) {
      const path = paths.find((other) => oldPaths.has(other));
      const lost = missingField(old.stored, stored, sameName);
      if (path !== undefined && lost !== undefined) throw changedColumns(path, `${lost} is gone`);
    }
  }
}

/**
 * With no schema given, it has the columns of all the files together. Files that differ are read apart, since DuckDB
 * would cast them to one type whatever that loses.
 */
export function parquetContents(
  runner: Runner,
  action: Action,
  files: InputFile[],
  given: StructType | null,
  isStrict: boolean,
): Contents {
  const paths = files.map(({ path }) => path);
  let { stamp } = refreshed(files);
  const groups = parquetGroups(runner, action, paths, given);
  // What holds no values decides a type only where nothing else does.
  const types = [...groups.map(({ stored }) => stored), ...groups.map(({ declared }) => declared)];
  const schema = given ?? (settled(structOf(types.map(({ fields }) => fields).reduce(mergedFields))) as StructType);
  const selectOf = (all: ParquetGroup[]): string =>
    all.map((group) => rowsOf(group, schema, isStrict || given !== null)).join(" UNION ALL ");
  let select = selectOf(groups);
  const table = (later: Action): string => {
    const now = refreshed(files).stamp;
    if (now === stamp) return select;
    const changed = parquetGroups(runner, later, paths, schema);
    if (!given) requireSameColumns(groups, changed);
    select = selectOf(changed);
    stamp = now;
    return select;
  };
  return { schema, table };
}

export function toParquet(sql: string, type: DataType): string {
  if (isInterval(type) || type.kind === "interval")
    throw unsupported("intervals in Parquet files", "Cast them to STRING or BIGINT.");
  if (type.kind === "timestamp") return `make_timestamptz(epoch_us(${sql}))`;
  if (type.kind === "void") return `CAST(${sql} AS ${duckType({ kind: "string" })})`;
  if (type.kind === "array") return each(sql, (item) => toParquet(item, type.element));
  if (type.kind === "map")
    return mapping(sql, (key, value) => [toParquet(key, type.key), toParquet(value, type.value)]);
  if (type.kind !== "struct") return sql;
  const members = (struct: string): string[] =>
    type.fields.map((field, i) => `${identifier(field.name)} := ${toParquet(fieldOf(struct, i), field.type)}`);
  return reusing(sql, (struct) => nullIfAny([struct], `struct_pack(${members(struct).join(", ")})`));
}
