/** JavaScript values as constants in a query. */
import { types } from "node:util";
import { kindOf } from "../closure/keys.js";
import { SparkError } from "../plan/errors.js";
import { call, literal, type Expression } from "../plan/sql/expressions.js";
import {
  BIGINT,
  BINARY,
  BOOLEAN,
  decimal,
  DOUBLE,
  INT,
  MAX_PRECISION,
  STRING,
  TIMESTAMP,
  VOID,
} from "../plan/sql/types.js";
import { dayOf, MICROS_PER_DAY } from "../values/calendar.js";
import { isRecordObject, microsOfDate } from "../values/from-js.js";
import { abs, fitsBits } from "../values/numbers.js";

/** A Column or a Dataset gives its own expression. */
export const EXPRESSION = Symbol("expression");

function integer(value: bigint): Expression {
  if (fitsBits(value, 64)) return literal(BIGINT, value);
  const digits = String(abs(value)).length;
  if (digits > MAX_PRECISION) throw new SparkError(`${value} has more than SQL's ${MAX_PRECISION} digits.`);
  return literal(decimal(digits, 0), String(value));
}

export function expressionOf(value: unknown): Expression {
  if (value === null) return literal(VOID, null);
  if (typeof value === "string") return literal(STRING, value);
  if (typeof value === "boolean") return literal(BOOLEAN, value);
  if (typeof value === "bigint") return integer(value);
  if (typeof value === "number")
    return (value | 0) === value
      ? literal(INT, value | 0)
      : Number.isSafeInteger(value)
        ? integer(BigInt(value))
        : literal(DOUBLE, value);
  if (typeof value === "object" && EXPRESSION in value) return value[EXPRESSION] as Expression;
  if (types.isUint8Array(value)) return literal(BINARY, Uint8Array.from(value));
  if (types.isDate(value)) {
    const micros = microsOfDate(value);
    return { ...literal(TIMESTAMP, micros), day: micros % MICROS_PER_DAY === 0n ? dayOf(micros) : undefined };
  }
  if (Array.isArray(value) || types.isSet(value))
    return { ...call("array"), args: [...(value as unknown[])].map(expressionOf) };
  if (types.isMap(value)) return { ...call("map"), args: [...value].flat().map(expressionOf) };
  if (types.isRegExp(value))
    throw new SparkError("A query takes a Java regular expression as a string, such as String.raw`\\d+`.");
  if (isRecordObject(value)) return { ...call("named_struct"), args: Object.entries(value).flat().map(expressionOf) };
  throw new SparkError(
    `A query can't hold ${kindOf(value)}.${value === undefined ? " Use null for a missing value." : ""}`,
  );
}
