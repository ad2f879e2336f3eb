/** Parts of dates and timestamps, and steps through the calendar. */
import { BIGINT, DATE, decimal, DOUBLE, INT, isInterval, STRING, TIMESTAMP, TINYINT } from "../../plan/sql/types.js";
import { structOf, typeSql, type DataType } from "../../plan/sql/types.js";
import { addMonths, civilOf, DAY_NAMES, dayOf, daysInMonth, startOfDay, weekdayOf } from "../../values/calendar.js";
import { sqlError } from "../../values/errors.js";
import { parseUnits, UNIT_SIZES } from "../../values/intervals.js";
import { toInstant, toLocal, zoneOf } from "../../values/zones.js";
import { floorModulo } from "../casts.js";
import { fromUnits } from "../decimals.js";
import { instantSql, localSql } from "../local-time.js";
import { fieldOf, pack } from "../sql-text.js";
import { addToTime, wallTime } from "../time-arithmetic.js";
import { constantValue } from "../value.js";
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

const ofDate = (sql: string, returns = INT): Definition => scalar("date", returns, sql);
const SECONDS = decimal(8, 6);

/** Each field's spellings, and its SQL. */
const FIELDS: [RegExp, string][] = [
  [/^(YEARS?|Y|YRS?)$/, "year"],
  [/^YEAROFWEEK$/, "isoyear"],
  [/^(QUARTER|QTR)$/, "quarter"],
  [/^(MONTHS?|MONS?)$/, "month"],
  [/^(WEEKS?|W)$/, "weekofyear"],
  [/^(DAYS?|D)$/, "day"],
  [/^(DAYOFWEEK|DOW)$/, "1 + dayofweek"],
  [/^(DAYOFWEEK|DOW)_ISO$/, "isodow"],
  [/^DOY$/, "dayofyear"],
  [/^(HOURS?|H|HRS?)$/, "hour"],
  [/^(MINUTES?|M|MINS?)$/, "minute"],
  [/^(SECONDS?|S|SECS?)$/, "second"],
];

function extract(_: string[], call: Call): Outcome {
  const [wanted, source] = [call.constant<string>(0), call.args[1]];
  const field = FIELDS.find(([spelling]) => spelling.test(wanted.toUpperCase()))?.[1];
  const unit = ["year", "month", "day", "hour", "minute", "second"].indexOf(field ?? "");
  const { type } = source;
  if (!field || (isInterval(type) && (unit < type.from || unit > type.to)) || type.kind === "interval")
    throw sqlError("INVALID_EXTRACT_FIELD", `${wanted} can't be extracted from ${typeSql(type)}.`);
  if (isInterval(type)) {
    const rest = unit === 0 || unit === 2 ? source.sql : `(${source.sql} % ${UNIT_SIZES[unit - 1]})`;
    return unit === 5
      ? { sql: fromUnits(rest, SECONDS), type: SECONDS }
      : { sql: `(${rest} // ${UNIT_SIZES[unit]})`, type: unit === 0 || unit === 2 ? INT : TINYINT };
  }
  if (unit < 3) return { sql: `(${field}(${call.cast(source, DATE).sql}))`, type: INT };
  const time = wallTime(type.kind === "timestamp_ntz" ? source : call.cast(source, TIMESTAMP), call.zone);
  return unit === 5
    ? { sql: fromUnits(`microsecond(${time})`, SECONDS), type: SECONDS }
    : { sql: `${field}(${time})`, type: INT };
}

const DATE_UNITS: Record<string, string> = {
  YEAR: "year",
  YYYY: "year",
  YY: "year",
  QUARTER: "quarter",
  MONTH: "month",
  MON: "month",
  MM: "month",
  WEEK: "week",
};
const TIME_UNITS = {
  ...DATE_UNITS,
  DAY: "day",
  DD: "day",
  HOUR: "hour",
  MINUTE: "minute",
  SECOND: "second",
  MILLISECOND: "millisecond",
  MICROSECOND: "microsecond",
};

/** An unknown unit gives null. */
function truncation(call: Call, at: number, units: Record<string, string>, cut: (unit: string) => string): string {
  const { constant, sql } = call.args[at];
  if (typeof constant === "string")
    return Object.hasOwn(units, constant.toUpperCase()) ? cut(units[constant.toUpperCase()]) : "NULL";
  return `CASE upper(${sql}) ${Object.entries(units)
    .map(([name, unit]) => `WHEN '${name}' THEN ${cut(unit)}`)
    .join(" ")} END`;
}

