/** The values that can't leave their process, and what to tell the user about each. */
import { EventEmitter } from "node:events";
import { types } from "node:util";
import { SparkError } from "../plan/errors.js";
import { analyze } from "./analysis.js";
import { className } from "./identity.js";
import { internalsOf } from "./inspector.js";
import { isNative, prototypeOf, sourceOf } from "./realms.js";
import { scriptById } from "./scripts.js";

/** A getter under this symbol marks objects that live on the driver. It returns what they are, and the remedy. */
export const DRIVER_ONLY = Symbol("driverOnly");

/** Marks a Column. It is registered, since a callback may load another copy of this library than the executor's. */
export const IS_COLUMN = Symbol.for("sparkts.isColumn");

const CREATE_INSIDE =
  "Create it inside the callback; mapPartitions and foreachPartition do that once for each partition";
const obstaclesByClass = new WeakMap<object, string | null>();

/** Checks what a callback returned. */
export function notColumn<T>(value: T): T {
  if (typeof value !== "object" || value === null || !(IS_COLUMN in value)) return value;
  throw new SparkError(
    "The callback returned a Column, which only a query can compute. Pass the Column itself, with no function around it, " +
      'as in df.filter(col("id").gt(2)), or use the row\'s values, as in (row) => row.id > 2.',
  );
}

function belongsToNode(constructor: object): boolean {
  if (isNative(constructor)) return true;
  const { location } = internalsOf(constructor);
  return location !== null && scriptById(location.scriptId).url.startsWith("node:");
}

/** Why the instances of a class hold more than their properties show. `base` is their built-in type. */
export function classObstacle(prototype: object, base: string): string | null {
  let obstacle = obstaclesByClass.get(prototype);
  if (obstacle !== undefined) return obstacle;
  obstacle = null;
  for (let link: unknown = prototype; link && !obstacle; link = Object.getPrototypeOf(link)) {
    const constructor = Object.getOwnPropertyDescriptor(link, "constructor")?.value as unknown;
    if (typeof constructor !== "function" || constructor.name === "Object" || constructor === EventEmitter) continue;
    if (belongsToNode(constructor)) {
      if (base !== "object" || constructor.name === "Error") break;
      obstacle = `is a ${className(prototype)}, which only works in the process that made it. ${CREATE_INSIDE}`;
    } else if (sourceOf(constructor).includes("#")) {
      const [name] = analyze(sourceOf(constructor)).privateNames;
      if (name)
        obstacle =
          `is a ${className(prototype)}, whose private #${name} can't be copied. ` +
          `Declare it as \`private ${name}\`, or create the object inside the callback and return plain data`;
    }
  }
  obstaclesByClass.set(prototype, obstacle);
  return obstacle;
}

/** Why a function of Jest's or Vitest's can't travel. */
export function testToolObstacle(fn: object): string | null {
  if ("_isMockFunction" in fn)
    return "is a mock, which can't record calls in another process. Pass a plain function, and count with an accumulator";
  if ("hasAssertions" in fn && "getState" in fn)
    return "belongs to the test runner. Check the records after collect(), or use node:assert in the callback";
  return null;
}

function isIterator(value: object): boolean {
  const tag = Object.prototype.toString.call(value);
  if (!tag.includes("Generator")) return tag.includes("Iterator");
  // The generator functions that Babel compiles have prototypes with the same tag, which hold no state.
  return types.isGeneratorObject(value) || Object.hasOwn(value, "_invoke");
}

/** Completes the sentence "it …" for an object that can't travel. */
export function obstacleOf(value: object, base: string): string | null {
  if (types.isProxy(value)) return "is a Proxy, whose contents can't be read. Send a plain copy";
  const prototype = prototypeOf(value);
  if (prototype === null || prototype === Object.prototype) return null;
  if (DRIVER_ONLY in value) return value[DRIVER_ONLY] as string;
  if (types.isPromise(value))
    return "is a promise. Await it first; only map, flatMap, filter, mapPartitions and foreach await what they return";
  if (types.isWeakMap(value) || types.isWeakSet(value))
    return `is a ${className(prototype)}, whose contents can't be listed. Use a Map or a Set`;
  if (isIterator(value)) return "is an iterator, which can only be read once and in one place. Make it an array first";
  return classObstacle(prototype, base);
}
