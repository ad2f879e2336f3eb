/** CAST to and from STRING, for single values. */
import { INTEGER_BITS, typeSql, type DataType, type Exact } from "../plan/sql/types.js";
import { dateText, parseDate, parseTimestamp, timestampText } from "./datetime-text.js";
import { orNull, sqlError } from "./errors.js";
import { calendarIntervalText, intervalText, parseInterval } from "./intervals.js";
import { doubleText, fitDecimal, fitsBits, parseDecimal, parseDouble, shortestFloat } from "./numbers.js";
import { toLocal, zoneOf } from "./zones.js";

export const bufferOf = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);

export function toText(value: Exact, type: DataType, zone: string): string {
  if (value === null) return "null";
  const items = value as Exact[];
  switch (type.kind) {
    case "float":
    case "double":
      return doubleText(value as number);
    case "binary":
      return bufferOf(value as Uint8Array).toString();
    case "date":
      return dateText(value as number);
    case "timestamp":
      return timestampText(toLocal(value as bigint, zoneOf(zone)));
    case "timestamp_ntz":
      return timestampText(value as bigint);
    case "yearMonth":
    case "dayTime":
      return intervalText(value as bigint, type);
    case "interval":
      return calendarIntervalText(...(value as [number, number, bigint]));
    case "array":
      return `[${items.map((item) => toText(item, type.element, zone)).join(", ")}]`;
    case "struct":
      return `{${items.map((item, i) => toText(item, type.fields[i].type, zone)).join(", ")}}`;
    case "map": {
      const entry = ([key, item]: Exact[]): string =>
        `${toText(key, type.key, zone)} -> ${toText(item, type.value, zone)}`;
      return `{${(value as Exact[][]).map(entry).join(", ")}}`;
    }
    default:
      return (value as string | number | bigint | boolean).toString();
  }
}

export function parseInteger(text: string, type: DataType): number | bigint | null {
  if (!/^[+-]?\d+$/.test(text) || !fitsBits(BigInt(text), INTEGER_BITS[type.kind]!)) return null;
  return type.kind === "bigint" ? BigInt(text) : Number(text) + 0;
}

/** Null if the text is no value of the type. */
export function tryFromText(given: string, type: DataType, zone: string): Exact {
  const text = given.replace(/^[\0- \x7f]+|(?<![\0- \x7f])[\0- \x7f]+$/g, "");
  switch (type.kind) {
    case "string":
      return given;
    case "binary":
      return Buffer.from(given);
    case "boolean":
      return /^(t|true|y|yes|1)$/i.test(text) ? true : /^(f|false|n|no|0)$/i.test(text) ? false : null;
    case "tinyint":
    case "smallint":
    case "int":
    case "bigint":
      return parseInteger(text, type);
    case "double":
    case "float": {
      const number = parseDouble(text);
      return number !== null && type.kind === "float" ? shortestFloat(number) : number;
    }
    case "decimal": {
      const number = parseDecimal(text);
      return number && orNull(() => fitDecimal(number, type));
    }
    case "date":
      return parseDate(text);
    case "timestamp":
    case "timestamp_ntz":
      return parseTimestamp(text, type.kind === "timestamp" ? zoneOf(zone) : null);
    case "yearMonth":
    case "dayTime": {
      const interval = parseInterval(text, type);
      return interval && (type.kind === "yearMonth" ? Number(interval.amount) : interval.amount);
    }
    default:
      return null;
  }
}

export function fromText(text: string, type: DataType, zone: string): Exact {
  const value = tryFromText(text, type, zone);
  if (value !== null) return value;
  const number = type.kind === "decimal" && parseDecimal(text.trim());
  if (number) return fitDecimal(number, type);
  throw sqlError(
    "CAST_INVALID_INPUT",
    `The value '${text}' can't be cast to ${typeSql(type)}. Correct it, or use try_cast to get null for such values.`,
  );
}