function dateTrunc([, time]: string[], call: Call): string {
  const local = localSql(time, call.zone);
  return truncation(call, 0, TIME_UNITS, (unit) =>
    // Within a day the offset stays, even in the hour that happens twice.
    /hour|minute|second/.test(unit)
      ? `(${time} - to_microseconds(epoch_us(${local}) - epoch_us(date_trunc('${unit}', ${local}))))`
      : instantSql(`CAST(date_trunc('${unit}', ${local}) AS TIMESTAMP)`, call.zone),
  );
}

/** Those that have passed, which on the day that clocks change isn't what the clock shows. */
function secondsIntoDay(time: bigint, zoneName: string): number {
  const zone = zoneOf(zoneName);
  const midnight = toInstant(startOfDay(dayOf(toLocal(time, zone))), zone);
  return Number((time - midnight) / UNIT_SIZES[5]);
}

function monthsBetween([end, start, rounds]: [bigint, bigint, boolean], { zone }: JsContext): number {
  const [a, b] = [end, start].map((time) => civilOf(toLocal(time, zoneOf(zone))));
  const months = (a.year - b.year) * 12 + a.month - b.month;
  if (a.day === b.day || [a, b].every(({ year, month, day }) => day === daysInMonth(year, month))) return months;
  const seconds = (a.day - b.day) * 86_400 + secondsIntoDay(end, zone) - secondsIntoDay(start, zone);
  const exact = months + seconds / (31 * 86_400);
  return rounds ? Math.round(exact * 1e8) / 1e8 + 0 : exact;
}

function nextDay([date, name]: [number, string]): number {
  const wanted = DAY_NAMES.findIndex((day) =>
    [2, 3, 9].some((length) => day.slice(0, length).toUpperCase() === name.toUpperCase()),
  );
  if (wanted < 0) throw sqlError("ILLEGAL_DAY_OF_WEEK", `'${name}' is not a day of the week.`);
  return date + 1 + ((wanted - weekdayOf(date + 1) + 7) % 7);
}

/** Months, days or microseconds, and how many. */
const STEPS: Record<string, [part: number, size: bigint]> = {
  ...{ YEAR: [0, 12n], QUARTER: [0, 3n], MONTH: [0, 1n], WEEK: [1, 7n], DAY: [1, 1n], DAYOFYEAR: [1, 1n] },
  ...{
    HOUR: [2, UNIT_SIZES[3]],
    MINUTE: [2, UNIT_SIZES[4]],
    SECOND: [2, UNIT_SIZES[5]],
    MILLISECOND: [2, 1000n],
    MICROSECOND: [2, 1n],
  },
};

function stepOf(call: Call): [number, bigint] {
  const unit = call.constant<string>(0).toUpperCase();
  if (Object.hasOwn(STEPS, unit)) return STEPS[unit];
  throw sqlError("INVALID_PARAMETER_VALUE.DATETIME_UNIT", `${unit} is not one of ${Object.keys(STEPS).join(", ")}.`);
}

function timestampAdd([, count]: string[], call: Call): Outcome {
  const [part, size] = stepOf(call);
  const [months, days, micros] = [0, 1, 2].map((i) => (i === part ? `(${count} * ${size})` : null));
  return { sql: addToTime(call.args[2], months, days, micros, call.zone), type: call.args[2].type };
}

function timestampDiff(_: string[], call: Call): string {
  const [part, size] = stepOf(call);
  const [from, to] = [1, 2].map((i) => wallTime(call.args[i], call.zone));
  if (part > 0) return `((epoch_us(${to}) - epoch_us(${from})) // ${part === 1 ? size * UNIT_SIZES[2] : size})`;
  // A month is whole once its day and time have come round again.
  const position = (time: string): string =>
    `(((year(${time}) * 12 + month(${time})) * 32 + day(${time})) * ${UNIT_SIZES[2]} + epoch_us(CAST(${time} AS TIME)))`;
  return `((${position(to)} - ${position(from)}) // ${32n * UNIT_SIZES[2] * size})`;
}

function timeBucket([size, time, given]: [bigint | number, bigint, bigint?], { types, zone: name }: JsContext): bigint {
  const zone = zoneOf(types[1].kind === "timestamp" ? name : "UTC");
  const origin = given ?? toInstant(0n, zone);
  const start = toLocal(origin, zone);
  const nth = (n: bigint): bigint =>
    typeof size === "number"
      ? toInstant(addMonths(start, Number(n) * size), zone)
      : size % UNIT_SIZES[2] === 0n
        ? toInstant(start + n * size, zone)
        : origin + n * size;
  if (size <= 0) throw sqlError("DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE", "time_bucket needs a positive size.");
  let n =
    typeof size === "number"
      ? BigInt(Math.floor((dayOf(time) - dayOf(origin)) / (30.436875 * size)))
      : (time - origin) / size;
  while (nth(n) <= time) n++;
  while (nth(n) > time) n--;
  return nth(n);
}

