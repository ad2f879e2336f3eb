/** Equality and hashing of keys, by value. A key has the same hash in every process. */
import { types } from "node:util";
import { SparkError } from "../plan/errors.js";
import { className, sameClass } from "./identity.js";
import { microsecondsOf } from "./microseconds.js";
import { prototypeOf } from "./realms.js";

const MAX_DEPTH = 200;
const doubleBits = new Float64Array(1);
const doubleWords = new Int32Array(doubleBits.buffer);

/** Spreads every bit of a hash over all the others; no two hashes give the same result. */
export function scramble(hash: number): number {
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

export function hashString(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
  return hash;
}

/** FNV-1a, which collides far less than Java's hash on short strings. */
function hashNestedString(text: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash | 0;
}

function hashNumber(value: number): number {
  if ((value | 0) === value) return value | 0;
  if (Number.isSafeInteger(value)) return value ^ Math.floor(value / 2 ** 32);
  if (Number.isNaN(value)) return 0x7ff80000;
  doubleBits[0] = value;
  return doubleWords[0] ^ doubleWords[1];
}

const bytesOf = (value: ArrayBufferView | ArrayBufferLike): Buffer =>
  ArrayBuffer.isView(value) ? Buffer.from(value.buffer, value.byteOffset, value.byteLength) : Buffer.from(value);

/** The state of a built-in object whose properties don't show it, as something that can be compared. */
function hiddenState(key: object): unknown {
  if (types.isDate(key)) return microsecondsOf(key) === 0 ? key.getTime() : `${key.getTime()}.${microsecondsOf(key)}`;
  if (ArrayBuffer.isView(key) || types.isAnyArrayBuffer(key)) return bytesOf(key).toString("latin1");
  if (types.isRegExp(key) || key instanceof URL || key instanceof URLSearchParams) return key.toString();
  if (types.isBoxedPrimitive(key)) return key.valueOf();
  if (types.isNativeError(key)) return key.message;
  if (types.isPromise(key)) throw new SparkError("A key is a promise. Await it in a map before keying by it.");
  return undefined;
}

const isPlain = (prototype: unknown): boolean => prototype === Object.prototype || prototype === null;

function hashObject(key: object, depth: number): number {
  if (depth > MAX_DEPTH) throw new SparkError("A key contains itself, or is nested too deeply to be compared.");
  let hash = 0;
  if (Array.isArray(key)) {
    for (let i = 0; i < key.length; i++) hash = scramble(hash + hashKey(key[i], depth + 1) + 0x9e3779b9);
    return hash;
  }
  if (!isPlain(prototypeOf(key))) {
    const state = hiddenState(key);
    if (state !== undefined) return hashKey(state);
    if (types.isMap(key) || types.isSet(key)) {
      for (const item of key) hash = (hash + scramble(hashKey(item, depth + 1))) | 0;
      return hash;
    }
  }
  for (const name of Object.keys(key)) {
    const field = hashKey((key as Record<string, unknown>)[name], depth + 1);
    hash = (hash + scramble(hashString(name) + scramble(field))) | 0;
  }
  return hash;
}

/** Strings, integers and booleans hash as they do in Java, so they land in the partitions that Spark would pick. */
export function hashKey(key: unknown, depth = 0): number {
  if (typeof key === "string") return depth === 0 ? hashString(key) : hashNestedString(key);
  if (typeof key === "number") return hashNumber(key);
  if (key === null || key === undefined) return 0;
  if (typeof key === "object") return hashObject(key, depth);
  if (typeof key === "boolean") return key ? 1231 : 1237;
  if (typeof key === "bigint") return Number(BigInt.asIntN(32, key ^ (key >> 32n)));
  if (typeof key === "symbol") return hashString(key.description ?? "");
  throw new SparkError(
    "A key is, or contains, a function, and functions can't be compared by value. Key by plain data.",
  );
}

/** An evenly spread hash, for filters and sketches. */
export const fineHash = (key: unknown): number => scramble(hashKey(key, 1));

export const hashPartition = (hash: number, partitions: number): number =>
  ((hash % partitions) + partitions) % partitions;

function sameMembers(a: unknown[], b: unknown[]): boolean {
  return (
    a.length === b.length &&
    a.every((item) => {
      const at = b.findIndex((other) => keysEqual(item, other));
      return at >= 0 && b.splice(at, 1);
    })
  );
}

function objectsEqual(a: object, b: object): boolean {
  if (Array.isArray(a) || Array.isArray(b)) {
    if (!Array.isArray(a) || !Array.isArray(b) || a.length !== b.length) return false;
    for (let i = 0; i < a.length; i++) if (!keysEqual(a[i], b[i])) return false;
    return true;
  }
  const classA = prototypeOf(a)!;
  const classB = prototypeOf(b)!;
  if (!isPlain(classA) || !isPlain(classB)) {
    const bothBytes = types.isUint8Array(a) && types.isUint8Array(b);
    if (!bothBytes && (isPlain(classA) || isPlain(classB) || !sameClass(classA, classB))) return false;
    const state = hiddenState(a);
    if (state !== undefined) return keysEqual(state, hiddenState(b));
    if (types.isMap(a) || types.isSet(a)) return sameMembers([...a], [...(b as Set<unknown>)]);
  }
  const names = Object.keys(a);
  return (
    names.length === Object.keys(b).length &&
    names.every((name) => Object.hasOwn(b, name) && keysEqual(a[name as never], b[name as never]))
  );
}

/** As in a `Map`, NaN equals NaN and 0 equals -0. */
export function keysEqual(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object") return a !== a && b !== b;
  return a !== null && b !== null && objectsEqual(a, b);
}

/** "a string", "a Date", "null": for messages about a value of the wrong kind. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  const name = typeof value === "object" ? className(prototypeOf(value)) : typeof value;
  const noun = name === "Array" || name === "Object" || name === "" ? name.toLowerCase() || "object" : name;
  return `${/^[aeiou]/i.test(noun) ? "an" : "a"} ${noun}`;
}
