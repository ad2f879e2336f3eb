/** From JSON to SQL types and values, by Spark's rules. */
import { arrayOf, BIGINT, BOOLEAN, decimal, DOUBLE, isDatetime, isIntegral, isNumeric } from "../plan/sql/types.js";
import { MAX_PRECISION, STRING, structOf, VOID } from "../plan/sql/types.js";
import type { DataType, DecimalType, Exact, StructType } from "../plan/sql/types.js";
import { MICROS_PER_SECOND } from "./calendar.js";
import { JsonNumber, jsonText, type Json, type JsonSyntax } from "./json-tree.js";
import { fitsBits, parseDecimal, precisionOf } from "./numbers.js";
import { DATETIME_OPTIONS, flagOption, readDatetime, type Options } from "./options.js";
import { tryFromText } from "./text.js";

const SYNTAX_OPTIONS = [
  ...["allowComments", "allowUnquotedFieldNames", "allowNumericLeadingZeros", "allowUnquotedControlChars"],
  ...["allowBackslashEscapingAnyCharacter", "allowSingleQuotes"],
];
export const JSON_OPTIONS = [
  ...[...SYNTAX_OPTIONS, ...DATETIME_OPTIONS],
  ...["mode", "columnNameOfCorruptRecord", "primitivesAsString", "prefersDecimal"],
];

export const jsonSyntax = (options: Options): JsonSyntax =>
  Object.fromEntries(SYNTAX_OPTIONS.map((name) => [name, flagOption(options, name, name === "allowSingleQuotes")]));

/** The narrowest type that holds both; STRING holds anything. */
export function mergeJsonTypes(a: DataType, b: DataType): DataType {
  if (a === b || b.kind === "void") return a;
  if (a.kind === "void") return b;
  if (a.kind === "array" && b.kind === "array") {
    const element = mergeJsonTypes(a.element, b.element);
    return element === a.element ? a : arrayOf(element);
  }
  if (a.kind === "struct" && b.kind === "struct") {
    const fields = new Map(a.fields.map(({ name, type }) => [name, type]));
    for (const { name, type } of b.fields) fields.set(name, mergeJsonTypes(fields.get(name) ?? VOID, type));
    return structOf([...fields].map(([name, type]) => ({ name, type })));
  }
  if (!isNumeric(a) || !isNumeric(b)) return a.kind === b.kind ? a : STRING;
  if (a.kind === "double" || b.kind === "double") return DOUBLE;
  if (a.kind === "bigint" && b.kind === "bigint") return a;
  const [x, y] = [a, b].map((type): DecimalType => (type.kind === "decimal" ? type : decimal(20, 0)));
  const scale = Math.max(x.scale, y.scale);
  const precision = Math.max(x.precision - x.scale, y.precision - y.scale) + scale;
  return precision > MAX_PRECISION ? DOUBLE : decimal(precision, scale);
}

/** A quick test for the common case, in which a value adds nothing to the type so far. */
export function isCovered(json: Json, type: DataType): boolean {
  if (json === null || type.kind === "string") return true;
  if (json instanceof JsonNumber)
    return type.kind === "double" || (type.kind === "bigint" && json.text.length < 19 && json.isInteger);
  if (Array.isArray(json)) return type.kind === "array" && json.every((item) => isCovered(item, type.element));
  if (!(json instanceof Map)) return typeof json === type.kind;
  if (type.kind !== "struct") return false;
  let found = 0;
  for (const { name, type: part } of type.fields) {
    const value = json.get(name);
    if (value !== undefined && (found++, !isCovered(value, part))) return false;
  }
  return found === json.size;
}

export function jsonTypeOf(json: Json, options: Options): DataType {
  if (json === null || json === "") return VOID;
  if (json instanceof Map)
    return structOf([...json].map(([name, value]) => ({ name, type: jsonTypeOf(value, options) })));
  if (Array.isArray(json))
    return arrayOf(json.reduce((type, item) => mergeJsonTypes(type, jsonTypeOf(item, options)), VOID));
  if (typeof json === "string" || flagOption(options, "primitivesAsString")) return STRING;
  if (typeof json === "boolean") return BOOLEAN;
  if (json.isInteger && (json.text.length < 19 || fitsBits(BigInt(json.text), 64))) return BIGINT;
  const number = json.isInteger || flagOption(options, "prefersDecimal") ? parseDecimal(json.text) : null;
  return number && precisionOf(number) <= MAX_PRECISION ? decimal(precisionOf(number), number.scale) : DOUBLE;
}

/** Sorts fields by name, reads what was always null as STRING, and leaves out empty structs. */
export function settleJsonType(type: DataType): DataType | null {
  if (type.kind === "array") {
    const element = settleJsonType(type.element);
    return element && arrayOf(element);
  }
  if (type.kind !== "struct") return type.kind === "void" ? STRING : type;
  const fields = type.fields.flatMap(({ name, type: part }) => {
    const settled = settleJsonType(part);
    return settled ? [{ name, type: settled }] : [];
  });
  return fields.length === 0 ? null : structOf(fields.sort((a, b) => (a.name < b.name ? -1 : 1)));
}

/** Turns JSON into values of a type. What doesn't fit becomes null, and is noted. */
export class JsonConverter {
  isMalformed = false;

  constructor(
    private readonly options: Options,
    private readonly zone: string,
    /** Whether a number that becomes text stays as it was written. */
    private readonly keepsNumbers = false,
  ) {}

  struct(json: Map<string, Json>, { fields }: StructType): Exact[] {
    return fields.map(({ name, type }) => this.value(json.get(name) ?? null, type));
  }

  value(json: Json, type: DataType): Exact {
    const value = json === null ? null : this.present(json, type);
    if (value === null && json !== null) this.isMalformed = true;
    return value;
  }

  private present(json: Json, type: DataType): Exact {
    if (type.kind === "string")
      return (typeof json === "string" ? json : jsonText(json, this.keepsNumbers)).toWellFormed();
    if (json instanceof Map) {
      if (type.kind !== "map") return type.kind === "struct" ? this.struct(json, type) : null;
      return [...json].map(([name, value]) => [name, this.value(value, type.value)]);
    }
    if (Array.isArray(json)) {
      const items = type.kind === "array" ? json.map((item) => this.value(item, type.element)) : null;
      return items?.some((item, i) => item === null && json[i] !== null) ? null : items;
    }
    if (json instanceof JsonNumber) {
      if (type.kind === "double" && !json.text.endsWith("INF")) return Number(json.text);
      if (type.kind === "bigint" && json.text.length < 19) return json.isInteger ? BigInt(json.text) : null;
      if (type.kind === "timestamp") return json.isInteger ? BigInt(json.text) * MICROS_PER_SECOND : null;
      return isNumeric(type) ? tryFromText(json.text, type, this.zone) : null;
    }
    if (typeof json !== "string") return type.kind === "boolean" ? json : null;
    if (isDatetime(type)) return readDatetime(json, type, this.options, this.zone);
    if (type.kind === "binary") return Buffer.from(json, "base64");
    if (type.kind === "boolean" || isIntegral(type)) return null;
    if (type.kind === "decimal") return tryFromText(json.replaceAll(",", ""), type, this.zone);
    return !isNumeric(type) || /^(NaN|[+-]?Infinity|[+-]INF)$/.test(json) ? tryFromText(json, type, this.zone) : null;
  }
}
