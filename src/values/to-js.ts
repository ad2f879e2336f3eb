/** SQL values as JavaScript sees them. */
import { withMicroseconds } from "../closure/microseconds.js";
import { valueMap } from "../closure/value-map.js";
import { SparkError } from "../plan/errors.js";
import { isNested, type DataType, type StructType, type TypeKind } from "../plan/sql/types.js";
import { MS_PER_DAY } from "./calendar.js";
import { floorDiv, parseDecimal, rescale, toDecimal } from "./numbers.js";
import { toText } from "./text.js";
import { decoder, exactDecoder, wireDecimal, wireNumber, type Decode } from "./wire.js";

/** Any whole number or decimal with no more digits than this reads back from a double. */
const SAFE_DIGITS = 15;
const same: Decode = (wire) => wire;

function integer(wire: unknown): number | bigint {
  const number = Number(wire);
  return Number.isSafeInteger(number) ? number : BigInt(wire as string);
}

function decimalValue(wire: unknown): number | string {
  const number = Number(wire);
  if ((wire as string).length <= SAFE_DIGITS) return number;
  const [exact, read] = [parseDecimal(wire as string)!, toDecimal(number)];
  const scale = Math.max(exact.scale, read.scale);
  return rescale(exact, scale).units === rescale(read, scale).units ? number : wireDecimal(wire);
}

function validDate(time: number): Date {
  const date = new Date(time);
  if (Number.isNaN(date.getTime()))
    throw new SparkError("A date is beyond what a JavaScript Date holds. Cast it to STRING.");
  return date;
}

function timestamp(wire: unknown): Date {
  if ((wire as string).endsWith("000")) return validDate(Number((wire as string).slice(0, -3)));
  const micros = BigInt(wire as string);
  const time = floorDiv(micros, 1000n);
  return withMicroseconds(validDate(Number(time)), Number(micros - time * 1000n));
}

function asText(type: DataType): Decode {
  const exact = exactDecoder(type);
  return (wire) => toText(exact(wire), type, "UTC");
}

const LEAVES: Record<Exclude<TypeKind, "array" | "map" | "struct">, (type: DataType) => Decode> = {
  void: () => same,
  boolean: () => same,
  tinyint: () => same,
  smallint: () => same,
  int: () => same,
  string: () => same,
  bigint: () => integer,
  float: () => wireNumber,
  double: () => wireNumber,
  decimal: () => decimalValue,
  binary: () => (wire) => new Uint8Array(Buffer.from(wire as string, "base64")),
  date: () => (wire) => validDate((wire as number) * MS_PER_DAY),
  timestamp: () => timestamp,
  timestamp_ntz: () => timestamp,
  yearMonth: asText,
  dayTime: asText,
  interval: asText,
};

/** A repeated name gets `_1`, `_2`, …, skipping any that another column has. */
export function distinctNames(names: string[]): string[] {
  const [taken, suffixes] = [new Set(names), new Map<string, number>()];
  return names.map((name) => {
    let suffix = suffixes.get(name);
    suffixes.set(name, 1);
    if (suffix === undefined) return name;
    while (taken.has(`${name}_${suffix}`)) suffix++;
    taken.add(`${name}_${suffix}`);
    suffixes.set(name, suffix);
    return `${name}_${suffix}`;
  });
}

function structMaker(
  { fields, form }: StructType,
  prototypeOf: (key: string) => object,
): (values: unknown[]) => unknown {
  if (form?.kind === "tuple") return same;
  if (form?.kind === "mixed")
    throw new SparkError(
      `One column holds instances of several classes (${form.names.join(", ")}), and a table doesn't remember which is ` +
        "which. Use toDF() for plain objects, or an RDD to keep the classes.",
    );
  const names = distinctNames(fields.map(({ name }) => name));
  const prototype = form ? prototypeOf(form.key) : Object.prototype;
  // Assigning to a name that the prototype has would call its setter, or fail.
  const isInherited = names.map((name) => name in prototype);
  return (values) => {
    const record = (form ? Object.create(prototype) : {}) as Record<string, unknown>;
    for (let i = 0; i < names.length; i++) {
      const value = values[i];
      if (value === null && fields[i].isOptional) continue;
      if (!isInherited[i]) record[names[i]] = value;
      else Object.defineProperty(record, names[i], { value, enumerable: true, writable: true, configurable: true });
    }
    return record;
  };
}

export const jsDecoder = (type: DataType, prototypeOf: (key: string) => object): Decode =>
  decoder(type, {
    leaf: (leaf) => LEAVES[leaf.kind as keyof typeof LEAVES](leaf),
    array: (array) => (array.kind === "array" && array.isSet ? (items) => new Set(items) : same),
    map: ({ key }) => (isNested(key) || /date|time|binary/.test(key.kind) ? valueMap : (entries) => new Map(entries)),
    struct: (struct) => structMaker(struct, prototypeOf),
  });