function timeWindow([time]: string[], call: Call): Outcome {
  const [length, slide = length, offset = 0n] = call.args.slice(1).map(({ type }, i) => {
    const given = call.constant<string | bigint>(i + 1);
    const interval = typeof given === "string" ? parseUnits(given) : { type, amount: given };
    if (interval?.type.kind !== "dayTime" || (i < 2 && interval.amount <= 0n))
      throw call.mismatch("durations such as '10 minutes'");
    return interval.amount;
  });
  if (slide > length) throw call.mismatch("a slide no longer than the window");
  const { type } = call.args[0];
  const micros = `epoch_us(${time})`;
  const last = `(${micros} - ${floorModulo(`(${micros} - (${offset}))`, slide)})`;
  const start = call.expand(`generate_series(${last}, ${micros} - ${length} + 1, -${slide})`);
  const bounds: DataType = structOf([
    { name: "start", type },
    { name: "end", type },
  ]);
  return {
    sql: pack([`make_timestamp(${start})`, `make_timestamp(${start} + ${length})`]),
    type: bounds,
    name: "window",
    label: "window",
  };
}

export const DATES = {
  year: ofDate("year($1)"),
  quarter: ofDate("quarter($1)"),
  month: ofDate("month($1)"),
  ...named(["day", "dayofmonth"], ofDate("day($1)")),
  dayofweek: ofDate("(dayofweek($1) + 1)"),
  weekday: ofDate("(isodow($1) - 1)"),
  dayofyear: ofDate("dayofyear($1)"),
  weekofyear: ofDate("weekofyear($1)"),
  dayname: ofDate("left(dayname($1), 3)", STRING),
  monthname: ofDate("left(monthname($1), 3)", STRING),
  last_day: ofDate("last_day($1)", DATE),
  hour: scalar("time", INT, (_, { args, zone }) => `hour(${wallTime(args[0], zone)})`),
  minute: scalar("time", INT, (_, { args, zone }) => `minute(${wallTime(args[0], zone)})`),
  second: scalar("time", INT, (_, { args, zone }) => `second(${wallTime(args[0], zone)})`),
  date_part: scalar("'string, any", null, extract),
  ...named(
    ["extract", "datepart"],
    scalar("'string, any", null, extract, { name: ([field, source], called) => `${called}(${field} FROM ${source})` }),
  ),
  ...named(["date_add", "dateadd"], scalar("date, days", DATE, "($1 + $2)", { name: "date_add" })),
  date_sub: scalar("date, days", DATE, "($1 - $2)"),
  ...named(["datediff", "date_diff"], scalar("date, date", INT, "($1 - $2)")),
  add_months: scalar("date, int", DATE, "($1 + to_months($2))"),
  months_between: inJs("timestamp, timestamp, boolean=true", DOUBLE, monthsBetween),
  next_day: inJs("date, 'string", DATE, nextDay),
  trunc: scalar("date, 'string", DATE, ([date], call) =>
    truncation(call, 1, DATE_UNITS, (unit) => `date_trunc('${unit}', ${date})`),
  ),
  date_trunc: scalar("'string, timestamp", TIMESTAMP, dateTrunc),
  timestampadd: scalar("'string, bigint, time", null, timestampAdd),
  timestampdiff: scalar("'string, time, time", BIGINT, timestampDiff),
  time_bucket: scalar(
    "any, time, time?",
    null,
    (_, call) => {
      const [size, time, origin] = call.args;
      if (!isInterval(size.type)) throw call.mismatch("an interval first");
      const epoch = constantValue(0n, time.type).name;
      return {
        sql: call.js(time.type),
        type: time.type,
        name: `time_bucket(${size.name}, ${time.name}, ${origin?.name ?? epoch})`,
      };
    },
    { js: timeBucket },
  ),
  window: scalar("time, 'any, 'any?, 'any?", null, timeWindow),
  window_time: scalar("any", null, ([window], call) => {
    const { type } = call.args[0];
    if (type.kind !== "struct" || type.fields[1]?.name !== "end") throw call.mismatch("a column that window made");
    return { sql: `(${fieldOf(window, 1)} - to_microseconds(1))`, type: type.fields[1].type };
  }),
} satisfies Family;
