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
import { sqlError } from "../values/errors.js";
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

/** No expression may be deeper. */
const MAX_DEPTH = 2000;

/** `holders` are the collections that `holder` is inside. */
function holding(name: string, holder: object, parts: unknown[], holders: Set<object>): Expression {
  if (holders.has(holder))
    throw new SparkError("A query can't hold a value that contains itself. Leave that part out.");
  if (holders.size >= MAX_DEPTH)
    throw sqlError("QUERY_TOO_COMPLEX", "This value is nested over 2,000 deep, which is the limit. Flatten it.");
  holders.add(holder);
  const args: Expression[] = [];
  for (const part of parts) args.push(constantOf(part, holders));
  holders.delete(holder);
  return { ...call(name), args };
}

export const expressionOf = (value: unknown): Expression => constantOf(value, new Set());

function constantOf(value: unknown, holders: Set<object>): Expression {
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
  if (Array.isArray(value) || types.isSet(value)) return holding("array", value, [...(value as unknown[])], holders);
  if (types.isMap(value)) return holding("map", value, [...value].flat(), holders);
  if (types.isRegExp(value))
    throw new SparkError("A query takes a Java regular expression as a string, such as String.raw`\\d+`.");
  if (isRecordObject(value)) return holding("named_struct", value, Object.entries(value).flat(), holders);
  throw new SparkError(
    `A query can't hold ${kindOf(value)}.${value === undefined ? " Use null for a missing value." : ""}`,
  );
}
