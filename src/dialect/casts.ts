/** CAST, by Spark's ANSI rules. Common values take a quick path in DuckDB, and the rest go to JavaScript. */
import { BIGINT, decimal, INTEGER_BITS, isDatetime, isFloating, isIntegral } from "../plan/sql/types.js";
import {
  isInterval,
  isNested,
  isNumeric,
  MAX_PRECISION,
  partsOf,
  sameType,
  STRING,
  typeSql,
} from "../plan/sql/types.js";
import type { DataType, DecimalType } from "../plan/sql/types.js";
import { sqlError } from "../values/errors.js";
import { UNIT_SIZES } from "../values/intervals.js";
import { tryFromText } from "../values/text.js";
import { instantSql, localSql } from "./local-time.js";
import {
  choose,
  duckType,
  each,
  fail,
  fieldOf,
  literalSql,
  nullIfAny,
  once,
  reusing,
  pack,
  typed,
} from "./sql-text.js";
import type { Typed, Value } from "./value.js";
import { callJs } from "./wire.js";

export interface CastOptions {
  zone: string;
  /** As `try_cast`. */
  orNull?: boolean;
}

const INTEGER_DIGITS: Record<string, number> = { tinyint: 3, smallint: 5, int: 10, bigint: 20 };
export const asDecimal = (type: DataType): DecimalType =>
  type.kind === "decimal" ? type : decimal(INTEGER_DIGITS[type.kind], 0);
const wholeDigits = (type: DataType): number => asDecimal(type).precision - asDecimal(type).scale;

const DATE_TEXT = "\\d{4}-\\d\\d-\\d\\d";
/** Text that DuckDB's own cast reads as Spark does, or not at all. */
function quickText(type: DataType): string | null {
  if (isIntegral(type)) return "[+-]?\\d+";
  if (type.kind === "decimal") return "-?\\d{1,19}(\\.\\d{1,18})?";
  if (type.kind === "double") return "-?\\d+(\\.\\d+)?([eE][+-]?\\d{1,2})?";
  if (type.kind === "float") return "-?\\d{1,30}(\\.\\d+)?";
  if (type.kind === "boolean") return "true|false|[01]";
  if (type.kind === "date") return DATE_TEXT;
  return isDatetime(type) ? `${DATE_TEXT}([ T]([01]\\d|2[0-3]):\\d\\d:[0-5]\\d(\\.\\d{1,6})?)?` : null;
}

function fromString(text: string, to: DataType, { zone, orNull }: CastOptions): string {
  if (to.kind === "binary") return `encode(${text})`;
  const slow = callJs({ callee: orNull ? "try_from_text" : "from_text", types: [STRING], returns: to, zone }, [text]);
  const pattern = quickText(to);
  if (!pattern) return slow;
  const native = `TRY_CAST(${text} AS ${duckType(to)})`;
  const branches = [
    `WHEN regexp_full_match(${text}, '${pattern}') THEN ${to.kind === "timestamp" ? instantSql(native, zone) : native}`,
  ];
  if (to.kind === "timestamp")
    branches.push(
      `WHEN regexp_full_match(${text}, '${pattern.slice(0, -1)}Z') THEN TRY_CAST(rtrim(${text}, 'Z') AS TIMESTAMP)`,
    );
  // Text with no digit is a common way to say "missing", and needn't go to JavaScript to be refused.
  const isHopeless =
    orNull && !isFloating(to) && to.kind !== "boolean" ? `NOT regexp_matches(${text}, '\\d')` : "false";
  return `COALESCE(CASE ${branches.join(" ")} END, ${choose(`${text} IS NULL OR ${isHopeless}`, "NULL", slow)})`;
}

export const hasFourDigitYear = (time: string): string => `${time} BETWEEN DATE '0001-01-02' AND DATE '9999-12-31'`;

function toString(sql: string, from: DataType, zone: string): string {
  const plain = `CAST(${sql} AS VARCHAR)`;
  const slow = nullIfAny([sql], callJs({ callee: "to_text", types: [from], returns: STRING, zone }, [sql]));
  if (isIntegral(from) || from.kind === "boolean") return plain;
  if (from.kind === "decimal")
    return from.precision > from.scale ? plain : `regexp_replace(${plain}, '^(-?)\\.', '\\10.')`;
  if (isFloating(from)) return choose(`abs(${sql}) BETWEEN 0.0011 AND 9999999 OR ${sql} = 0`, plain, slow);
  if (isDatetime(from))
    return choose(
      hasFourDigitYear(sql),
      from.kind === "timestamp" ? `CAST(${localSql(sql, zone)} AS VARCHAR)` : plain,
      slow,
    );
  return slow;
}

