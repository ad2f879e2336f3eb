/**
 * Values cross between DuckDB and JavaScript as JSON. From DuckDB, structs are arrays unless deeply nested, and 64-bit
 * and fractional numbers are text. To DuckDB, structs are objects. Both ways, dates are days, timestamps microseconds,
 * and bytes base64.
 */
import { types } from "node:util";
import { storageOf, type DataType, type Exact, type MapType, type StructType } from "../plan/sql/types.js";

export type Decode<T = unknown> = (wire: unknown) => T;

/** What to make of each type. Nulls never reach these. */
export interface Decoding {
  leaf(type: DataType): Decode;
  array(type: DataType): (items: unknown[]) => unknown;
  map(type: MapType): (entries: [unknown, unknown][]) => unknown;
  struct(type: StructType): (fields: unknown[]) => unknown;
}

const SPECIAL: Record<string, number> = { inf: Infinity, "-inf": -Infinity };

export const wireNumber = (wire: unknown): number => {
  const number = Number(wire);
  return number === number ? number : (SPECIAL[wire as string] ?? NaN);
};
/** DuckDB leaves out the zero before the point when a type has no whole digits. */
export const wireDecimal = (wire: unknown): string => (wire as string).replace(/^(-?)\./, "$10.");

const partsOf = (struct: object): unknown[] => (Array.isArray(struct) ? struct : Object.values(struct)) as unknown[];

export function decoder(type: DataType, decoding: Decoding): Decode {
  let decode: Decode;
  if (type.kind === "array") {
    const [element, make] = [decoder(type.element, decoding), decoding.array(type)];
    decode = (wire) => make((wire as unknown[]).map(element));
  } else if (type.kind === "map") {
    const [key, value, make] = [decoder(type.key, decoding), decoder(type.value, decoding), decoding.map(type)];
    decode = (wire) => make((wire as object[]).map(partsOf).map((entry) => [key(entry[0]), value(entry[1])]));
  } else if (type.kind === "struct") {
    const [fields, make] = [type.fields.map((field) => decoder(field.type, decoding)), decoding.struct(type)];
    decode = (wire) => {
      const values = partsOf(wire as object);
      for (let i = 0; i < fields.length; i++) values[i] = fields[i](values[i]);
      return make(values);
    };
  } else {
    decode = decoding.leaf(type);
  }
  return (wire) => (wire === null ? null : decode(wire));
}

const same = <T>(value: T): T => value;

const EXACT: Decoding = {
  array: () => same,
  map: () => same,
  struct: () => same,
  leaf(type) {
    const stored = storageOf(type);
    if (stored.kind === "struct") return decoder(stored, EXACT);
    if (stored.kind === "bigint" || stored.kind.startsWith("timestamp")) return (wire) => BigInt(wire as string);
    if (stored.kind === "binary") return (wire) => Buffer.from(wire as string, "base64");
    return stored.kind === "decimal"
      ? wireDecimal
      : stored.kind === "float" || stored.kind === "double"
        ? wireNumber
        : same;
  },
};

export const exactDecoder = (type: DataType): Decode<Exact> => decoder(type, EXACT) as Decode<Exact>;

export const numberWire = (value: number): string =>
  Object.is(value, -0) ? "-0.0" : Number.isFinite(value) ? String(value) : `"${value}"`;
export const bytesWire = (bytes: Uint8Array): string =>
  `"${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString("base64")}"`;

export function toWire(value: Exact, given: DataType): string {
  if (value === null) return "null";
  if (typeof value === "string") return JSON.stringify(value.toWellFormed());
  if (typeof value === "number")
    return numberWire(given.kind === "float" || given.kind === "double" ? value : value + 0);
  if (typeof value !== "object") return String(value);
  if (types.isUint8Array(value)) return bytesWire(value);
  const type = storageOf(given);
  if (type.kind === "array") return `[${value.map((item) => toWire(item, type.element)).join()}]`;
  if (type.kind === "map")
    return `[${(value as Exact[][]).map(([k, v]) => `{"k":${toWire(k, type.key)},"v":${toWire(v, type.value)}}`).join()}]`;
  return `{${(type as StructType).fields.map((field, i) => `"f${i}":${toWire(value[i], field.type)}`).join()}}`;
}

/** A row, with the position of its file as `i`. */
export const fileRowWire = (values: Exact[], schema: StructType, file: number): string =>
  `{"i":${file}${schema.fields.length > 0 ? "," : ""}${toWire(values, schema).slice(1)}`;

/** The key of an inferred field. DuckDB ignores case in keys, and not every name can be one. */
export const fieldKey = (name: string): string =>
  `k${name.replace(/[^a-z0-9]/g, (character) => `_${character.charCodeAt(0).toString(36)}_`)}`;
