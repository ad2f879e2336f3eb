import { types } from "node:util";
import { builtinOf } from "./builtins.js";
import { capture } from "./capture.js";
import { fineTime, MAX_FINE_TIME, microsecondsOf } from "./microseconds.js";
import { obstacleOf } from "./obstacles.js";
import { DATE_PROTOTYPE, prototypeOf } from "./realms.js";
import { Broadcast } from "./broadcast.js";
import { HEADER_BYTES, Tag } from "./tags.js";
import { isValueMap } from "./value-map.js";
import type { Definitions, ValueSpace } from "./value-space.js";

interface Shape {
  prototype: object | null;
  keys: string[];
  number: number;
}

/** Deeper than this, a record is probably a cycle, and goes as a graph. */
const MAX_DEPTH = 64;
/** Below this length a loop beats a call into Node. */
const SHORT_STRING = 40;
const SHAPES_PER_FIRST_KEY = 16;
const NEEDS_GRAPH = new Error("needs a graph");

function sameKeys(a: string[], b: string[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 1; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

const plainClasses = new WeakMap<object, boolean>();

/** Whether an instance is no more than its prototype and enumerable properties. */
function isPlainInstance(value: object, prototype: object): boolean {
  let plain = plainClasses.get(prototype);
  if (plain === undefined) {
    plain =
      builtinOf(value) === "object" &&
      !(value instanceof Broadcast) &&
      obstacleOf(value, "object") === null &&
      Reflect.ownKeys(value).length === Object.keys(value).length;
    plainClasses.set(prototype, plain);
  }
  return plain;
}

/** Writes records into blocks. */
export class Encoder {
  count = 0;
  /** Bytes in the current block. */
  size = HEADER_BYTES;
  private buffer = Buffer.allocUnsafe(256);
  private readonly shapes = new Map<string | undefined, Shape[]>();
  private shapeCount = 0;

  /** The classes of the records are added to `classes`, which must travel with the blocks. */
  constructor(
    private readonly space: ValueSpace,
    readonly classes: Definitions,
  ) {}

  write(record: unknown): void {
    const { size, shapeCount } = this;
    try {
      this.value(record, 0);
    } catch (error) {
      this.size = size;
      this.shapeCount = shapeCount;
      this.shapes.clear();
      if (error !== NEEDS_GRAPH) throw error;
      this.graph(record);
    }
    this.count++;
  }

  /** Ends the block. Its bytes are only good until the next `write`. */
  finish(): Buffer {
    this.buffer.writeUInt32LE(this.count, 0);
    const block = this.buffer.subarray(0, this.size);
    this.size = HEADER_BYTES;
    this.count = this.shapeCount = 0;
    this.shapes.clear();
    return block;
  }

  private reserve(bytes: number): void {
    if (this.size + bytes <= this.buffer.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(this.buffer.length * 2, this.size + bytes));
    this.buffer.copy(larger, 0, 0, this.size);
    this.buffer = larger;
  }

  private tag(tag: number): void {
    this.reserve(9);
    this.buffer[this.size++] = tag;
  }

  private tagged(tag: number, natural: number): void {
    this.reserve(6);
    const { buffer } = this;
    let at = this.size;
    buffer[at++] = tag;
    for (; natural > 127; natural >>>= 7) buffer[at++] = natural | 128;
    buffer[at++] = natural;
    this.size = at;
  }

  private double(tag: number, value: number): void {
    this.tag(tag);
    this.size = this.buffer.writeDoubleLE(value, this.size);
  }

  private bytes(tag: number, bytes: Uint8Array): void {
    this.tagged(tag, bytes.length);
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.size);
    this.size += bytes.length;
  }

  private string(text: string): void {
    const start = this.size;
    const { length } = text;
    this.tagged(Tag.ascii, length);
    // The slack lets a write of non-ASCII text overshoot `length`, which is how it is noticed.
    this.reserve(length + 4);
    const { buffer, size } = this;
    if (length < SHORT_STRING) {
      let bits = 0;
      for (let i = 0; i < length; i++) bits |= buffer[size + i] = text.charCodeAt(i);
      if (bits < 128) return void (this.size += length);
    } else if (buffer.write(text, size, length + 4) === length) {
      return void (this.size += length);
    }
    this.size = start;
    if (text.isWellFormed()) this.bytes(Tag.utf8, Buffer.from(text));
    else this.bytes(Tag.utf16, Buffer.from(text, "utf16le"));
  }

  private value(value: unknown, depth: number): void {
    if (typeof value === "string") return this.string(value);
    if (typeof value === "number") {
      if ((value | 0) !== value || Object.is(value, -0)) return this.double(Tag.double, value);
      return value >= 0 ? this.tagged(Tag.natural, value) : this.tagged(Tag.negative, ~value);
    }
    if (typeof value === "object") return value === null ? this.tag(Tag.null) : this.object(value, depth + 1);
    if (typeof value === "boolean") return this.tag(value ? Tag.true : Tag.false);
    if (value === undefined) return this.tag(Tag.undefined);
    if (typeof value === "bigint") return this.bytes(Tag.bigint, Buffer.from(value.toString()));
    throw NEEDS_GRAPH;
  }

  private object(value: object, depth: number): void {
    if (depth > MAX_DEPTH) throw NEEDS_GRAPH;
    if (Array.isArray(value)) {
      // The result of a regular expression is an array with more properties.
      const isSubclass = value.constructor !== Array && prototypeOf(value) !== Array.prototype;
      if (isSubclass || (value as RegExpMatchArray).index !== undefined) throw NEEDS_GRAPH;
      if (value.length === 2) this.tag(Tag.pair);
      else this.tagged(Tag.array, value.length);
      for (let i = 0; i < value.length; i++) this.value(value[i], depth);
      return;
    }
    const prototype = prototypeOf(value);
    if (prototype === Object.prototype || prototype === null) return this.fields(value, prototype, depth);
    if (prototype === DATE_PROTOTYPE) {
      const time = fineTime(value as Date);
      if (microsecondsOf(value as Date) !== 0 && Math.abs(time) >= MAX_FINE_TIME) throw NEEDS_GRAPH;
      return this.double(Tag.date, time);
    }
    if (prototype === Uint8Array.prototype) return this.bytes(Tag.bytes, value as Uint8Array);
    if (prototype === Buffer.prototype) return this.bytes(Tag.buffer, value as Buffer);
    if (prototype === Map.prototype && types.isMap(value)) {
      this.tagged(isValueMap(value) ? Tag.valueMap : Tag.map, value.size);
      for (const [key, item] of value) {
        this.value(key, depth);
        this.value(item, depth);
      }
    } else if (prototype === Set.prototype && types.isSet(value)) {
      this.tagged(Tag.set, value.size);
      for (const item of value) this.value(item, depth);
    } else if (isPlainInstance(value, prototype)) {
      this.fields(value, prototype, depth);
    } else {
      throw NEEDS_GRAPH;
    }
  }

  private fields(object: object, prototype: object | null, depth: number): void {
    const keys = Object.keys(object);
    let similar = this.shapes.get(keys[0]);
    if (!similar) this.shapes.set(keys[0], (similar = []));
    let shape: Shape | undefined;
    for (const known of similar) if (known.prototype === prototype && sameKeys(known.keys, keys)) shape = known;
    if (shape) {
      this.tagged(Tag.shaped, shape.number);
    } else {
      if (Object.getOwnPropertySymbols(object).length > 0) throw NEEDS_GRAPH;
      if (similar.push({ prototype, keys, number: this.shapeCount++ }) > SHAPES_PER_FIRST_KEY) similar.shift();
      this.tagged(Tag.newShape, keys.length);
      this.value(
        prototype === Object.prototype ? undefined : prototype && this.space.define(prototype, this.classes),
        0,
      );
      for (const key of keys) this.string(key);
    }
    const values = Object.values(object);
    for (let i = 0; i < keys.length; i++) this.value(values[i], depth);
  }

  private graph(record: unknown): void {
    const { bytes } = capture(record, {
      failure: "Can't send",
      subject: "a record",
      classKey: (prototype) => this.space.define(prototype, this.classes),
    });
    this.bytes(Tag.graph, bytes);
  }
}
