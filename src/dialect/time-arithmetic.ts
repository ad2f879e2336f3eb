/** Sums and differences of dates, timestamps and intervals, and multiples of intervals. */
import {
  DATE,
  DAY_TIME,
  INT,
  INTEGER_BITS,
  intervalOf,
  isDatetime,
  isFloating,
  isIntegral,
} from "../plan/sql/types.js";
import { isInterval, isNumeric, isTimestamp, STRING, TIMESTAMP, YEAR_MONTH, DOUBLE } from "../plan/sql/types.js";
import { MICROS_PER_DAY } from "../values/calendar.js";
import { zoneOf } from "../values/zones.js";
import { asDecimal, cast } from "./casts.js";
import { unify } from "./coercion.js";
import { roundedQuotient, unitsOf } from "./decimals.js";
import { instantSql, localSql } from "./local-time.js";
import { choose, fail, fieldOf, once, pack } from "./sql-text.js";
import type { Typed, Value } from "./value.js";

export const wallTime = ({ sql, type }: Typed, zone: string): string =>
  type.kind === "timestamp" ? localSql(sql, zone) : sql;

/** Months and days move the time on the wall, and microseconds the instant. */
export function addToTime(
  time: Typed,
  months: string | null,
  days: string | null,
  micros: string | null,
  zone: string,
): string {
  const steps = [months && `to_months(CAST(${months} AS INTEGER))`, days && `to_days(CAST(${days} AS INTEGER))`].filter(
    Boolean,
  );
  let { sql } = time;
  if (steps.length > 0) {
    const moved = `(${[wallTime(time, zone), ...steps].join(" + ")})`;
    const stays = [months, days]
      .filter(Boolean)
      .map((amount) => `${amount} = 0`)
      .join(" AND ");
    sql =
      time.type.kind !== "timestamp"
        ? moved
        : zoneOf(zone).region
          ? choose(stays, sql, instantSql(moved, zone))
          : instantSql(moved, zone);
  }
  return micros ? `(${sql} + to_microseconds(CAST(${micros} AS BIGINT)))` : sql;
}

type Result = Typed & { name?: string };

function shift(operator: string, time: Value, amount: Value, zone: string, isTry: boolean): Result | null {
  const { type } = amount;
  const signed = (sql: string): string => (operator === "-" ? `(-${sql})` : sql);
  const name = `${time.name} ${operator} ${amount.name}`;
  const isDate = time.type.kind === "date";
  if (isDate && INTEGER_BITS[type.kind]! <= 32)
    return {
      sql: `(${time.sql} ${operator} ${cast(amount, INT, { zone }).sql})`,
      type: DATE,
      name: `date_${operator === "+" ? "add" : "sub"}(${time.name}, ${amount.name})`,
    };
  if (isDate && type.kind === "dayTime" && type.to === 2) {
    const days = `extractansiintervaldays(${amount.name})`;
    const sql = `(${time.sql} ${operator} CAST(${amount.sql} // ${MICROS_PER_DAY} AS INTEGER))`;
    return { sql, type: DATE, name: `date_add(${time.name}, ${operator === "+" ? days : `(- ${days})`})` };
  }
  const start = isTimestamp(time.type) || (isDate && type.kind !== "dayTime") ? time : cast(time, TIMESTAMP, { zone });
  const parts: Record<string, (sql: string) => (string | null)[]> = {
    yearMonth: (sql) => [sql, null, null],
    dayTime: (sql) =>
      zoneOf(zone).region ? [null, `(${sql} // ${MICROS_PER_DAY})`, `(${sql} % ${MICROS_PER_DAY})`] : [null, null, sql],
    interval: (sql) => [0, 1, 2].map((i) => fieldOf(sql, i)),
  };
  if (!(type.kind in parts)) return null;
  const sql = once([start.sql, amount.sql], (from, by) => {
    const [months, days, micros] = parts[type.kind](by).map((part) => part && signed(part));
    const moved = addToTime({ sql: from, type: start.type }, months, days, micros, zone);
    if (start.type.kind !== "date" || !micros) return moved;
    const problem = fail(
      "INVALID_INTERVAL_WITH_MICROSECONDS_ADDITION",
      "A DATE can't move by hours, minutes or seconds. Cast it to TIMESTAMP first.",
    );
    return choose(`${micros} <> 0 AND ${from} IS NOT NULL`, isTry ? "NULL" : problem, moved);
  });
  const result = { sql: start.type.kind === "date" ? `CAST(${sql} AS DATE)` : sql, type: start.type, name };
  return time.type.kind === "string" ? cast(result, STRING, { zone }) : result;
}

function scale(operator: string, interval: Value, factor: Value): Result {
  const type = interval.type.kind === "yearMonth" ? YEAR_MONTH : DAY_TIME;
  if (isFloating(factor.type)) return { sql: `round(CAST(${interval.sql} AS DOUBLE) ${operator} ${factor.sql})`, type };
  const exact = asDecimal(factor.type);
  const [units, one] = [unitsOf(factor.sql, exact), `1${"0".repeat(exact.scale)}`];
  const [times, over] = operator === "*" ? [units, one] : [one, units];
  return { sql: roundedQuotient(`(CAST(${interval.sql} AS HUGEINT) * ${times})`, over), type };
}

/** Null if the operator has no meaning for these types. A divisor must not be zero. */
export function timeArithmetic(operator: string, a: Value, b: Value, zone: string, isTry: boolean): Result | null {
  const [left, right] = [a.type, b.type];
  const isSpan = ({ kind }: Value["type"]): boolean =>
    kind === "interval" || kind === "yearMonth" || kind === "dayTime";
  const isTime = (type: Value["type"]): boolean => isDatetime(type) || type.kind === "string";
  if (operator === "*" && isInterval(right) && !isInterval(left)) return timeArithmetic(operator, b, a, zone, isTry);
  if (operator === "*" || operator === "/")
    return isInterval(left) && !isSpan(right) && !isDatetime(right)
      ? scale(operator, a, isNumeric(right) ? b : cast(b, DOUBLE, { zone }))
      : null;
  if (operator !== "+" && operator !== "-") return null;
  if (operator === "+" && (isDatetime(right) ? !isDatetime(left) : isSpan(left) && right.kind === "string"))
    return timeArithmetic(operator, b, a, zone, isTry);
  if (isTime(left) && (isSpan(right) || isIntegral(right))) return shift(operator, a, b, zone, isTry);
  if (operator === "+" && isDatetime(left) && right.kind === "void")
    return shift(operator, a, cast(b, DAY_TIME, { zone }), zone, isTry);
  if (isSpan(left) ? !isSpan(right) && right.kind !== "void" : operator === "+" && !isSpan(right)) return null;
  const [x, y] = unify([a, b], operator, zone);
  if (isInterval(x.type)) return { sql: `(${x.sql} ${operator} ${y.sql})`, type: x.type };
  if (x.type.kind === "interval")
    return { sql: pack([0, 1, 2].map((i) => `${fieldOf(x.sql, i)} ${operator} ${fieldOf(y.sql, i)}`)), type: x.type };
  if (x.type.kind === "date") return { sql: `((${x.sql} - ${y.sql}) * ${MICROS_PER_DAY})`, type: intervalOf(2, 2) };
  return { sql: `(epoch_us(${wallTime(x, zone)}) - epoch_us(${wallTime(y, zone)}))`, type: DAY_TIME };
}
