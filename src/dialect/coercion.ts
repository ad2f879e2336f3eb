/** The types that Spark converts to by itself, in ANSI mode. */
import { arrayOf, BIGINT, DATE, decimal, DOUBLE, INTEGER_BITS, intervalOf, isDatetime } from "../plan/sql/types.js";
import { isFloating, isIntegral, isInterval, isNested, isNumeric, mapOf, MAX_PRECISION } from "../plan/sql/types.js";
import { partsOf, sameType, TIMESTAMP, TIMESTAMP_NTZ, typeSql, VOID, type DataType } from "../plan/sql/types.js";
import { sqlError } from "../values/errors.js";
import { asDecimal, cast } from "./casts.js";
import { choose, each, fieldOf, literalSql, reusing, pack } from "./sql-text.js";
import type { Typed } from "./value.js";

function widerNumber(a: DataType, b: DataType): DataType {
  if (isFloating(a) || isFloating(b)) return DOUBLE;
  if (isIntegral(a) && isIntegral(b)) return INTEGER_BITS[a.kind]! > INTEGER_BITS[b.kind]! ? a : b;
  const [x, y] = [asDecimal(a), asDecimal(b)];
  const whole = Math.max(x.precision - x.scale, y.precision - y.scale);
  const scale = Math.min(Math.max(x.scale, y.scale), MAX_PRECISION - whole);
  return decimal(whole + scale, scale);
}

export interface Widening {
  /** Whether a string may be read as the other type. */
  readsStrings: boolean;
  /** Whether structs go together whatever their fields are called. */
  byPosition?: boolean;
}

export function widerType(a: DataType, b: DataType, widening: Widening): DataType | null {
  if (b.kind === "void" || (!isNested(a) && sameType(a, b))) return a;
  if (a.kind === "void") return b;
  if (isNumeric(a) && isNumeric(b)) return widerNumber(a, b);
  if (isDatetime(a) && isDatetime(b))
    return [TIMESTAMP, TIMESTAMP_NTZ, DATE].find(({ kind }) => kind === a.kind || kind === b.kind)!;
  if (a.kind === "string" || b.kind === "string") {
    const other = a.kind === "string" ? b : a;
    if (!widening.readsStrings || isNested(other) || isInterval(other) || other.kind === "interval") return null;
    return isIntegral(other) ? BIGINT : isNumeric(other) ? DOUBLE : other;
  }
  if (a.kind !== b.kind || partsOf(a).length !== partsOf(b).length) return null;
  if (isInterval(a) && isInterval(b)) return intervalOf(Math.min(a.from, b.from), Math.max(a.to, b.to));
  const parts = partsOf(a).map((part, i) => widerType(part, partsOf(b)[i], widening)!);
  if (parts.some((part) => part === null)) return null;
  if (a.kind !== "struct" || b.kind !== "struct")
    return a.kind === "array" ? { ...a, ...arrayOf(parts[0]) } : mapOf(parts[0], parts[1]);
  if (!widening.byPosition && a.fields.some(({ name }, i) => name.toLowerCase() !== b.fields[i].name.toLowerCase()))
    return null;
  const fields = a.fields.map((field, i) => ({
    ...field,
    type: parts[i],
    nullable: field.nullable || b.fields[i].nullable,
  }));
  return { kind: "struct", fields, form: JSON.stringify(a.form) === JSON.stringify(b.form) ? a.form : undefined };
}

/** `subject` names what needs it, for the error. */
export function commonType(types: DataType[], subject: string, widening: Widening = { readsStrings: true }): DataType {
  const ordered = [...types.filter(({ kind }) => kind !== "string"), ...types.filter(({ kind }) => kind === "string")];
  const common = ordered.reduce((type: DataType | null, next) => type && widerType(type, next, widening), VOID);
  if (common) return common;
  const names = [...new Set(types.map(typeSql))].join(" and ");
  throw sqlError(
    "DATATYPE_MISMATCH.DATA_DIFF_TYPES",
    `${subject} needs values of one type, but has ${names}. Cast them to one.`,
  );
}

export function unify<T extends Typed>(given: T[], subject: string, zone: string, widening?: Widening): T[] {
  const hasDates = given.some(({ type }) => type.kind === "date");
  const values = given.map((value) =>
    hasDates && value.day !== undefined
      ? { ...value, sql: literalSql(value.day, DATE), type: DATE, constant: value.day }
      : value,
  );
  const type = commonType(
    values.map((value) => value.type),
    subject,
    widening,
  );
  return values.map((value) => cast(value, type, { zone }));
}

/** Beside a decimal, a whole number that is written out takes only the digits that it has. */
export function besideDecimal<T extends Typed>(value: T, other: DataType): T {
  const isWhole = isIntegral(value.type) && value.type.kind !== "tinyint" && value.constant !== null;
  if (!value.isLiteral || !isWhole || other.kind !== "decimal") return value;
  return cast(value, decimal((value.constant as number).toString().replace("-", "").length, 0), { zone: "UTC" });
}

/** What to compare or sort in a value's place. Inside arrays and structs, Spark puts nulls first and DuckDB last. */
export function sortKey({ sql, type }: Typed): string {
  const marked = (part: string, inner: DataType): string[] => [
    `(${part} IS NOT NULL)`,
    sortKey({ sql: part, type: inner }),
  ];
  if (type.kind === "map" || type.kind === "interval")
    throw sqlError("DATATYPE_MISMATCH.INVALID_ORDERING_TYPE", `Values of type ${typeSql(type)} have no order.`);
  if (type.kind === "array") return each(sql, (item) => pack(marked(item, type.element)));
  if (type.kind !== "struct") return sql;
  return reusing(sql, (struct) =>
    choose(`${struct} IS NOT NULL`, pack(type.fields.flatMap((field, i) => marked(fieldOf(struct, i), field.type)))),
  );
}

/** Two maps with the same entries may differ in order, which DuckDB would count as a difference. */
export function requireEquatable(type: DataType, subject: string): void {
  if (type.kind === "map")
    throw sqlError(
      "DATATYPE_MISMATCH.INVALID_ORDERING_TYPE",
      `${subject} can't compare maps. Use sort_array(map_entries(…)).`,
    );
  for (const part of partsOf(type)) requireEquatable(part, subject);
}
