/** Making dates, timestamps and intervals: from the clock, from numbers, from text, and across zones. */
import {
  BIGINT,
  CALENDAR_INTERVAL,
  DATE,
  DAY_TIME,
  INT,
  isDatetime,
  isFloating,
  isNumeric,
} from "../../plan/sql/types.js";
import { STRING, TIMESTAMP, TIMESTAMP_NTZ, YEAR_MONTH, type DataType, type Exact } from "../../plan/sql/types.js";
import { isValidDate, microsOf, MONTH_NAMES, startOfDay } from "../../values/calendar.js";
import {
  escapeRegExp,
  formatDatetime,
  parseDatetime,
  patternParts,
  patternReader,
} from "../../values/date-patterns.js";
import { orNull, sqlError } from "../../values/errors.js";
import { UNIT_SIZES } from "../../values/intervals.js";
import { fitsBits, toDecimal } from "../../values/numbers.js";
import { toInstant, toLocal, zoneOf } from "../../values/zones.js";
import { cast, floorDivide } from "../casts.js";
import { formatTime, runOf } from "../formatting.js";
import { instantSql, localSql } from "../local-time.js";
import { choose, fail, nullIfAny, quote } from "../sql-text.js";
import { constantValue, type Typed, type Value } from "../value.js";
import { callJs } from "../wire.js";
import {
  inJs,
  named,
  scalar,
  type Call,
  type Definition,
  type Family,
  type JsContext,
  type Outcome,
} from "./define.js";

const NOW = "make_timestamp(epoch_us(now()))";
const DEFAULT_PATTERN = '"yyyy-MM-dd HH:mm:ss"';

/** For runs of pattern letters: DuckDB's code, and the text on which it agrees with Java. */
const STRPTIME: Record<string, [code: string, text: string]> = {
  ...{
    yyyy: ["%Y", "[1-9]\\d{3}"],
    MM: ["%m", "\\d\\d"],
    dd: ["%d", "\\d\\d"],
    M: ["%m", "\\d\\d?"],
    d: ["%d", "\\d\\d?"],
  },
  ...{
    MMM: ["%b", MONTH_NAMES.map((name) => name.slice(0, 3)).join("|")],
    SSS: ["%g", "\\d{3}"],
    SSSSSS: ["%f", "\\d{6}"],
  },
  ...{ HH: ["%H", "[01]\\d|2[0-3]"], mm: ["%M", "[0-5]\\d"], ss: ["%S", "[0-5]\\d"] },
  ...{ Z: ["%z", "[+-](0\\d|1[0-4])[0-5]\\d"], XXX: ["%z", "[+-](0\\d|1[0-4]):[0-5]\\d"] },
};

/** SQL for the usual patterns, which gives null for any text that it isn't sure of. */
export function quickParse(text: string, pattern: string, zone: string | null): string | null {
  const parts = patternParts(pattern).map((part) =>
    "text" in part ? [part.text.replaceAll("%", "%%"), escapeRegExp(part.text)] : STRPTIME[runOf(part)!],
  );
  if (parts.some((part) => !part)) return null;
  const format = parts.map(([code]) => code).join("");
  const hasOffset = format.includes("%z");
  if (!format.includes("%Y") || /(%\w).*\1/.test(format) || (hasOffset && zone === null)) return null;
  const parsed = `make_timestamp(epoch_us(try_strptime(${text}, ${quote(format)})))`;
  return choose(
    `regexp_full_match(${text}, ${quote(parts.map(([, shape]) => `(?:${shape})`).join(""))})`,
    hasOffset || zone === null ? parsed : instantSql(parsed, zone),
  );
}

export function parseTime(text: Typed, pattern: Typed, type: DataType, zone: string, isTry: boolean): string {
  const slow = callJs(
    { callee: isTry ? "try_to_timestamp" : "to_timestamp", types: [STRING, STRING], returns: type, zone },
    [text.sql, pattern.sql],
  );
  if (typeof pattern.constant !== "string") return slow;
  patternReader(pattern.constant);
  const quick = quickParse(text.sql, pattern.constant, type.kind === "timestamp" ? zone : null);
  return quick ? `COALESCE(${quick}, ${nullIfAny([text.sql], slow)})` : slow;
}

function parseInJs([text, pattern]: string[], { returns, zone }: JsContext): bigint {
  const micros = parseDatetime(text, pattern, returns.kind === "timestamp" ? zoneOf(zone) : null);
  if (micros !== null) return micros;
  throw sqlError(
    "CANNOT_PARSE_TIMESTAMP",
    `'${text}' doesn't fit the pattern '${pattern}'. Use try_to_timestamp or try_to_date to get null.`,
  );
}

function toTime([value, pattern]: Value[], type: DataType, zone: string, isTry = false): Typed {
  if (!pattern || isDatetime(value.type)) return cast(value, type, { zone, orNull: isTry });
  const parsed = type.kind === "date" ? TIMESTAMP : type;
  return cast({ sql: parseTime(cast(value, STRING, { zone }), pattern, parsed, zone, isTry), type: parsed }, type, {
    zone,
  });
}

