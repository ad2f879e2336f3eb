/** Spark's SQL types. */

export type AtomicKind =
  | "void"
  | "boolean"
  | "tinyint"
  | "smallint"
  | "int"
  | "bigint"
  | "float"
  | "double"
  | "string"
  | "binary"
  | "date"
  | "timestamp"
  | "timestamp_ntz"
  /** Months, days and microseconds together, as `make_interval` gives. */
  | "interval";

export interface DecimalType {
  kind: "decimal";
  precision: number;
  scale: number;
}

export const INTERVAL_UNITS = ["year", "month", "day", "hour", "minute", "second"] as const;

/** `from` and `to` are positions in `INTERVAL_UNITS`. */
export interface IntervalType {
  kind: "yearMonth" | "dayTime";
  from: number;
  to: number;
}

export interface ArrayType {
  kind: "array";
  element: DataType;
  /** The values were JavaScript Sets, and come back as such. */
  isSet?: boolean;
}

export interface MapType {
  kind: "map";
  key: DataType;
  value: DataType;
}

export interface Field {
  name: string;
  type: DataType;
  nullable: boolean;
  /** Some objects lacked it and none held null, so a null comes back as no property. */
  isOptional?: boolean;
}

/** What a struct was in JavaScript, if not a plain object. `mixed` stands for instances of several classes. */
export type StructForm = { kind: "tuple" } | { kind: "class"; key: string } | { kind: "mixed"; names: string[] };

export interface StructType {
  kind: "struct";
  fields: Field[];
  form?: StructForm;
}

export type DataType = { kind: AtomicKind } | DecimalType | IntervalType | ArrayType | MapType | StructType;
export type TypeKind = DataType["kind"];

/**
 * A SQL value with nothing lost. Dates are days and timestamps microseconds since 1970; intervals are months or
 * microseconds; 64-bit integers are bigints; decimals are their text; structs are their fields in order; maps are lists
 * of key and value.
 */
export type Exact = null | boolean | number | bigint | string | Uint8Array | Exact[];

export const VOID: DataType = { kind: "void" };
export const BOOLEAN: DataType = { kind: "boolean" };
export const TINYINT: DataType = { kind: "tinyint" };
export const SMALLINT: DataType = { kind: "smallint" };
export const INT: DataType = { kind: "int" };
export const BIGINT: DataType = { kind: "bigint" };
export const FLOAT: DataType = { kind: "float" };
export const DOUBLE: DataType = { kind: "double" };
export const STRING: DataType = { kind: "string" };
export const BINARY: DataType = { kind: "binary" };
export const DATE: DataType = { kind: "date" };
export const TIMESTAMP: DataType = { kind: "timestamp" };
export const TIMESTAMP_NTZ: DataType = { kind: "timestamp_ntz" };
export const CALENDAR_INTERVAL: DataType = { kind: "interval" };
export const YEAR_MONTH: IntervalType = { kind: "yearMonth", from: 0, to: 1 };
export const DAY_TIME: IntervalType = { kind: "dayTime", from: 2, to: 5 };
export const MAX_PRECISION = 38;

export const decimal = (precision: number, scale: number): DecimalType => ({ kind: "decimal", precision, scale });
export const arrayOf = (element: DataType): ArrayType => ({ kind: "array", element });
export const mapOf = (key: DataType, value: DataType): MapType => ({ kind: "map", key, value });
export const intervalOf = (from: number, to: number): IntervalType => ({
  kind: from < 2 ? "yearMonth" : "dayTime",
  from,
  to,
});
export const structOf = (fields: { name: string; type: DataType; nullable?: boolean }[]): StructType => ({
  kind: "struct",
  fields: fields.map(({ name, type, nullable = true }) => ({ name, type, nullable })),
});
export const tupleOf = (...types: DataType[]): StructType =>
  structOf(types.map((type, i) => ({ name: `_${i + 1}`, type })));

export const INTEGER_BITS: Partial<Record<TypeKind, number>> = { tinyint: 8, smallint: 16, int: 32, bigint: 64 };

export const isIntegral = ({ kind }: DataType): boolean => kind in INTEGER_BITS;
export const isFloating = ({ kind }: DataType): boolean => kind === "float" || kind === "double";
export const isNumeric = (type: DataType): boolean => isIntegral(type) || isFloating(type) || type.kind === "decimal";
export const isTimestamp = ({ kind }: DataType): boolean => kind === "timestamp" || kind === "timestamp_ntz";
export const isDatetime = (type: DataType): boolean => type.kind === "date" || isTimestamp(type);
export const isInterval = (type: DataType): type is IntervalType =>
  type.kind === "yearMonth" || type.kind === "dayTime";
export const isNested = ({ kind }: DataType): boolean => kind === "array" || kind === "map" || kind === "struct";

export function partsOf(type: DataType): DataType[] {
  if (type.kind === "struct") return type.fields.map((field) => field.type);
  return type.kind === "array" ? [type.element] : type.kind === "map" ? [type.key, type.value] : [];
}

export const containsType = (type: DataType, test: (part: DataType) => boolean): boolean =>
  test(type) || partsOf(type).some((part) => containsType(part, test));

export const backquoted = (name: string): string => `\`${name.replaceAll("`", "``")}\``;

export const pathText = (parts: string[]): string => parts.map(backquoted).join(".");

export const quoteName = (name: string): string => (/^[a-z_]\w*$/i.test(name) ? name : backquoted(name));

/** As Spark writes a type in a schema: `array<struct<id:int>>`. */
export function typeName(type: DataType): string {
  switch (type.kind) {
    case "decimal":
      return `decimal(${type.precision},${type.scale})`;
    case "yearMonth":
    case "dayTime":
      return `interval ${INTERVAL_UNITS[type.from]}${type.to > type.from ? ` to ${INTERVAL_UNITS[type.to]}` : ""}`;
    case "array":
    case "map":
      return `${type.kind}<${partsOf(type).map(typeName).join(",")}>`;
    case "struct":
      return `struct<${type.fields.map((field) => `${field.name}:${typeName(field.type)}`).join(",")}>`;
    default:
      return type.kind;
  }
}

/** As Spark writes a type in SQL: `ARRAY<STRUCT<id: INT>>`. */
export function typeSql(type: DataType): string {
  if (type.kind === "struct")
    return `STRUCT<${type.fields.map((field) => `${quoteName(field.name)}: ${typeSql(field.type)}`).join(", ")}>`;
  if (isNested(type)) return `${type.kind.toUpperCase()}<${partsOf(type).map(typeSql).join(", ")}>`;
  return typeName(type).toUpperCase();
}

/** Whether the values are alike, whatever their fields are called. */
export function sameType(a: DataType, b: DataType): boolean {
  if (a.kind !== b.kind || !isNested(a)) return a.kind === b.kind && typeName(a) === typeName(b);
  const [left, right] = [partsOf(a), partsOf(b)];
  return left.length === right.length && left.every((part, i) => sameType(part, right[i]));
}

/** The type whose values hold those of an interval. */
export function storageOf(type: DataType): DataType {
  if (type.kind === "interval") return tupleOf(INT, INT, BIGINT);
  return type.kind === "yearMonth" ? INT : type.kind === "dayTime" ? BIGINT : type;
}

/** The same type, with no memory of what its values were in JavaScript. */
export function plainType(type: DataType): DataType {
  if (type.kind === "struct") return structOf(type.fields.map((field) => ({ ...field, type: plainType(field.type) })));
  if (type.kind === "array") return arrayOf(plainType(type.element));
  return type.kind === "map" ? mapOf(plainType(type.key), plainType(type.value)) : type;
}
