/** JavaScript values as values of a given SQL type. What doesn't fit is refused, never rounded. */
import { inspect, types } from "node:util";
import { microsecondsOf } from "../closure/microseconds.js";
import { SparkError } from "../plan/errors.js";
import { INTEGER_BITS, isInterval, isTimestamp, typeSql } from "../plan/sql/types.js";
import type { DataType, Exact, StructType } from "../plan/sql/types.js";
import { dayOf } from "./calendar.js";
import { fitsBits, parseDecimal } from "./numbers.js";
import { tryFromText } from "./text.js";
import { distinctNames } from "./to-js.js";

export type Convert = (value: unknown) => Exact;

export function microsOfDate(date: Date): bigint {
  if (Number.isNaN(date.getTime())) throw new SparkError("An Invalid Date has no SQL value. Use null in its place.");
  return BigInt(date.getTime()) * 1000n + BigInt(microsecondsOf(date));
}

export const isRecordObject = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === "[object Object]";

/** Gives undefined for a value that doesn't fit. */
type Attempt = (value: unknown) => Exact | undefined;

function structAttempt({ fields }: StructType, path: string, zone: string): Attempt {
  const names = distinctNames(fields.map(({ name }) => name));
  const parts = fields.map(({ name, type, nullable }) =>
    converter(type, path ? `${path}.${name}` : name, zone, nullable),
  );
  return (value) => {
    if (Array.isArray(value)) return value.length === parts.length ? parts.map((part, i) => part(value[i])) : undefined;
    if (!isRecordObject(value)) return undefined;
    const found = names.map((name) => {
      if (name in value) return Object.hasOwn(value, name) || !(name in Object.prototype) ? value[name] : undefined;
      const other = Object.keys(value).find((key) => key.toLowerCase() === name.toLowerCase() && !names.includes(key));
      return other === undefined ? undefined : value[other];
    });
    const isStranger =
      found.every((item) => item === undefined) && Object.values(value).some((item) => item !== undefined);
    return isStranger ? undefined : parts.map((part, i) => part(found[i]));
  };
}

function attempt(type: DataType, path: string, zone: string): Attempt {
  const parsed: Attempt = (value) =>
    typeof value === "string" ? (tryFromText(value, type, zone) ?? undefined) : undefined;
  const bits = INTEGER_BITS[type.kind];
  if (bits)
    return (value) => {
      if (typeof value === "bigint") return fitsBits(value, bits) ? (bits === 64 ? value : Number(value)) : undefined;
      if (!Number.isInteger(value) || (value as number) >= 2 ** (bits - 1) || (value as number) < -(2 ** (bits - 1)))
        return undefined;
      return bits === 64 ? BigInt(value as number) : (value as number);
    };
  if (isTimestamp(type)) return (value) => (types.isDate(value) ? microsOfDate(value) : parsed(value));
  if (isInterval(type)) return parsed;
  switch (type.kind) {
    case "string":
      return (value) =>
        typeof value === "string" ? value : /number|bigint|boolean/.test(typeof value) ? String(value) : undefined;
    case "boolean":
      return (value) => (typeof value === "boolean" ? value : undefined);
    case "float":
    case "double":
      return (value) => {
        const number = typeof value === "bigint" && BigInt(Number(value)) === value ? Number(value) : value;
        return typeof number !== "number" ? undefined : type.kind === "float" ? Math.fround(number) : number;
      };
    case "decimal":
      return (value) =>
        /string|number|bigint/.test(typeof value) && parseDecimal(String(value)) ? parsed(String(value)) : undefined;
    case "binary":
      return (value) => (types.isUint8Array(value) ? value : undefined);
    case "date":
      return (value) => (types.isDate(value) ? dayOf(microsOfDate(value)) : parsed(value));
    case "array": {
      const element = converter(type.element, `${path}[]`, zone);
      const isList = (value: unknown): boolean =>
        Array.isArray(value) || types.isSet(value) || types.isTypedArray(value);
      return (value) => (isList(value) ? Array.from(value as Iterable<unknown>, element) : undefined);
    }
    case "map": {
      const [key, item] = [
        converter(type.key, `a key of ${path}`, zone, false),
        converter(type.value, `${path}[]`, zone),
      ];
      return (value) =>
        (types.isMap(value) ? [...value] : isRecordObject(value) ? Object.entries(value) : undefined)?.map(([k, v]) => [
          key(k),
          item(v),
        ]);
    }
    case "struct":
      return structAttempt(type, path, zone);
    default:
      return () => undefined;
  }
}

/** `path` names the value in messages; it is empty for a whole record. */
export function converter(type: DataType, path: string, zone: string, nullable = true): Convert {
  const convert = attempt(type, path, zone);
  return (value) => {
    const exact = value === null || value === undefined ? (nullable ? null : undefined) : convert(value);
    if (exact !== undefined) return exact;
    const shown = inspect(value, { depth: 1, breakLength: Infinity, maxArrayLength: 10, maxStringLength: 100 });
    throw new SparkError(
      `${path || "The record"} must be ${typeSql(type)}${nullable ? "" : " NOT NULL"}, but is ${shown}.`,
    );
  };
}

/** For whole records. With a schema of one column, a record may be that column's value. */
export function recordConverter(schema: StructType, zone: string): Convert {
  const whole = converter(schema, "", zone);
  const only = schema.fields.length === 1 ? schema.fields[0] : null;
  if (!only) return whole;
  const holdsObjects = only.type.kind === "struct" || only.type.kind === "map";
  return (record) => {
    const isRow = Array.isArray(record)
      ? record.length === 1 && (only.type.kind !== "array" || Array.isArray(record[0]))
      : isRecordObject(record) && (!holdsObjects || only.name in record);
    return whole(isRow ? record : [record]);
  };
}