const converter = (type: DataType, isTry = false): Definition =>
  scalar(
    "any, 'string?",
    type,
    (_, call) =>
      toTime(
        call.args.map((value) => (type.kind === "date" && isNumeric(value.type) ? call.cast(value, STRING) : value)),
        type,
        call.zone,
        isTry,
      ).sql,
    {
      js: (args: string[], context) => (isTry ? orNull(() => parseInJs(args, context)) : parseInJs(args, context)),
    },
  );

const unixSeconds = (time: string): string => floorDivide(`epoch_us(${time})`, UNIT_SIZES[5]);

function unixTimestamp(_: string[], call: Call): Outcome {
  const [value = { sql: NOW, type: TIMESTAMP, name: "current_timestamp()", nullable: false }, given] = call.args;
  const pattern = given ?? constantValue(JSON.parse(DEFAULT_PATTERN) as string, STRING);
  const time = value.type.kind === "timestamp_ntz" ? value : toTime([value, pattern], TIMESTAMP, call.zone);
  return {
    sql: `(epoch_us(${time.sql}) // ${UNIT_SIZES[5]})`,
    type: BIGINT,
    name: `${call.syntax.name}(${value.name}, ${pattern.name})`,
  };
}

function format(time: Typed, pattern: Value, call: Call): string {
  if (typeof pattern.constant === "string") return formatTime(time, pattern.constant, call.zone);
  return callJs({ callee: "date_format", types: [time.type, STRING], returns: STRING, zone: call.zone }, [
    time.sql,
    pattern.sql,
  ]);
}

const zoneShift = (native: typeof localSql, js: typeof toLocal): Definition =>
  scalar(
    "timestamp, 'string",
    TIMESTAMP,
    ([time], call) => (typeof call.args[1].constant === "string" ? native(time, call.args[1].constant) : call.js()),
    {
      js: ([time, zone]: [bigint, string]) => js(time, zoneOf(zone)),
    },
  );

type Parts = [year: number, month: number, day: number, hour: number, minute: number, seconds: string, zone?: string];

function timestampOf(parts: Parts | [days: number], { returns, zone }: JsContext): bigint {
  const inZone = (local: bigint, name = zone): bigint =>
    returns.kind === "timestamp" ? toInstant(local, zoneOf(name)) : local;
  if (parts.length === 1) return inZone(startOfDay(parts[0]));
  const [year, month, day, hour, minute, seconds] = parts;
  const micro = Number(toDecimal(seconds).units);
  if (!isValidDate(year, month, day) || hour < 0 || hour > 23 || minute < 0 || minute > 59 || micro < 0 || micro > 60e6)
    throw sqlError(
      "DATETIME_FIELD_OUT_OF_BOUNDS",
      `${year}-${month}-${day} ${hour}:${minute}:${Number(seconds)} is no time.`,
    );
  return inZone(microsOf({ year, month, day, hour, minute, second: 0, micro }), parts[6]);
}

function makeTimestamp(type: DataType, isTry: boolean): Definition {
  const body = (_: string[], call: Call): string => {
    const [first, ...rest] = call.args;
    if (rest.length > 0 && rest.length < 5) throw call.mismatch("a date, or year, month, day, hour, minute and second");
    return call.js(type, [call.cast(first, rest.length > 0 ? INT : DATE), ...rest]);
  };
  return scalar(`any, int?, int?, int?, int?, seconds?${type.kind === "timestamp" ? ", 'string?" : ""}`, type, body, {
    js: (parts: Parts, context) => (isTry ? orNull(() => timestampOf(parts, context)) : timestampOf(parts, context)),
    name: (names, called) => `${called}(${names.slice(0, called === "try_make_timestamp" ? 6 : 7).join(", ")})`,
  });
}

function checked(amount: bigint, bits: number): bigint {
  if (fitsBits(amount, bits)) return amount;
  throw sqlError("INTERVAL_ARITHMETIC_OVERFLOW", "The interval is too long.");
}

const timeMicros = (hours: number, minutes: number, seconds: string): bigint =>
  BigInt(hours) * UNIT_SIZES[3] + BigInt(minutes) * UNIT_SIZES[4] + toDecimal(seconds).units;

function makeInterval([years, months, weeks, days, hours, minutes, seconds]: [
  number,
  number,
  number,
  number,
  number,
  number,
  string,
]): Exact {
  const counts = [years * 12 + months, weeks * 7 + days].map((count) => Number(checked(BigInt(count), 32)));
  return [...counts, checked(timeMicros(hours, minutes, seconds), 64)];
}

const INTERVAL_PARTS = "int=0, int=0, int=0, int=0, int=0, int=0, seconds=0";
const NEVER_NULL = { nullable: "never" } as const;

