import { types } from "node:util";
import { microsecondsOf } from "./microseconds.js";
import { DATE_PROTOTYPE, prototypeOf } from "./realms.js";
import { isValueMap } from "./value-map.js";

const hasGetter = (object: object, key: string): boolean =>
  (Object.prototype as { __lookupGetter__(key: string): unknown }).__lookupGetter__.call(object, key) !== undefined;

/** What an object holds, or null if V8's serializer would lose something of it. */
function partsOf(object: object): Iterable<unknown> | null {
  if (types.isProxy(object)) return null;
  switch (prototypeOf(object)) {
    case Object.prototype: {
      const keys = Object.keys(object);
      const isOrdinary = keys.length === Reflect.ownKeys(object).length && !keys.some((key) => hasGetter(object, key));
      return isOrdinary ? Object.values(object) : null;
    }
    case Array.prototype:
      return Object.values(object) as unknown[];
    case Set.prototype:
      return object as Set<unknown>;
    case Map.prototype:
      return isValueMap(object) ? null : [...(object as Map<unknown, unknown>)].flat();
    case DATE_PROTOTYPE:
      return microsecondsOf(object as Date) === 0 ? [] : null;
    default:
      return null;
  }
}

/** Every object within `values`, if all of it is plain data with no class or function in it; otherwise null. */
export function plainObjectsIn(values: unknown[]): Set<object> | null {
  const objects = new Set<object>();
  const add = (parts: Iterable<unknown> | null): boolean => {
    for (const part of parts ?? []) {
      if (typeof part === "function" || typeof part === "symbol") return false;
      if (typeof part === "object" && part !== null) objects.add(part);
    }
    return parts !== null;
  };
  if (!add(values)) return null;
  for (const object of objects) if (!add(partsOf(object))) return null;
  return objects;
}
