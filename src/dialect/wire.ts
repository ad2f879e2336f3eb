/** DuckDB's side of the JSON that values/wire.ts describes. */
import {
  arrayOf,
  isNested,
  isNumeric,
  plainType,
  storageOf,
  STRING,
  structOf,
  type DataType,
} from "../plan/sql/types.js";
import { fieldKey } from "../values/wire.js";
import { duckType, each, fieldOf, nullIfAny, reusing, pack, quote, typed } from "./sql-text.js";

/** DuckDB takes twice as long over each further lambda inside a lambda, so deeper values are converted by one cast. */
const MAX_CONVERTED_DEPTH = 4;

/** How deeply a type is nested; NaN if it holds a value that a cast wouldn't convert. */
function castDepth(type: DataType): number {
  if (type.kind === "array") return 1 + castDepth(type.element);
  if (type.kind === "struct")
    return type.fields.length > 0 ? 1 + Math.max(...type.fields.map((field) => castDepth(field.type))) : NaN;
  return isNumeric(type) || type.kind === "string" || type.kind === "boolean" ? 0 : NaN;
}

function asText(type: DataType): DataType {
  if (type.kind === "array") return arrayOf(asText(type.element));
  if (type.kind === "struct") return structOf(type.fields.map((field) => ({ ...field, type: asText(field.type) })));
  return ["bigint", "float", "double", "decimal"].includes(type.kind) ? STRING : type;
}

function outward(sql: string, given: DataType): string {
  const type = storageOf(given);
  if (castDepth(type) > MAX_CONVERTED_DEPTH) return `to_json(${typed(sql, asText(type))})`;

  switch (type.kind) {
    case "bigint":
    case "float":
    case "double":
    case "decimal":
      return `CAST(${sql} AS VARCHAR)`;
    case "date":
      return `(${sql} - DATE '1970-01-01')`;
    case "timestamp":
    case "timestamp_ntz":
      return `CAST(epoch_us(${sql}) AS VARCHAR)`;
    case "binary":
      return `to_base64(${sql})`;
    case "array":
      return each(sql, (item) => outward(item, type.element));
    case "map":
      return each(`map_entries(${sql})`, (entry) =>
        wireRow([`(${entry}).key`, `(${entry}).value`], [type.key, type.value]),
      );
    case "struct":
      return reusing(sql, (struct) =>
        nullIfAny(
          [struct],
          wireRow(
            type.fields.map((_, i) => fieldOf(struct, i)),
            type.fields.map((field) => field.type),
          ),
        ),
      );
    default:
      return sql;
  }
}

export const wireRow = (values: string[], types: DataType[]): string =>
  `json_array(${values.map((sql, i) => outward(sql, types[i])).join(", ")})`;

/** What the JSON holds, as `from_json` wants it. Inferred structs are keyed by name, and inferred tuples are arrays. */
type Structure = string | [Structure] | { [key: string]: Structure };

function structureOf(given: DataType, isInferred: boolean): Structure {
  const type = storageOf(given);
  const part = (inner: DataType): Structure => structureOf(inner, isInferred);
  if (type.kind === "array") return [part(type.element)];
  if (type.kind === "map") return [{ k: part(type.key), v: part(type.value) }];
  if (type.kind === "struct") {
    if (isInferred && type.form?.kind === "tuple") return ["JSON"];
    const fields = type.fields.map(({ name, type: inner }, i): [string, Structure] => [
      wireKey(name, i, isInferred),
      part(inner),
    ]);
    return fields.length > 0 ? Object.fromEntries(fields) : { none: "BOOLEAN" };
  }
  if (type.kind === "decimal" || type.kind === "binary") return "VARCHAR";
  if (type.kind === "float") return "DOUBLE";
  return type.kind === "date" ? "INTEGER" : type.kind.startsWith("timestamp") ? "BIGINT" : duckType(type);
}

function typeText(structure: Structure): string {
  if (typeof structure === "string") return structure;
  if (Array.isArray(structure)) return `${typeText(structure[0])}[]`;
  return `STRUCT(${Object.entries(structure)
    .map(([key, part]) => `${key} ${typeText(part)}`)
    .join(", ")})`;
}

/** The DuckDB type to read the JSON as, before `fromWire`. */
export const wireType = (type: DataType, isInferred: boolean): string => typeText(structureOf(type, isInferred));

export const wireKey = (name: string, position: number, isInferred: boolean): string =>
  isInferred ? fieldKey(name) : `f${position}`;

export function wireFields(sql: string, type: DataType & { kind: "struct" }, isInferred: boolean): string[] {
  return type.fields.map(({ name, type: part }, i) => {
    if (isInferred && type.form?.kind === "tuple") return parseWire(`list_extract(${sql}, ${i + 1})`, part, true);
    return fromWire(`struct_extract(${sql}, '${wireKey(name, i, isInferred)}')`, part, isInferred);
  });
}

export function fromWire(sql: string, given: DataType, isInferred: boolean): string {
  const type = storageOf(given);
  const part = (value: string, inner: DataType): string => fromWire(value, inner, isInferred);
  if (isNested(type) && wireType(type, isInferred) === duckType(type)) return sql;
  if (!isInferred && castDepth(type) > MAX_CONVERTED_DEPTH) return typed(sql, type);
  switch (type.kind) {
    case "date":
      return `make_date(${sql})`;
    case "timestamp":
    case "timestamp_ntz":
      return `make_timestamp(${sql})`;
    case "binary":
      return `from_base64(${sql})`;
    case "array":
      return each(sql, (item) => part(item, type.element));
    case "map":
      return `map_from_entries(${each(sql, (entry) => pack([part(`(${entry}).k`, type.key), part(`(${entry}).v`, type.value)]))})`;
    case "struct":
      return reusing(sql, (struct) => nullIfAny([struct], pack(wireFields(struct, type, isInferred))));
    default:
      return typed(sql, type);
  }
}

const parseWire = (json: string, type: DataType, isInferred: boolean): string =>
  fromWire(`from_json(${json}, '${JSON.stringify(structureOf(type, isInferred))}')`, type, isInferred);

/** What an executor needs to know to answer a call from DuckDB. */
export interface CallDescription {
  /** A function in the table, or the number of a user's function. */
  callee: string | number;
  types: DataType[];
  returns: DataType;
  zone: string;
}

/** Calls JavaScript, on the executor that runs the query, a batch of rows at a time. */
export function callJs({ callee, types, returns, zone }: CallDescription, values: string[]): string {
  const isUsers = typeof callee === "number";
  const description = JSON.stringify({ callee, types: isUsers ? types : types.map(plainType), returns, zone });
  const sql = `sparkts_${isUsers ? "udf" : "call"}(${quote(description)}, ${wireRow(values, types)})`;
  return fromWire(`from_json(${sql}, '${JSON.stringify(structureOf(returns, false))}')`, returns, false);
}
