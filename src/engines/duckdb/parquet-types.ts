/** The type of a column that several Parquet files hold in different ways. */
import { sameName } from "../../dialect/analysis/names.js";
import { asDecimal } from "../../dialect/casts.js";
import { widerType } from "../../dialect/coercion.js";
import { arrayOf, INT, isFloating, isNested, isNumeric, isTimestamp, mapOf } from "../../plan/sql/types.js";
import { sameType, structOf, type DataType, type Field } from "../../plan/sql/types.js";

/** A double tells apart all numbers of this many digits. */
const DOUBLE_DIGITS = 15;

/** Pairs that Parquet stores alike, so that Spark reads either as the other. */
function areStoredAlike(a: DataType, b: DataType): boolean {
  return (isTimestamp(a) && isTimestamp(b)) || [a.kind, b.kind].sort().join() === "binary,string";
}

/** Whether every value of the plain type `stored` is a value of `wanted`. */
export function holds(wanted: DataType, stored: DataType): boolean {
  if (stored.kind === "void" || sameType(stored, wanted) || areStoredAlike(stored, wanted)) return true;
  if (stored.kind === "date") return wanted.kind === "timestamp_ntz";
  if (!isNumeric(stored) || !isNumeric(wanted)) return false;
  if (wanted.kind === "double") return stored.kind === "float" || asDecimal(stored).precision <= DOUBLE_DIGITS;
  if (wanted.kind === "float") return false;
  if (isFloating(stored) || (stored.kind === "decimal" && wanted.kind !== "decimal")) return false;
  const [wide, narrow] = [wanted, stored].map(asDecimal);
  return wide.scale >= narrow.scale && wide.precision - wide.scale >= narrow.precision - narrow.scale;
}

/** The fields of both, by name. */
export function mergedFields(first: Field[], second: Field[]): Field[] {
  const merged = [...first];
  const positions = new Map(first.map(({ name }, i) => [name.toLowerCase(), i]));
  for (const field of second) {
    const i = positions.get(field.name.toLowerCase());
    if (i === undefined) merged.push(field);
    else merged[i] = { ...merged[i], type: mergedType(merged[i].type, field.type) };
  }
  return merged;
}

/** A type that holds the values of both. Where there is none it is the first, as in Spark, and reading the second fails. */
function mergedType(a: DataType, b: DataType): DataType {
  if (a.kind === "void") return b;
  if (a.kind === "struct" && b.kind === "struct") return structOf(mergedFields(a.fields, b.fields));
  if (a.kind === "array" && b.kind === "array") return arrayOf(mergedType(a.element, b.element));
  if (a.kind === "map" && b.kind === "map") return mapOf(mergedType(a.key, b.key), mergedType(a.value, b.value));
  if (isNested(a) || isNested(b) || holds(a, b)) return a;
  const wider = widerType(a, b, { readsStrings: false });
  return wider && holds(wider, a) && holds(wider, b) ? wider : a;
}

/** As in Spark, a column that no file gives a type is INT. */
export function settled(type: DataType): DataType {
  if (type.kind === "struct") return structOf(type.fields.map((field) => ({ ...field, type: settled(field.type) })));
  if (type.kind === "array") return arrayOf(settled(type.element));
  if (type.kind === "map") return mapOf(settled(type.key), settled(type.value));
  return type.kind === "void" ? INT : type;
}

export const fieldNamed = (fields: Field[], name: string): Field | undefined =>
  fields.find((field) => sameName(field.name, name));
