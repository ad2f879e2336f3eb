/** SQL that writes values as Spark does: by a date pattern, and as JSON. */
import { isDatetime, isFloating, isNested, isNumeric, STRING, TIMESTAMP, typeSql } from "../plan/sql/types.js";
import { formatDatetime, patternParts, type PatternPart } from "../values/date-patterns.js";
import { sqlError } from "../values/errors.js";
import { LEAST_PLAIN_POWER } from "../values/numbers.js";
import { flagOption, patternOption, type Options } from "../values/options.js";
import { zoneOf } from "../values/zones.js";
import { cast, hasFourDigitYear } from "./casts.js";
import { localSql } from "./local-time.js";
import { choose, each, fieldOf, nullIfAny, reusing, quote } from "./sql-text.js";
import type { Typed } from "./value.js";
import { callJs } from "./wire.js";

/** DuckDB's `strftime` codes for the runs of pattern letters that mean the same. */
const STRFTIME: Record<string, string> = {
  ...{ yyyy: "%Y", yy: "%y", MM: "%m", M: "%-m", MMM: "%b", MMMM: "%B", dd: "%d", d: "%-d", DDD: "%j", a: "%p" },
  ...{ HH: "%H", H: "%-H", hh: "%I", h: "%-I", mm: "%M", m: "%-M", ss: "%S", s: "%-S", SSS: "%g", SSSSSS: "%f" },
  ...{ E: "%a", EE: "%a", EEE: "%a", EEEE: "%A" },
};

export const runOf = (part: PatternPart): string | null => ("letter" in part ? part.letter.repeat(part.count) : null);

export function formatTime(given: Typed, pattern: string, zone: string): string {
  const value = given.type.kind === "date" ? cast(given, TIMESTAMP, { zone }) : given;
  const isInstant = value.type.kind === "timestamp";
  const codes = patternParts(pattern).map((part) => {
    const run = runOf(part);
    if (run === null) return "text" in part ? part.text.replaceAll("%", "%%") : "";
    return (
      STRFTIME[run] ?? (isInstant && !zoneOf(zone).region && /^[XxZ]/.test(run) ? formatDatetime(0n, run, zone) : null)
    );
  });
  const format = codes.join("");
  return reusing(value.sql, (sql) => {
    const slow = callJs({ callee: "date_format", types: [value.type, STRING], returns: STRING, zone }, [
      sql,
      quote(pattern),
    ]);
    if (codes.some((code) => code === null) || format === "") return slow;
    return choose(
      hasFourDigitYear(sql),
      `strftime(${isInstant ? localSql(sql, zone) : sql}, ${quote(format)})`,
      nullIfAny([sql], slow),
    );
  });
}

/** SQL for `javaDecimalText`. */
function decimalText(value: Typed, scale: number, zone: string): string {
  return reusing(cast(value, STRING, { zone }).sql, (plain) => {
    const digits = `COALESCE(NULLIF(ltrim(${plain}, '-0.'), ''), '0')`;
    const mantissa = `rtrim(left(${digits}, 1) || '.' || substring(${digits}, 2), '.')`;
    const sign = choose(`starts_with(${plain}, '-')`, "'-'", "''");
    const isSmall = `starts_with(ltrim(${plain}, '-'), '0.${"0".repeat(LEAST_PLAIN_POWER)}')`;
    return choose(isSmall, `concat(${sign}, ${mantissa}, 'E', length(${digits}) - ${scale + 1})`, plain);
  });
}

/** As a file of CSV or JSON holds it, before any quoting. */
export function fieldText(value: Typed, options: Options, sessionZone: string): string {
  const zone = options.timezone ?? sessionZone;
  const { sql, type } = value;
  if (type.kind === "decimal" && type.scale > LEAST_PLAIN_POWER) return decimalText(value, type.scale, zone);
  const pattern = isDatetime(type) ? patternOption(options, type) : undefined;
  if (pattern !== undefined) return formatTime(value, pattern, zone);
  if (!isDatetime(type) || type.kind === "date") return cast(value, STRING, { zone }).sql;
  const written = (fraction: string): string =>
    formatTime(value, `yyyy-MM-dd'T'HH:mm:ss.${fraction}${type.kind === "timestamp" ? "XXXXX" : ""}`, zone);
  // Spark writes milliseconds only. A file keeps the microseconds where there are any, and Spark reads them.
  return options.keepsmicroseconds
    ? choose(`epoch_us(${sql}) % 1000 = 0`, written("SSS"), written("SSSSSS"))
    : written("SSS");
}

const jsonString = (text: string): string => `CAST(to_json(${text}) AS VARCHAR)`;
const orNullText = (json: string): string => `COALESCE(${json}, 'null')`;

export function jsonObject(fields: (Typed & { name: string })[], options: Options, zone: string): string {
  const sorted = flagOption(options, "sortKeys") ? [...fields].sort((a, b) => (a.name < b.name ? -1 : 1)) : fields;
  const skipsNulls = flagOption(options, "ignoreNullFields", true);
  const members = sorted.map((field) => {
    const json = jsonOf(field, options, zone);
    return `${quote(`${JSON.stringify(field.name)}:`)} || ${skipsNulls ? json : orNullText(json)}`;
  });
  return `('{' || concat_ws(',', ${members.join(", ") || "NULL"}) || '}')`;
}

/** Null for null. */
export function jsonOf({ sql: given, type }: Typed, options: Options, zone: string): string {
  const joined = (open: string, list: string, close: string): string =>
    `('${open}' || array_to_string(${list}, ',') || '${close}')`;
  return reusing(given, (sql) => {
    if (type.kind === "struct")
      return nullIfAny(
        [sql],
        jsonObject(
          type.fields.map((field, i) => ({ ...field, sql: fieldOf(sql, i) })),
          options,
          zone,
        ),
      );
    if (type.kind === "array")
      return joined(
        "[",
        each(sql, (item) => orNullText(jsonOf({ sql: item, type: type.element }, options, zone))),
        "]",
      );
    if (type.kind === "map") {
      if (isNested(type.key) || isDatetime(type.key))
        throw sqlError(
          "UNSUPPORTED_FEATURE",
          `JSON keys are strings, so cast the ${typeSql(type.key)} keys of this map first.`,
        );
      const entries = flagOption(options, "sortKeys") ? `list_sort(map_entries(${sql}))` : `map_entries(${sql})`;
      const key = (entry: string): string =>
        jsonString(cast({ sql: `(${entry}).key`, type: type.key }, STRING, { zone }).sql);
      return joined(
        "{",
        each(
          entries,
          (entry) =>
            `${key(entry)} || ':' || ${orNullText(jsonOf({ sql: `(${entry}).value`, type: type.value }, options, zone))}`,
        ),
        "}",
      );
    }
    const text = type.kind === "binary" ? `to_base64(${sql})` : fieldText({ sql, type }, options, zone);
    if (isFloating(type))
      return `(${choose(`isfinite(${sql})`, "''", `'"'`)} || ${text} || ${choose(`isfinite(${sql})`, "''", `'"'`)})`;
    return isNumeric(type) || type.kind === "boolean" ? text : jsonString(text);
  });
}