function toNumber(sql: string, from: DataType, to: DataType, { zone, orNull }: CastOptions): string {
  const checked = (value: string, condition = "CAST_OVERFLOW"): string =>
    orNull
      ? value
      : `COALESCE(${value}, ${nullIfAny([sql], fail(condition, `The value %s doesn't fit in ${typeSql(to)}. Use try_cast to get null.`, sql))})`;
  const attempt = (value: string): string => `TRY_CAST(${value} AS ${duckType(to)})`;
  if (isFloating(to)) {
    // DuckDB divides the digits by a power of ten, which rounds twice when they are many.
    const exact =
      from.kind === "decimal" && from.precision > (to.kind === "float" ? 7 : 15) ? `CAST(${sql} AS VARCHAR)` : sql;
    return to.kind === "float" && from.kind === "double"
      ? `COALESCE(${attempt(sql)}, CAST(sign(${sql}) * 'inf'::DOUBLE AS FLOAT))`
      : typed(exact, to);
  }
  if (to.kind !== "decimal") {
    if (isIntegral(from) && INTEGER_BITS[from.kind]! <= INTEGER_BITS[to.kind]!) return typed(sql, to);
    return checked(attempt(isIntegral(from) ? sql : `trunc(${sql})`));
  }
  if (isFloating(from)) {
    const wide = `CAST(${sql} AS DOUBLE)`;
    return choose(`isfinite(${sql})`, fromString(`CAST(${wide} AS VARCHAR)`, to, { zone, orNull }));
  }
  const mayCarry = Number(asDecimal(from).scale > to.scale);
  if (wholeDigits(from) + mayCarry <= wholeDigits(to)) return typed(sql, to);
  // DuckDB checks the range before it rounds.
  const rounded = mayCarry ? `CAST(${sql} AS DECIMAL(${MAX_PRECISION},${to.scale}))` : sql;
  return checked(attempt(rounded), "NUMERIC_VALUE_OUT_OF_RANGE");
}

function betweenTimes(sql: string, from: DataType, to: DataType, zone: string): string {
  const local = typed(from.kind === "timestamp" ? localSql(sql, zone) : sql, to);
  return to.kind === "timestamp" ? instantSql(local, zone) : local;
}

/** Numbers of seconds, or of an interval's last unit, to and from what they count. */
function countCast(sql: string, from: DataType, to: DataType, options: CastOptions): string | null {
  const unitOf = (type: DataType): bigint | null =>
    type.kind === "timestamp" ? 1_000_000n : isInterval(type) ? UNIT_SIZES[type.to] : null;
  const [fromUnit, toUnit] = [unitOf(from), unitOf(to)];
  if (isNumeric(from) && toUnit && (to.kind === "timestamp" || !isFloating(from))) {
    const exact = isIntegral(from)
      ? `CAST(${sql} AS HUGEINT)`
      : isFloating(from)
        ? `CAST(${sql} AS DOUBLE)`
        : `CAST(${sql} AS DECIMAL(38,${asDecimal(from).scale}))`;
    const units = `${isInterval(to) ? "round" : "trunc"}(${exact} * ${toUnit})`;
    const count = `${options.orNull ? "TRY_" : ""}CAST(${units} AS ${to.kind === "yearMonth" ? "INTEGER" : "BIGINT"})`;
    return to.kind === "timestamp" ? `make_timestamp(${count})` : count;
  }
  if (!isNumeric(to) || !fromUnit || (isFloating(to) && from.kind !== "timestamp")) return null;
  const count = from.kind === "timestamp" ? `epoch_us(${sql})` : sql;
  if (fromUnit === 1_000_000n && !isIntegral(to))
    return toNumber(`CAST(CAST(${count} AS DECIMAL(19,0)) * 0.000001 AS DECIMAL(19,6))`, decimal(19, 6), to, options);
  const whole = from.kind === "timestamp" ? floorDivide(count, fromUnit) : `(${count} // ${fromUnit})`;
  return toNumber(typed(whole, BIGINT), BIGINT, to, options);
}

