/** Spark's `hash` (Murmur3), `xxhash64` and `crc32`. */
import { storageOf, type DataType, type Exact } from "../plan/sql/types.js";
import { toDecimal } from "./numbers.js";
import { bufferOf } from "./text.js";

type Hasher<Seed> = (bytes: Buffer, seed: Seed) => Seed;

const rotate32 = (value: number, by: number): number => (value << by) | (value >>> (32 - by));

/** Unlike the published algorithm, Spark mixes each byte of the tail in as a whole word. */
export const murmur3: Hasher<number> = (bytes, seed) => {
  let hash = seed;
  const aligned = bytes.length & ~3;
  for (let at = 0; at < bytes.length; at += at < aligned ? 4 : 1) {
    const word = at < aligned ? bytes.readInt32LE(at) : bytes.readInt8(at);
    hash ^= Math.imul(rotate32(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593);
    hash = (Math.imul(rotate32(hash, 13), 5) + 0xe6546b64) | 0;
  }
  hash ^= bytes.length;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
};

const PRIMES = [
  0x9e3779b185ebca87n,
  0xc2b2ae3d27d4eb4fn,
  0x165667b19e3779f9n,
  0x85ebca77c2b2ae63n,
  0x27d4eb2f165667c5n,
];
const wrap = (value: bigint): bigint => BigInt.asUintN(64, value);
const rotate64 = (value: bigint, by: bigint): bigint => wrap((wrap(value) << by) | (wrap(value) >> (64n - by)));

export const xxhash64: Hasher<bigint> = (bytes, seed) => {
  const [p1, p2, p3, p4, p5] = PRIMES;
  const round = (lane: bigint, input: bigint): bigint => wrap(rotate64(lane + input * p2, 31n) * p1);
  let hash = seed + p5;
  let at = 0;
  if (bytes.length >= 32) {
    let lanes = [seed + p1 + p2, seed + p2, seed, seed - p1];
    for (; at + 32 <= bytes.length; at += 32)
      lanes = lanes.map((lane, i) => round(lane, bytes.readBigUInt64LE(at + 8 * i)));
    hash = lanes.reduce((sum, lane, i) => sum + rotate64(lane, [1n, 7n, 12n, 18n][i]), 0n);
    for (const lane of lanes) hash = wrap((hash ^ round(0n, lane)) * p1 + p4);
  }
  hash = wrap(hash + BigInt(bytes.length));
  for (; at + 8 <= bytes.length; at += 8) hash = rotate64(hash ^ round(0n, bytes.readBigUInt64LE(at)), 27n) * p1 + p4;
  for (; at + 4 <= bytes.length; at += 4) hash = rotate64(hash ^ (BigInt(bytes.readUInt32LE(at)) * p1), 23n) * p2 + p3;
  for (; at < bytes.length; at++) hash = rotate64(hash ^ (BigInt(bytes[at]) * p5), 11n) * p1;
  hash = wrap(hash);
  hash = wrap((hash ^ (hash >> 33n)) * p2);
  hash = wrap((hash ^ (hash >> 29n)) * p3);
  return BigInt.asIntN(64, hash ^ (hash >> 32n));
};

function bytesOf(value: Exact, type: DataType): Buffer {
  if (type.kind === "decimal") {
    const { units } = toDecimal(value as string);
    if (type.precision <= 18) return bytesOf(units, { kind: "bigint" });
    const size = Math.floor((units < 0n ? ~units : units).toString(2).replace(/^0/, "").length / 8) + 1;
    return Buffer.from(
      BigInt.asUintN(size * 8, units)
        .toString(16)
        .padStart(size * 2, "0"),
      "hex",
    );
  }
  if (typeof value === "string") return Buffer.from(value);
  if (value instanceof Uint8Array) return bufferOf(value);
  const bytes = Buffer.alloc(typeof value === "bigint" || type.kind === "double" ? 8 : 4);
  if (typeof value === "bigint") bytes.writeBigInt64LE(value);
  else if (type.kind === "double") bytes.writeDoubleLE((value as number) + 0);
  else if (type.kind === "float") bytes.writeFloatLE((value as number) + 0);
  else bytes.writeInt32LE(Number(value));
  return bytes;
}

/** Each value is hashed with the hash so far as its seed, and nulls change nothing. */
export function hashValues<Seed>(
  values: Exact[],
  types: (index: number) => DataType,
  seed: Seed,
  hasher: Hasher<Seed>,
): Seed {
  return values.reduce((hash: Seed, value, i) => {
    const type = storageOf(types(i));
    if (value === null) return hash;
    if (type.kind === "array") return hashValues(value as Exact[], () => type.element, hash, hasher);
    if (type.kind === "struct") return hashValues(value as Exact[], (field) => type.fields[field].type, hash, hasher);
    return hasher(bytesOf(value, type), hash);
  }, seed);
}

export function crc32(bytes: Uint8Array): number {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}
