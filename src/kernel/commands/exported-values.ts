/** A Dataset's values for `:export`. A `Date` doesn't tell which of three SQL types it had, so the schema is asked. */
import { types } from "node:util";
import { microsecondsOf } from "../../closure/microseconds.js";
import type { Dataset } from "../../index.js";
import { isDatetime, isNested, type DataType, type Field } from "../../plan/sql/types.js";
import { MS_PER_DAY } from "../../values/calendar.js";
import { formatDatetime } from "../../values/date-patterns.js";
import { dateText } from "../../values/datetime-text.js";
import { isRecordObject } from "../../values/from-js.js";
import { distinctNames } from "../../values/to-js.js";
import { firstRows, type Rows } from "./rows.js";

/** A number with more digits than a double holds. */
export class Digits {
  constructor(readonly text: string) {}
}

/** As `df.write.json` writes it. */
function timeText(date: Date, { kind }: DataType, zone: string): string {
  if (kind === "date") return dateText(date.getTime() / MS_PER_DAY);
  const extra = microsecondsOf(date);
  const micros = BigInt(date.getTime()) * 1000n + BigInt(extra);
  const pattern = `yyyy-MM-dd'T'HH:mm:ss.${extra === 0 ? "SSS" : "SSSSSS"}`;
  return kind === "timestamp" ? formatDatetime(micros, `${pattern}XXXXX`, zone) : formatDatetime(micros, pattern, null);
}

function exportedStruct(value: unknown, fields: Field[], zone: string): unknown {
  if (Array.isArray(value)) return value.map((item, i) => exported(item, fields[i].type, zone));
  const record = value as Record<string, unknown>;
  // A class may say how it is written.
  if (typeof record.toJSON === "function") return record;
  const names = distinctNames(fields.map(({ name }) => name));
  return Object.fromEntries(names.map((name, i) => [name, exported(record[name], fields[i].type, zone)]));
}

function exported(value: unknown, type: DataType, zone: string): unknown {
  if (value === null || value === undefined) return value;
  if (isDatetime(type) && types.isDate(value)) return timeText(value, type, zone);
  if (type.kind === "decimal" && typeof value === "string") return new Digits(value);
  if (type.kind === "struct") return exportedStruct(value, type.fields, zone);
  if (type.kind === "array")
    return Array.from(value as Iterable<unknown>, (item) => exported(item, type.element, zone));
  if (type.kind !== "map") return value;
  const entries = [...(value as Map<unknown, unknown>)];
  return new Map(entries.map(([key, item]) => [exported(key, type.key, zone), exported(item, type.value, zone)]));
}

const zoneOf = (data: Dataset<unknown>): string => data.sparkSession.conf.get("spark.sql.session.timeZone");

/** Its records, for JSON. */
export function exportedRecords(data: Dataset<unknown>): Rows {
  const fields = data.fields(data.call("export"));
  const zone = zoneOf(data);
  const mayBeBare = fields.length === 1 && fields[0].name === "value";
  const isRow = (record: unknown): boolean => !mayBeBare || (isRecordObject(record) && "value" in record);
  const rows = data
    .collect()
    .map((record) => exported(record, isRow(record) ? { kind: "struct", fields } : fields[0].type, zone));
  return { rows };
}

/** Its cells as `show` has them, for a grid. Nested values are to be written as JSON. */
export function exportedCells(data: Dataset<unknown>): Rows {
  const fields = data.fields(data.call("export"));
  const zone = zoneOf(data);
  const { rows, headings } = firstRows("export", data, null);
  for (const [i, { type }] of fields.entries()) {
    if (!isNested(type)) continue;
    for (const row of rows as unknown[][]) row[i] = exported(row[i], type, zone);
  }
  return { rows, headings };
}
