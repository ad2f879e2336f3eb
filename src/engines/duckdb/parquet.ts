/** Parquet files, whose fields go by name where ours go by position. */
import { cast } from "../../dialect/casts.js";
import { widerType } from "../../dialect/coercion.js";
import { duckType, each, fieldOf, identifier, nullIfAny, reusing, pack, quote, typed } from "../../dialect/sql-text.js";
import { sameName } from "../../dialect/analysis/names.js";
import {
  containsType,
  isFloating,
  isInterval,
  isNested,
  isTimestamp,
  sameType,
  TIMESTAMP,
  typeSql,
} from "../../plan/sql/types.js";
import type { DataType, Field, StructType } from "../../plan/sql/types.js";
import { sqlError, unsupported } from "../../values/errors.js";
import { fileList, type Action, type Runner } from "./runner.js";

const reading = (paths: string[]): string =>
  `read_parquet(${fileList(paths)}, union_by_name = ${paths.length > 1}, hive_partitioning = false, filename = 'sparkts_file')`;

/** Spark writes timestamps as INT96, which DuckDB reads as having no zone. */
function withInstants(type: DataType, name: string, instants: Set<string>): DataType {
  const part = (inner: DataType, innerName: string): DataType => withInstants(inner, innerName, instants);
  if (type.kind === "struct")
    return { ...type, fields: type.fields.map((field) => ({ ...field, type: part(field.type, field.name) })) };
  if (type.kind === "array") return { ...type, element: part(type.element, "element") };
  if (type.kind === "map") return { ...type, key: part(type.key, "key"), value: part(type.value, "value") };
  return type.kind === "timestamp_ntz" && instants.has(name) ? TIMESTAMP : type;
}

/** The columns of all the files together. */
export function parquetSchema(runner: Runner, action: Action, paths: string[]): StructType {
  const [json] = runner.collect<string>(
    action,
    runner.query(action, `SELECT * EXCLUDE (sparkts_file) FROM ${reading(paths)}`, "columns"),
    "reading the schema",
  );
  const schema = JSON.parse(json) as StructType;
  if (!containsType(schema, ({ kind }) => kind === "timestamp_ntz")) return schema;
  const instants = runner.run(
    action,
    `SELECT name FROM parquet_schema(${fileList(paths.slice(0, 1))}) WHERE type = 'INT96'`,
    "reading the schema",
  );
  return withInstants(schema, "", new Set(instants)) as StructType;
}

const mapping = (sql: string, entry: (key: string, value: string) => string[]): string =>
  `map_from_entries(${each(`map_entries(${sql})`, (item) => pack(entry(`(${item}).key`, `(${item}).value`)))})`;

/** `stored` is undefined for a field that the files lack. */
function fromParquet(sql: string, stored: DataType | undefined, wanted: DataType, name: string): string {
  if (!stored) return typed("NULL", wanted);
  if (stored.kind === "array" && wanted.kind === "array")
    return each(sql, (item) => fromParquet(item, stored.element, wanted.element, name));
  if (stored.kind === "map" && wanted.kind === "map")
    return mapping(sql, (key, value) => [
      fromParquet(key, stored.key, wanted.key, name),
      fromParquet(value, stored.value, wanted.value, name),
    ]);
  if (stored.kind === "struct" && wanted.kind === "struct")
    return reusing(sql, (struct) =>
      nullIfAny(
        [struct],
        pack(fieldsFrom((field) => `struct_extract(${struct}, ${quote(field)})`, stored, wanted.fields)),
      ),
    );
  if (isTimestamp(stored) && isTimestamp(wanted)) return `make_timestamp(epoch_us(${sql}))`;
  const common = isNested(stored) ? null : widerType(stored, wanted, { readsStrings: false });
  if (common && sameType(common, wanted) && (!isFloating(wanted) || stored.kind !== "bigint"))
    return cast({ sql: typed(sql, stored), type: stored }, wanted, { zone: "UTC" }).sql;
  throw sqlError(
    "PARQUET_COLUMN_DATA_TYPE_MISMATCH",
    `The files hold ${name} as ${typeSql(stored)}, not ${typeSql(wanted)}. Read it as it is, then cast it.`,
  );
}

function fieldsFrom(sqlOf: (name: string) => string, stored: StructType, wanted: Field[]): string[] {
  return wanted.map(({ name, type }) => {
    const field = stored.fields.find((other) => sameName(other.name, name));
    return fromParquet(sqlOf(field?.name ?? name), field?.type, type, name);
  });
}

export function parquetRows(paths: string[], stored: StructType, wanted: Field[]): string {
  const columns = fieldsFrom(identifier, stored, wanted).map((sql, i) => `${sql} AS k${i}, `);
  return `SELECT ${columns.join("")}sparkts_file AS file FROM ${reading(paths)}`;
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