export const floorModulo = (value: string, by: bigint | number | string): string =>
  `(((${value} % ${by}) + ${by}) % ${by})`;
export const floorDivide = (value: string, by: bigint | number | string): string =>
  `((${value} - ${floorModulo(value, by)}) // ${by})`;

/** Inside an array, a map or a struct, Spark's `try_cast` also takes these, from its rules before ANSI. */
function legacyCast(sql: string, from: DataType, to: DataType): string | null {
  if (from.kind === "date" && (isNumeric(to) || to.kind === "boolean")) return typed("NULL", to);
  if (from.kind === "timestamp" && to.kind === "boolean") return `(epoch_us(${sql}) <> 0)`;
  if (from.kind === "boolean" && to.kind === "timestamp") return `make_timestamp(${typed(sql, BIGINT)})`;
  if (!isIntegral(from) || to.kind !== "binary") return null;
  const digits = `lpad(hex(${typed(sql, BIGINT)}), 16, '0')`;
  return `unhex(right(${digits}, ${INTEGER_BITS[from.kind]! / 4}))`;
}

function convert(sql: string, from: DataType, to: DataType, options: CastOptions): string | null {
  const part = (value: string, i: number): string => {
    const [given, wanted] = [partsOf(from)[i], partsOf(to)[i]];
    const isDateKey = to.kind === "map" && i === 0 && given.kind === "date";
    const legacy = options.orNull && !isDateKey ? legacyCast(value, given, wanted) : null;
    return legacy ?? castSql(value, given, wanted, options);
  };
  if (to.kind === "string") return toString(sql, from, options.zone);
  if (from.kind === "string")
    return isNested(to) || to.kind === "interval" || to.kind === "void" ? null : fromString(sql, to, options);
  if (isNumeric(from) && isNumeric(to)) return toNumber(sql, from, to, options);
  if (isNumeric(from) && to.kind === "boolean") return `(${sql} <> 0)`;
  if (from.kind === "boolean" && isNumeric(to)) return typed(typed(sql, BIGINT), to);
  if (isDatetime(from) && isDatetime(to)) return betweenTimes(sql, from, to, options.zone);
  if (from.kind !== to.kind) return countCast(sql, from, to, options);
  if (isInterval(to)) return to.to % 4 === 1 ? sql : `(${sql} - ${sql} % ${UNIT_SIZES[to.to]})`;
  if (to.kind === "array") return each(sql, (item) => part(item, 0));
  if (to.kind === "map")
    return `map_from_entries(${each(`map_entries(${sql})`, (entry) => pack([part(`(${entry}).key`, 0), part(`(${entry}).value`, 1)]))})`;
  if (partsOf(from).length !== partsOf(to).length) return null;
  return nullIfAny([sql], pack(partsOf(to).map((_, i) => part(fieldOf(sql, i), i))));
}

function castSql(sql: string, from: DataType, to: DataType, options: CastOptions): string {
  if (sameType(from, to)) return sql;
  if (from.kind === "void")
    return sql === literalSql(null, from) ? typed("NULL", to) : typed(nullIfAny([sql], "NULL"), to);
  const build = (value: string): string => {
    const result = convert(value, from, to, options);
    if (result === null)
      throw sqlError("DATATYPE_MISMATCH.CAST_WITHOUT_SUGGESTION", `${typeSql(from)} can't be cast to ${typeSql(to)}.`);
    return isNested(to) ? typed(result, to) : result;
  };
  return isNested(from) ? reusing(sql, build) : once([sql], build);
}

/** A constant stays one where its new value is plain. */
export function cast<T extends Typed | Value>(value: T, to: DataType, options: CastOptions): T {
  const { sql, type: from, constant } = value;
  if (sameType(from, to)) return { ...value, type: to };
  const converted = castSql(sql, from, to, options);
  const isReadable = from.kind === "string" || ((isIntegral(from) || from.kind === "decimal") && isNumeric(to));
  const folded =
    constant === null
      ? null
      : constant !== undefined && isReadable
        ? (tryFromText((constant as string).toString(), to, options.zone) ?? undefined)
        : undefined;
  return { ...value, type: to, sql: folded === undefined ? converted : literalSql(folded, to), constant: folded };
}