export const TIMESTAMPS = {
  ...named(["current_timestamp", "now"], scalar("", TIMESTAMP, NOW, NEVER_NULL)),
  localtimestamp: scalar("", TIMESTAMP_NTZ, (_, { zone }) => localSql(NOW, zone), NEVER_NULL),
  ...named(
    ["current_date", "curdate"],
    scalar("", DATE, (_, { zone }) => localSql(NOW, zone), { name: "current_date", ...NEVER_NULL }),
  ),
  current_timezone: scalar("", STRING, (_, { zone }) => quote(zone), NEVER_NULL),
  to_date: converter(DATE),
  try_to_date: converter(DATE, true),
  ...named(["to_timestamp", "to_timestamp_ltz"], converter(TIMESTAMP)),
  to_timestamp_ntz: converter(TIMESTAMP_NTZ),
  try_to_timestamp: converter(TIMESTAMP, true),
  unix_timestamp: scalar("any?, 'string?", null, unixTimestamp),
  to_unix_timestamp: scalar("any, 'string?", null, unixTimestamp),
  date_format: scalar("timestamp, 'string", STRING, (_, call) => format(call.args[0], call.args[1], call), {
    js: ([time, pattern]: [bigint, string], { types, zone }) =>
      formatDatetime(time, pattern, types[0].kind === "timestamp" ? zone : null),
  }),
  from_unixtime: scalar(`bigint, 'string=${DEFAULT_PATTERN}`, STRING, ([seconds], call) =>
    format({ sql: `make_timestamp(${seconds} * 1000000)`, type: TIMESTAMP }, call.args[1], call),
  ),
  timestamp_seconds: scalar("numeric", TIMESTAMP, ([seconds], call) => {
    const { sql } = call.cast(call.args[0], TIMESTAMP);
    const { type } = call.args[0];
    if (isFloating(type)) return choose(`isfinite(${seconds})`, sql);
    if (type.kind !== "decimal" || type.scale <= 6) return sql;
    const problem = "timestamp_seconds would have to round %s to microseconds. Use round(x, 6) first.";
    return choose(`${seconds} <> trunc(${seconds}, 6)`, fail("INVALID_PARAMETER_VALUE", problem, seconds), sql);
  }),
  timestamp_millis: scalar("integral", TIMESTAMP, "make_timestamp(CAST($1 AS BIGINT) * 1000)"),
  timestamp_micros: scalar("integral", TIMESTAMP, "make_timestamp(CAST($1 AS BIGINT))"),
  unix_seconds: scalar("time", BIGINT, ([time]) => unixSeconds(time)),
  unix_millis: scalar("time", BIGINT, floorDivide("epoch_us($1)", 1000)),
  unix_micros: scalar("time", BIGINT, "epoch_us($1)"),
  unix_date: scalar("date", INT, "($1 - DATE '1970-01-01')"),
  date_from_unix_date: scalar("int", DATE, "make_date($1)"),
  from_utc_timestamp: zoneShift(localSql, toLocal),
  to_utc_timestamp: zoneShift(instantSql, toInstant),
  convert_timezone: scalar(
    "'string, any, any?",
    null,
    (_, call) => {
      const own = { ...constantValue(call.zone, STRING), name: "current_timezone()" };
      const [from, to, time] = call.args.length === 3 ? call.args : [own, ...call.args];
      const sql = call.js(TIMESTAMP_NTZ, [from, call.cast(to, STRING), call.cast(time, TIMESTAMP_NTZ)]);
      return { sql, type: TIMESTAMP_NTZ, name: `convert_timezone(${from.name}, ${to.name}, ${time.name})` };
    },
    { js: ([from, to, time]: [string, string, bigint]) => toLocal(toInstant(time, zoneOf(from)), zoneOf(to)) },
  ),
  make_date: scalar("int, int, int", DATE, "make_date($1, $2, $3)"),
  ...named(["make_timestamp", "make_timestamp_ltz"], makeTimestamp(TIMESTAMP, false)),
  ...named(["try_make_timestamp", "try_make_timestamp_ltz"], makeTimestamp(TIMESTAMP, true)),
  make_timestamp_ntz: makeTimestamp(TIMESTAMP_NTZ, false),
  try_make_timestamp_ntz: makeTimestamp(TIMESTAMP_NTZ, true),
  make_interval: inJs(INTERVAL_PARTS, CALENDAR_INTERVAL, makeInterval),
  try_make_interval: inJs(INTERVAL_PARTS, CALENDAR_INTERVAL, (parts: never) => orNull(() => makeInterval(parts))),
  make_ym_interval: scalar("int=0, int=0", YEAR_MONTH, "($1 * 12 + $2)"),
  make_dt_interval: inJs(
    "int=0, int=0, int=0, seconds=0",
    DAY_TIME,
    ([days, hours, minutes, seconds]: [number, number, number, string]) =>
      checked(timeMicros(days * 24 + hours, minutes, seconds), 64),
  ),
} satisfies Family;
