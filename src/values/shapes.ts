/** Writes JavaScript values for DuckDB, and notes their shape meanwhile, so that one pass is enough to infer a schema. */
import { types } from "node:util";
import { kindOf } from "../closure/keys.js";
import { SparkError } from "../plan/errors.js";
import { isRecordObject, microsOfDate } from "./from-js.js";
import { fitsBits, pow10 } from "./numbers.js";
import { bytesWire, fieldKey, numberWire } from "./wire.js";

export const Seen = {
  null: 1,
  boolean: 2,
  integer: 4,
  fraction: 8,
  /** An integer that a double can't hold. */
  long: 16,
  /** One that 64 bits can't hold. */
  huge: 32,
  string: 64,
  date: 128,
  bytes: 256,
  array: 512,
  set: 1024,
  map: 2048,
  object: 4096,
  brokenText: 8192,
} as const;

/** What has been seen at one place in the records. */
export interface Shape {
  seen: number;
  /** Values that weren't undefined. */
  count: number;
  objects: number;
  fields: Map<string, Shape>;
  /** Class names by class key; the key of plain objects is empty. */
  classes: Map<string, string>;
  /** Elements by position, the last standing for all that follow; or a map's keys and values. */
  items: Shape[];
  shortest: number;
  longest: number;
}

export const newShape = (): Shape => ({
  ...{ seen: 0, count: 0, objects: 0, fields: new Map(), classes: new Map() },
  ...{ items: [], shortest: Infinity, longest: 0 },
});

export const MAX_COLUMNS = 10_000;
/** Longer arrays inside a record are never tuples. */
export const MAX_TUPLE = 22;
const MAX_DEPTH = 100;

export class ShapeWriter {
  private readonly keys = new Map<string, string>();
  private readonly classKeys = new Map<object | null, string>([
    [null, ""],
    [Object.prototype, ""],
  ]);

  /** `defineClass` gives the key of an instance's class; without it, instances count as plain objects. */
  constructor(private readonly defineClass: ((instance: object) => string) | null) {}

  write(value: unknown, shape: Shape, depth = 0): string {
    if (value === undefined) return "null";
    shape.count++;
    switch (typeof value) {
      case "string":
        shape.seen |= value.isWellFormed() ? Seen.string : Seen.string | Seen.brokenText;
        return JSON.stringify(value.toWellFormed());
      case "number":
        shape.seen |= Number.isSafeInteger(value) ? Seen.integer : Seen.fraction;
        return numberWire(value);
      case "boolean":
        shape.seen |= Seen.boolean;
        return value ? "true" : "false";
      case "bigint":
        if (value >= pow10(38) || value <= -pow10(38)) throw new SparkError(`${value} has more than SQL's 38 digits.`);
        shape.seen |= Number.isSafeInteger(Number(value)) ? Seen.integer : fitsBits(value, 64) ? Seen.long : Seen.huge;
        return `"${value}"`;
      default:
        if (value === null) return ((shape.seen |= Seen.null), "null");
        if (depth > MAX_DEPTH) throw new SparkError(`A record contains itself, or is nested over ${MAX_DEPTH} deep.`);
        return this.compound(value, shape, depth + 1);
    }
  }

  private compound(value: unknown, shape: Shape, depth: number): string {
    if (Array.isArray(value)) return this.list(value, Seen.array, shape, depth);
    if (isRecordObject(value)) return this.object(value, shape, depth);
    if (types.isDate(value)) return ((shape.seen |= Seen.date), String(microsOfDate(value)));
    if (types.isUint8Array(value)) return ((shape.seen |= Seen.bytes), bytesWire(value));
    if (types.isSet(value) || types.isTypedArray(value))
      return this.list([...value], types.isSet(value) ? Seen.set : Seen.array, shape, depth);
    if (!types.isMap(value))
      throw new SparkError(`No SQL type can hold ${kindOf(value)}. Convert it first, or leave it out.`);
    shape.seen |= Seen.map;
    const [keys, items] = [0, 1].map((i) => (shape.items[i] ??= newShape()));
    return `[${[...value].map(([k, v]) => `{"k":${this.write(k, keys, depth)},"v":${this.write(v, items, depth)}}`).join()}]`;
  }

  private list(items: unknown[], kind: number, shape: Shape, depth: number): string {
    shape.seen |= kind;
    shape.shortest = Math.min(shape.shortest, items.length);
    shape.longest = Math.max(shape.longest, items.length);
    const last = depth === 1 ? MAX_COLUMNS : MAX_TUPLE;
    let text = "";
    for (let i = 0; i < items.length; i++)
      text += (i > 0 ? "," : "") + this.write(items[i], (shape.items[Math.min(i, last)] ??= newShape()), depth);
    return `[${text}]`;
  }

  private object(value: Record<string, unknown>, shape: Shape, depth: number): string {
    shape.seen |= Seen.object;
    shape.objects++;
    if (this.defineClass) {
      const prototype = Object.getPrototypeOf(value) as object;
      const key =
        this.classKeys.get(prototype) ?? this.classKeys.set(prototype, this.defineClass(value)).get(prototype)!;
      if (!shape.classes.has(key)) shape.classes.set(key, key === "" ? "Object" : prototype.constructor.name);
    }
    let text = "";
    for (const name of Object.keys(value)) {
      let field = shape.fields.get(name);
      if (!field) {
        if (shape.fields.set(name, (field = newShape())).size > MAX_COLUMNS)
          throw new SparkError(
            `The records have over ${MAX_COLUMNS} different property names. Use a Map for such keys.`,
          );
        this.keys.set(name, `"${fieldKey(name)}":`);
      }
      text += (text === "" ? "" : ",") + this.keys.get(name)! + this.write(value[name], field, depth);
    }
    return `{${text}}`;
  }
}

/** Adds what `from` has seen to `into`. */
export function mergeShapes(into: Shape, from: Shape): Shape {
  into.seen |= from.seen;
  into.count += from.count;
  into.objects += from.objects;
  into.shortest = Math.min(into.shortest, from.shortest);
  into.longest = Math.max(into.longest, from.longest);
  for (const [key, name] of from.classes) into.classes.set(key, name);
  for (const [name, field] of from.fields)
    into.fields.set(name, mergeShapes(into.fields.get(name) ?? newShape(), field));
  from.items.forEach((item, i) => mergeShapes((into.items[i] ??= newShape()), item));
  return into;
}
