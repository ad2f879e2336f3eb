/** Reaching into structs, arrays and maps. */
import { didYouMean, nearest } from "../../plan/nearest.js";
import {
  arrayOf,
  BIGINT,
  isIntegral,
  quoteName,
  STRING,
  structOf,
  typeSql,
  type StructType,
} from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { cast } from "../casts.js";
import { itemAt } from "../functions/arrays.js";
import { mapValue } from "../functions/maps.js";
import { each, fail, fieldOf, nullIfAny, once, pack } from "../sql-text.js";
import { constantValue, type Typed, type Value } from "../value.js";
import { sameName } from "./names.js";

function indexOfField({ fields }: StructType, name: string): number {
  const matches = fields.flatMap((field, i) => (sameName(field.name, name) ? i : []));
  if (matches.length === 1) return matches[0];
  if (matches.length > 1)
    throw sqlError("AMBIGUOUS_REFERENCE_TO_FIELDS", `Several fields are called ${quoteName(name)}.`);
  throw sqlError(
    "FIELD_NOT_FOUND",
    `There is no field ${quoteName(name)}.${didYouMean(
      nearest(
        name,
        fields.map((field) => field.name),
      ),
    )}`,
  );
}

export function itemOf(input: Value, key: Value, zone: string): Value {
  const { type } = input;
  const struct = type.kind === "array" ? type.element : type;
  if (struct.kind === "struct" && typeof key.constant === "string" && key.type.kind === "string") {
    const index = indexOfField(struct, key.constant);
    const field = struct.fields[index];
    const name = `${input.name}.${key.constant}`;
    if (type === struct)
      return { sql: fieldOf(input.sql, index), type: field.type, name, nullable: input.nullable || field.nullable };
    return { sql: each(input.sql, (item) => fieldOf(item, index)), type: arrayOf(field.type), name, nullable: true };
  }
  const name = `${input.name}[${key.name}]`;
  if (type.kind === "void") return { sql: input.sql, type, name, nullable: true };
  if (type.kind === "map") return { ...mapValue(input, key, zone), name, nullable: true };
  if (type.kind !== "array" || !(isIntegral(key.type) || key.type.kind === "void"))
    throw sqlError("INVALID_EXTRACT_BASE_FIELD_TYPE", `${input.name} is ${typeSql(type)}, which has no ${key.name}.`);
  const sql = once([input.sql, cast(key, BIGINT, { zone }).sql], (list, index) => {
    const problem = fail(
      "INVALID_ARRAY_INDEX",
      "An array of %s elements has no index %s. Use get() to get null.",
      `len(${list})`,
      index,
    );
    return nullIfAny([list], itemAt(list, `${index} + 1`, `${index} BETWEEN 0 AND len(${list}) - 1`, problem));
  });
  return { sql, type: type.element, name, nullable: true };
}

export const follow = (input: Value, path: string[], zone: string): Value =>
  path.reduce((value, name) => ({ ...itemOf(value, constantValue(name, STRING), zone), label: name }), input);

/** With a null `value`, drops the field. */
export function withField({ sql, type }: Typed, [name, ...deeper]: string[], value: Typed | null): Typed {
  if (type.kind !== "struct")
    throw sqlError("DATATYPE_MISMATCH.UNEXPECTED_INPUT_TYPE", `${typeSql(type)} is no struct.`);
  if (deeper.length > 0) indexOfField(type, name);
  let fields: (Typed & { name: string })[] = [];
  const built = once([sql], (struct) => {
    const old = type.fields.map((field, i) => ({ name: field.name, type: field.type, sql: fieldOf(struct, i) }));
    fields = old.flatMap((field) => {
      const next = !sameName(field.name, name) ? field : deeper.length > 0 ? withField(field, deeper, value) : value;
      return next ? { ...next, name: next === field ? field.name : name } : [];
    });
    if (value && !old.some((field) => sameName(field.name, name))) fields.push({ ...value, name });
    return nullIfAny([struct], pack(fields.map((field) => field.sql)));
  });
  if (fields.length === 0) throw sqlError("DATATYPE_MISMATCH.CANNOT_DROP_ALL_FIELDS", "A struct must keep a field.");
  return { sql: built, type: structOf(fields) };
}
