import { SparkError } from "../plan/errors.js";
import { dateAt } from "./microseconds.js";
import { HEADER_BYTES, Tag } from "./tags.js";
import { valueMap } from "./value-map.js";
import type { ValueSpace } from "./value-space.js";

interface Shape {
  prototype: object | null;
  keys: string[];
  uses: number;
  build: ((decoder: Decoder) => object) | null;
}

type Builder = (prototype: object | null) => (decoder: Decoder) => object;

/** A shape that is used this often in a block gets code of its own, which V8 runs several times faster. */
const HOT_SHAPE = 8;
const MAX_BUILDERS = 1000;
/** Larger blocks hold one huge record, which is not worth a second copy as text. */
const MAX_TEXT_VIEW = 1 << 20;
const builders = new Map<string, Builder>();
const built = new WeakMap<object, WeakMap<Builder, Shape["build"]>>();

function compileShape({ prototype, keys }: Shape): Shape["build"] {
  // An inherited setter or read-only property would get in the way of assignment.
  if (keys.length > 200 || keys.some((key) => prototype && key in prototype)) return null;
  const names = keys.map((key) => JSON.stringify(key));
  const code =
    prototype === Object.prototype
      ? `return (d) => ({ ${names.map((name) => `${name}: d.value()`).join()} })`
      : prototype &&
        `function Instance(d) { ${names.map((name) => `this[${name}] = d.value();`).join("")} }
         Instance.prototype = prototype; return (d) => new Instance(d)`;
  if (!code) return null;
  if (builders.size > MAX_BUILDERS) builders.clear();
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- the only variable parts are JSON-quoted names
  if (!builders.has(code)) builders.set(code, new Function("prototype", code) as Builder);
  // One constructor for each class and shape, so that all its instances look alike to V8.
  if (!built.has(prototype!)) built.set(prototype!, new WeakMap());
  const [builder, ofClass] = [builders.get(code)!, built.get(prototype!)!];
  if (!ofClass.has(builder)) ofClass.set(builder, builder(prototype));
  return ofClass.get(builder)!;
}

/** Reads the records of blocks, one at a time. */
export class Decoder {
  /** Records left in the current block. */
  remaining = 0;
  private buffer: Buffer = Buffer.alloc(0);
  /** The block as Latin-1: ASCII strings are cut from it, with no call into Node for each. */
  private text: string | null = null;
  private at = 0;
  private shapes: Shape[] = [];

  constructor(private readonly space: ValueSpace) {}

  open(block: Uint8Array): void {
    this.buffer = Buffer.from(block.buffer, block.byteOffset, block.length);
    this.remaining = this.buffer.readUInt32LE(0);
    this.at = HEADER_BYTES;
    this.text = null;
    this.shapes = [];
  }

  read(): unknown {
    this.remaining--;
    return this.value();
  }

  private natural(): number {
    let byte = this.buffer[this.at++];
    let value = byte & 127;
    for (let shift = 7; byte > 127; shift += 7) {
      byte = this.buffer[this.at++];
      value |= (byte & 127) << shift;
    }
    return value;
  }

  private double(): number {
    this.at += 8;
    return this.buffer.readDoubleLE(this.at - 8);
  }

  private bytes(): Buffer {
    const length = this.natural();
    return this.buffer.subarray(this.at, (this.at += length));
  }

  private ascii(): string {
    if (this.buffer.length > MAX_TEXT_VIEW) return this.bytes().toString("latin1");
    const length = this.natural();
    return (this.text ??= this.buffer.toString("latin1")).slice(this.at, (this.at += length));
  }

  value(): unknown {
    const tag = this.buffer[this.at++];
    switch (tag) {
      case Tag.ascii:
        return this.ascii();
      case Tag.natural:
        return this.natural();
      case Tag.pair:
        return [this.value(), this.value()];
      case Tag.shaped:
        return this.fields(this.shapes[this.natural()]);
      case Tag.double:
        return this.double();
      case Tag.array: {
        const array: unknown[] = [];
        for (let left = this.natural(); left > 0; left--) array.push(this.value());
        return array;
      }
      default:
        return this.rare(tag);
    }
  }

  private rare(tag: number): unknown {
    switch (tag) {
      case Tag.undefined:
        return undefined;
      case Tag.null:
        return null;
      case Tag.false:
      case Tag.true:
        return tag === Tag.true;
      case Tag.negative:
        return ~this.natural();
      case Tag.utf8:
        return this.bytes().toString();
      case Tag.utf16:
        return this.bytes().toString("utf16le");
      case Tag.bigint:
        return BigInt(this.bytes().toString());
      case Tag.date:
        return dateAt(this.double());
      case Tag.bytes:
        return new Uint8Array(this.bytes());
      case Tag.buffer:
        return Buffer.from(this.bytes());
      case Tag.map:
      case Tag.valueMap: {
        const map = tag === Tag.map ? new Map<unknown, unknown>() : valueMap();
        for (let left = this.natural(); left > 0; left--) map.set(this.value(), this.value());
        return map;
      }
      case Tag.set:
        return new Set(Array.from({ length: this.natural() }, () => this.value()));
      case Tag.newShape:
        return this.fields(this.newShape());
      case Tag.graph:
        return this.space.reviver.reviveCopy(this.bytes());
      default:
        throw new SparkError("A block of records is damaged.");
    }
  }

  private newShape(): Shape {
    const length = this.natural();
    const classKey = this.value() as string | null | undefined;
    const prototype =
      classKey === undefined ? Object.prototype : classKey === null ? null : this.space.prototypeOf(classKey);
    const shape = { prototype, keys: Array.from({ length }, () => this.value() as string), uses: 0, build: null };
    this.shapes.push(shape);
    return shape;
  }

  private fields(shape: Shape): object {
    if (shape.build) return shape.build(this);
    if (++shape.uses === HOT_SHAPE) shape.build = compileShape(shape);
    const object = Object.create(shape.prototype) as Record<string, unknown>;
    for (const key of shape.keys) {
      const value = this.value();
      if (key in object)
        Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
      else object[key] = value;
    }
    return object;
  }
}
