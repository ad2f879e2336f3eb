import { inspect, types } from "node:util";
import { SparkError } from "../plan/errors.js";

/** JSON would drop or blank these without a word. */
function keepEverything(_key: string, value: unknown): unknown {
  if (typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value))) return String(value);
  if (typeof value === "function" || typeof value === "symbol")
    throw new SparkError(`A record holds ${inspect(value)}, which has no text form. Map the records to strings first.`);
  if (types.isMap(value) || types.isSet(value) || types.isTypedArray(value)) return [...value];
  return types.isRegExp(value) || types.isNativeError(value) ? String(value) : value;
}

/** A record as a line of text: a string as it is, an instance by its own `toString`, other objects as JSON. */
export function textForm(record: unknown): string {
  if (typeof record !== "object" || record === null) return String(record);
  if (types.isDate(record)) return record.toJSON() ?? String(record);
  const { toString } = record as { toString?: unknown };
  const hasOwnForm = typeof toString === "function" && toString !== Object.prototype.toString;
  if (hasOwnForm && !Array.isArray(record) && !types.isTypedArray(record)) return String(toString.call(record));
  return JSON.stringify(record, keepEverything);
}
