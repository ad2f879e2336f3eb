/**
 * A realm is a set of built-in classes. Jest and Vitest's `vm` pools run tests, and sparkts with them, in a sandbox
 * realm, while Node's own modules keep making values in the main one. `node:vm` makes further realms.
 */
import { runInThisContext } from "node:vm";

/** The global object of this thread's main realm. */
export const mainGlobal = runInThisContext("globalThis") as typeof globalThis;
export const inSandbox = mainGlobal !== globalThis;

interface BuiltinClass {
  name: string;
  prototype: object;
}

const BUILTIN_NAMES = `Object Function Array Date RegExp Map Set WeakMap WeakSet Promise Boolean Number String BigInt
  Symbol Error AggregateError EvalError RangeError ReferenceError SyntaxError TypeError URIError ArrayBuffer DataView
  Int8Array Uint8Array Uint8ClampedArray Int16Array Uint16Array Int32Array Uint32Array Float32Array Float64Array
  BigInt64Array BigUint64Array`.split(/\s+/);

export const sourceOf = (fn: unknown): string => Function.prototype.toString.call(fn);
export const isNative = (fn: unknown): boolean => /\{\s*\[native code\]\s*\}$/.test(sourceOf(fn).slice(-40));

/** The class whose prototype this object is. */
export function constructorOf(prototype: object): BuiltinClass | null {
  const constructor = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value as unknown;
  return typeof constructor === "function" && constructor.prototype === prototype ? constructor : null;
}

/** Fake timers put a subclass in the place of `Date`. */
function realClass(name: string): BuiltinClass {
  const current = Reflect.get(globalThis, name) as BuiltinClass;
  for (let link: object | null = current.prototype; link; link = Object.getPrototypeOf(link) as object | null) {
    const constructor = constructorOf(link);
    if (constructor?.name === name && isNative(constructor)) return constructor;
  }
  return current;
}

/** This realm's built-in classes, by name. */
export const BUILTIN_CLASSES = new Map(BUILTIN_NAMES.map((name) => [name, realClass(name)]));
export const DATE_PROTOTYPE = BUILTIN_CLASSES.get("Date")!.prototype;

/** This realm's version of a built-in class from any realm. */
export function localClass(constructor: object): BuiltinClass | undefined {
  const isFakeDate = constructor === Date || (Object.hasOwn(constructor, "isFake") && "UTC" in constructor);
  if (isFakeDate) return BUILTIN_CLASSES.get("Date");
  const local = BUILTIN_CLASSES.get(Object.getOwnPropertyDescriptor(constructor, "name")?.value as string);
  return local && isNative(constructor) ? local : undefined;
}

const localPrototypes = new WeakMap<object, object>();

/** `Object.getPrototypeOf`, except that a built-in prototype from any realm is given as this realm's. */
export function prototypeOf(value: object): object | null {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype || prototype === null) return prototype;
  let local = localPrototypes.get(prototype);
  if (!local) {
    const constructor = constructorOf(prototype);
    local = (constructor && localClass(constructor)?.prototype) ?? prototype;
    localPrototypes.set(prototype, local);
  }
  return local;
}

/** Moves data that Node has just deserialized, and so made in the main realm, into this one. */
export function adopted<T>(data: T): T {
  if (!inSandbox) return data;
  const values = new Set<unknown>([data]);
  for (const value of values) {
    if (typeof value !== "object" || value === null) continue;
    Object.setPrototypeOf(value, prototypeOf(value));
    if (ArrayBuffer.isView(value)) continue;
    const parts =
      value instanceof Map || value instanceof Set ? [...value.keys(), ...value.values()] : Object.values(value);
    for (const part of parts) if (typeof part === "object") values.add(part);
  }
  return data;
}
