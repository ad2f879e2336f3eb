/**
 * Types, to and from Spark's. Spark doesn't know that a struct was a tuple or a class instance, or an array a Set, so
 * that rides along in the metadata of its field.
 */
import { ORIGIN } from "../../../closure/identity.js";
import {
  containsType,
  decimal,
  intervalOf,
  sameType,
  STRING,
  typeName,
  type DataType,
  type Field,
} from "../../../plan/sql/types.js";
import type { Message } from "../plans.js";

export interface SparkField {
  name?: string;
  dataType: SparkType;
  nullable?: boolean;
  metadata?: string;
}

export interface SparkType {
  decimal?: { precision: number; scale?: number };
  yearMonthInterval?: { startField?: number; endField?: number };
  dayTimeInterval?: { startField?: number; endField?: number };
  array?: { elementType: SparkType };
  map?: { keyType: SparkType; valueType: SparkType };
  struct?: { fields?: SparkField[] };
}

const ATOMIC: Record<string, string> = {
  ...{ void: "null", boolean: "boolean", tinyint: "byte", smallint: "short", int: "integer", bigint: "long" },
  ...{ float: "float", double: "double", string: "string", binary: "binary", date: "date", timestamp: "timestamp" },
  ...{ timestamp_ntz: "timestampNtz", interval: "calendarInterval" },
};
/** Files keep their metadata, and class keys mean nothing to another program. */
const NOTE = `sparkts-${ORIGIN}`;

export const hasForm = (type: DataType): boolean =>
  containsType(type, (part) =>
    part.kind === "array"
      ? part.isSet === true
      : part.kind === "struct" && (!!part.form || part.fields.some((field) => field.isOptional)),
  );

export const metadataOf = ({ type }: Pick<Field, "type">): string | undefined =>
  hasForm(type) ? JSON.stringify({ [NOTE]: JSON.stringify(type) }) : undefined;

export function toSpark(type: DataType): Message {
  switch (type.kind) {
    case "decimal":
      return { decimal: type };
    case "yearMonth":
      return { yearMonthInterval: { startField: type.from, endField: type.to } };
    case "dayTime":
      return { dayTimeInterval: { startField: type.from - 2, endField: type.to - 2 } };
    case "array":
      return { array: { elementType: toSpark(type.element), containsNull: true } };
    case "map":
      return { map: { keyType: toSpark(type.key), valueType: toSpark(type.value), valueContainsNull: true } };
    case "struct":
      return {
        struct: {
          fields: type.fields.map((field) => ({
            name: field.name,
            dataType: toSpark(field.type),
            nullable: true,
            metadata: metadataOf(field),
          })),
        },
      };
    default:
      return { [ATOMIC[type.kind]]: {} };
  }
}

export function fieldFromSpark({ name = "", dataType, nullable = false, metadata }: SparkField): Field {
  const type = fromSpark(dataType);
  const note = (JSON.parse(metadata ?? "{}") as Record<string, string | undefined>)[NOTE];
  const noted = note === undefined ? null : (JSON.parse(note) as DataType);
  return { name, nullable, type: noted && sameType(noted, type) && typeName(noted) === typeName(type) ? noted : type };
}

/** A type that has no JavaScript form here, such as VARIANT or TIME, arrives as its text. */
function fromSpark(type: SparkType): DataType {
  if (type.decimal) return decimal(type.decimal.precision, type.decimal.scale ?? 0);
  if (type.yearMonthInterval)
    return intervalOf(type.yearMonthInterval.startField ?? 0, type.yearMonthInterval.endField ?? 1);
  if (type.dayTimeInterval)
    return intervalOf(2 + (type.dayTimeInterval.startField ?? 0), 2 + (type.dayTimeInterval.endField ?? 3));
  if (type.array) return { kind: "array", element: fromSpark(type.array.elementType) };
  if (type.map) return { kind: "map", key: fromSpark(type.map.keyType), value: fromSpark(type.map.valueType) };
  if (type.struct) return { kind: "struct", fields: (type.struct.fields ?? []).map(fieldFromSpark) };
  const kind = Object.keys(ATOMIC).find((candidate) => ATOMIC[candidate] in type);
  return kind ? ({ kind } as DataType) : STRING;
}

/** As Spark writes a type in JSON. */
export function typeJson(type: DataType): unknown {
  if (type.kind === "array") return { type: "array", elementType: typeJson(type.element), containsNull: true };
  if (type.kind === "map")
    return { type: "map", keyType: typeJson(type.key), valueType: typeJson(type.value), valueContainsNull: true };
  if (type.kind === "struct")
    return {
      type: "struct",
      fields: type.fields.map(({ name, type: part }) => ({ name, type: typeJson(part), nullable: true, metadata: {} })),
    };
  return /int$/.test(type.kind) ? ATOMIC[type.kind] : typeName(type);
}
