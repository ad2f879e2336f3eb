import { KeyTable } from "./key-table.js";

const valueMaps = new WeakSet<object>();

export const isValueMap = (value: object): boolean => valueMaps.has(value);

/** A `Map` that finds object keys by value. It is no subclass, so it compares equal to an ordinary `Map`. */
export function valueMap<K, V>(entries: Iterable<readonly [K, V]> = []): Map<K, V> {
  const map = new Map<K, V>();
  let table: KeyTable | undefined;
  /** The object in the map that equals `key`, or else `key`. */
  const stored = (key: K, remember: boolean): K => {
    if (typeof key !== "object" || key === null) return key;
    if (!table) {
      table = new KeyTable();
      for (const existing of map.keys()) if (typeof existing === "object") table.insert(existing);
    }
    return (table.keys[remember ? table.insert(key) : table.find(key)] ?? key) as K;
  };
  const methods = {
    get: (key: K) => Map.prototype.get.call(map, stored(key, false)) as V | undefined,
    has: (key: K) => Map.prototype.has.call(map, stored(key, false)),
    delete: (key: K) => Map.prototype.delete.call(map, stored(key, false)),
    set: (key: K, value: V) => Map.prototype.set.call(map, stored(key, true), value),
  };
  for (const [name, value] of Object.entries(methods)) Object.defineProperty(map, name, { value });
  valueMaps.add(map);
  for (const [key, value] of entries) map.set(key, value);
  return map;
}
